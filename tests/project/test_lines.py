"""The source lines of a build of several files, by each compiler, against the lines themselves and addr2line."""

import itertools
import os
import shutil

from support import BUILD, COPYGUARD, ON_STACK, ROOT, Case, marked, place, scenario

ENGINE = ROOT / "tests/project/engine"
SHARED, STREAMING, FRAME = (ENGINE / name for name in ("shared.h", "streaming.cpp", "frame.cpp"))
STACKS = [[marked(SHARED, "copy"), marked(STREAMING, "stream"), marked(SHARED, "schedule"), marked(STREAMING, "stream"),
           marked(FRAME, "frame")],
          [marked(SHARED, "copy"), marked(SHARED, "at once"), marked(FRAME, "direct")]]
WITHOUT_RACES = {"VK_COPYGUARD_VALIDATE_SYNC": "off"}


class Lines(Case):
    def build(self, compiler, *flags):
        self.call(compiler, "-std=c++20", "-shared", "-fPIC", *flags,
                  "-idirafter", os.environ["COPYGUARD_VULKAN_INCLUDE"],
                  *(os.path.relpath(file, self.folder) for file in (FRAME, STREAMING)), "-o", "engine.so")

    def stacks(self, *options, status=1, env=None):
        env = WITHOUT_RACES | {"SCENARIO_LIBRARY": str(self.folder / "engine.so")} | (env or {})
        self.report = self.gate(scenario("library"), *options, env=env, status=status)
        return [[frame for frame in finding["stack"] if frame["module"].endswith("engine.so")]
                for finding in self.report["findings"]]

    def by_addr2line(self, stack, file):
        offsets = dict.fromkeys(frame["offset"] for frame in stack)
        lines = self.call("addr2line", "-i", "-e", file, *offsets).stdout.splitlines()
        return [int(line.split(" (discriminator")[0].rsplit(":", 1)[1]) for line in lines]

    def test_each_compiler_level_and_version(self):
        for compiler, level, version in itertools.product(("g++", "clang++"), ("-O0", "-O2"),
                                                          ("-gdwarf-4", "-gdwarf-5")):
            with self.subTest(compiler=compiler, level=level, version=version):
                self.build(compiler, level, version)
                stacks = self.stacks()
                self.assertEqual([[place(frame) for frame in stack] for stack in stacks], STACKS)
                self.assertEqual([[frame["line"] for frame in stack] for stack in stacks],
                                 [self.by_addr2line(stack, "engine.so") for stack in stacks])
                self.assertEqual([frame["function"].split("(")[0] for frame in stacks[1]],
                                 ["engine::copy", "engine::copyAtOnce", "uploadFromLibrary"])

    def test_debug_information_in_other_files(self):
        for compiler in ("g++", "clang++"):
            with self.subTest(compiler):
                self.build(compiler, "-O2", "-g")
                self.call("objcopy", "--only-keep-debug", "--compress-debug-sections", "engine.so", "engine.debug")
                self.call("objcopy", "--strip-all", "--add-gnu-debuglink=engine.debug", "engine.so")
                self.assertEqual([[place(frame) for frame in stack] for stack in self.stacks()], STACKS)
                self.build(compiler, "-O2", "-g", "-gsplit-dwarf")
                self.assertEqual([[place(frame) for frame in stack] for stack in self.stacks()], STACKS)

    def test_without_libdw_functions_are_named_and_the_lack_is_said_once(self):
        self.build("g++", "-g")
        self.stacks("--write-suppressions", "base")
        self.call("g++", "-shared", "-x", "c++", "/dev/null", "-Wl,-soname,libdw.so.1", "-o", "libdw.so.1")
        # In place of any other of that name, on the unpacked stack too.
        hidden = {"LD_PRELOAD": "./libdw.so.1"}
        stacks = self.stacks("--suppressions", "base", "--strict", "--khronos", env=hidden, status=0)
        self.assertEqual({key for frame in stacks[0] for key in frame}, {"function", "module", "offset"})
        self.assertEqual((self.result.stderr.count("libdw1"), len(self.report["notes"])), (1, 1))
        alone = hidden | {"VK_INSTANCE_LAYERS": "VK_LAYER_COPYGUARD_indirect_copy"}
        self.assertEqual(self.call(*scenario("overrun", "misaligned"), env=alone).stderr.count("libdw1"), 1)
        self.assertEqual(self.call(*scenario("valid"), env=alone).stderr, "")
        self.assertIn("libdw1", self.call(ON_STACK, COPYGUARD, "doctor", env=hidden).stdout)

    def with_foreign_libelf(self):
        shutil.copy(self.call("g++", "-print-file-name=libelf.so.1").stdout.strip(), self.folder / "libelf-0.1.so")
        (self.folder / "libelf.so.1").symlink_to("libelf-0.1.so")
        return WITHOUT_RACES | {"LD_LIBRARY_PATH": str(self.folder), "VK_LOADER_DRIVERS_SELECT": "*lvp*",
                                "SCENARIO_LIBRARY": "./engine.so", "VK_COPYGUARD_EMULATE": "missing"}

    def test_the_command_looks_frames_up_for_a_program_with_another_libelf(self):
        self.build("g++", "-O2", "-g")
        env, program = self.with_foreign_libelf(), [BUILD / "bin/scenario", "library", "submit", "wait"]
        report = self.gate(program, "--capture", "all", status=1, env=env)
        self.assertEqual([[place(frame) for frame in finding["stack"] if frame["module"].endswith("engine.so")]
                          for finding in report["findings"]], STACKS)
        self.assertEqual((report.get("notes"), len(os.listdir(self.folder / "all"))), (None, 2))
        # Only debug information has this function, which is inlined.
        (self.folder / "known").write_text("* function=engine::copy\n")
        self.gate(program, "--capture", "none", "--suppressions", "known", status=0, env=env)
        self.assertEqual(os.listdir(self.folder / "none"), [])

    def test_outside_a_run_libelf_of_another_release_is_not_used(self):
        env = self.with_foreign_libelf() | {"VK_INSTANCE_LAYERS": "VK_LAYER_COPYGUARD_indirect_copy",
                                            "VK_ADD_LAYER_PATH": str(BUILD / "share/vulkan/explicit_layer.d")}
        self.assertIn("of another release", self.call(BUILD / "bin/scenario", "overrun", "submit", env=env).stderr)

    def test_a_program_that_cannot_reach_the_command_looks_its_frames_up_itself(self):
        self.build("g++", "-g")
        report = self.gate(["env", "COPYGUARD_FRAME_SERVICE=gone", *scenario("library")], status=1,
                           env=WITHOUT_RACES | {"SCENARIO_LIBRARY": "./engine.so"})
        self.assertEqual(place(report["findings"][0]["stack"][0]), STACKS[0][0])
