"""The first guide and the table of everyday bugs are true of the installed package."""

import functools
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from support import BUILD, MISMATCH, ON_STACK, ROOT, Case, Page, faulty, ids, scenario

NO_BUILD_TREE = {"COPYGUARD_BUILD_DIR": "/nowhere", "VK_ADD_LAYER_PATH": ""}
MEMORY = "VUID-VkCopyMemoryIndirectCommandKHR-"
RACE = ["SYNC-HAZARD-READ-AFTER-WRITE"]
# By the first words of their rows: the case of tests/everyday, and its findings.
NAMED = {
    "A record runs past": ("overrun-past-buffer", [MEMORY + "dstAddress-12212"]),
    "A source buffer is destroyed": ("use-after-free", [MEMORY + "srcAddress-parameter"]),
    "A shader writes `std140`": ("std140-records", [MEMORY + rule for rule in (
        "dstAddress-10962", "dstAddress-parameter", "srcAddress-12211", "srcAddress-parameter")]),
    "`copyCount` is the maximum": ("maximum-as-count",
                                   [MEMORY + "dstAddress-parameter", MEMORY + "srcAddress-parameter"]),
    "`bufferRowLength` is less": ("short-row", ["VUID-VkCopyMemoryToImageIndirectCommandKHR-bufferRowLength-10964"]),
    "`bufferRowLength` is in bytes, so": ("row-in-bytes-leaves-buffer", ["WARNING-Copyguard-source-leaves-buffer"]),
    "The image is not in": ("wrong-layout", ["VUID-VkCopyMemoryToImageIndirectInfoKHR-dstImageLayout-07667"]),
    "No barrier follows": ("no-barrier-before", RACE),
    "That barrier goes to": ("wrong-barrier-before", RACE),
    "The image's layout transition": ("transition-to-wrong-stage", ["SYNC-HAZARD-WRITE-AFTER-WRITE"]),
}
NAMED_WITH_SHADERS = {
    "`copyCount` is last frame's, and a shader": ("stale-count-by-shader", ["WARNING-Copyguard-stale-record"]),
    "No barrier precedes a shader that reads the result by": ("read-by-address", RACE),
    "No barrier precedes a shader that reads the result through": ("read-by-descriptor", RACE),
}
REFILLED = ["SYNC-HAZARD-WRITE-AFTER-READ"]
OVERWRITTEN = ["WARNING-Copyguard-overwritten"]
NAMED_WITH_HOST = {
    "The host refills a frame's records": ("records-refilled", REFILLED),
    "The host refills a frame's staging": ("staging-refilled", REFILLED),
    "Every call of a command buffer": ("records-reused", OVERWRITTEN),
    "The staging ring wraps": ("staging-reused", OVERWRITTEN),
}
NAMED_WITH_UNINITIALIZED = {"A page gets a record": ("never-staged", ["WARNING-Copyguard-uninitialized"])}
NOT_FLUSHED = "The host does not flush"
PROGRAMS = {"ring": "upload_ring", "stream_pages": "stream_pages"}
OWN = "ERROR-Copyguard-"
NAMED_WITH_ANNOTATIONS = {
    "A slot index is off by one, and hits a free": ("slot-off-by-one", [OWN + "destination-outside-allocation"]),
    "A slot index is off by one, and hits another": ("another-pages-slot", [OWN + "destination-unexpected"]),
    "A record runs into": ("overrun-into-next-slot", [OWN + "destination-outside-allocation"]),
    "`copyCount` is last frame's, and the host": ("stale-count", [OWN + "source-outside-allocation"]),
    "An allocator hands out": ("ring-reused-early", [OWN + "freed-in-use"]),
    "A buffer is replaced": ("buffer-replaced-early", [OWN + "freed-in-use"]),
    "A stale address now": ("stale-address", [OWN + "source-unexpected"]),
    "`bufferRowLength` is in bytes, and": ("row-in-bytes-in-large-buffer", [OWN + "source-outside-allocation"]),
}
NOT_SEEN = {
    "Two records swap": "swapped-slots",
    "A stale address was": "stale-address-allocated-again",
}


def rows(verdict):
    table = re.findall(r"^\| (.*\.) \| (.*) \|(.*)\|$", (ROOT / "docs/everyday-bugs.md").read_text(), re.M)
    return [(bug, how) for bug, said, how in table if verdict in (said, None)]


def entry_for(bug, entries):
    [entry] = [entry for start, entry in entries.items() if bug.startswith(start)]
    return entry


def must(*command):
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)
    if result.returncode != 0:
        raise AssertionError(result.stdout[-5000:])


@functools.cache
def installed():
    """A folder with the installed package, a copy of the example that it has, and its programs built against it."""
    temporary = tempfile.TemporaryDirectory(prefix="copyguard guide ")
    unittest.addModuleCleanup(temporary.cleanup)
    folder = Path(temporary.name)
    must("cmake", "--install", BUILD, "--prefix", folder / "prefix")
    shutil.copytree(folder / "prefix/share/doc/copyguard/docs/example", folder / "example")
    must("cmake", "-S", ROOT / "tests/everyday", "-B", folder / "build", "-G", os.environ["COPYGUARD_GENERATOR"],
         f"-DEXAMPLE={folder}/example", f"-DCMAKE_PREFIX_PATH={folder}/prefix", "-DCMAKE_BUILD_TYPE=Debug",
         f"-DVulkan_INCLUDE_DIR={os.environ['COPYGUARD_VULKAN_INCLUDE']}",
         f"-DVulkan_LIBRARY={os.environ['COPYGUARD_VULKAN_LIBRARY']}",
         f"-DGLSLANG={ON_STACK};{os.environ['COPYGUARD_GLSLANG']}")
    must("cmake", "--build", folder / "build")
    return folder


class Guide(Case):
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/guide.md").read_text(), re.S)

    def sources(self):
        return list((installed() / "example").iterdir())

    def expect_output(self, shown, status, program):
        option = "--host" if program == "upload_ring" else "--shaders"
        must("cmake", "--build", installed() / "build", "--target", program)
        result = self.call(installed() / "prefix/bin/copyguard", "run", "--sync", option, "--emulate", "--",
                           ON_STACK, installed() / "build/example" / program, env=NO_BUILD_TREE, status=status)
        for line in shown.splitlines():
            self.assertRegex(result.stdout + result.stderr, "(?m)^" + re.escape(line).replace("…", ".*") + "$")

    def test_code_is_the_examples(self):
        code = [text for kind, text in self.blocks if kind in ("cpp", "glsl")]
        self.assertGreater(len(code), 3)
        for text in code:
            self.assertIn(text, "".join(source.read_text() for source in self.sources()))

    def test_first_run(self):
        self.expect_output(next(text for kind, text in self.blocks if kind == "text"), 0, "upload_ring")
        for name in ("upload_ring", "upload_pages"):
            must("cmake", "--build", installed() / "build", "--target", name)
            self.gate([ON_STACK, installed() / "build/example" / name], "--all", "--khronos", "--strict",
                      "--require-copies", tool=installed() / "prefix/bin/copyguard", env=NO_BUILD_TREE, status=0)
            self.assertEqual(self.result.stdout, "8 of 8 pages are in their slots\n")

    def test_third_program_is_clean_with_the_layer_and_right_without(self):
        must("cmake", "--build", installed() / "build", "--target", "stream_pages")
        program = [ON_STACK, installed() / "build/example/stream_pages"]
        self.gate(program, "--khronos", "--strict", "--require-copies", tool=installed() / "prefix/bin/copyguard",
                  env=NO_BUILD_TREE, status=0)
        self.assertEqual({self.result.stdout, self.call(*program).stdout}, {"4 of 4 pages are in their slots\n"})

    def test_header_works_with_volk_in_c99_and_with_vulkan_hpp(self):
        for name in ("with_volk", "with_hpp"):
            program = [ON_STACK, installed() / "build" / name]
            self.assertEqual(self.call(*program).stderr, "")
            report = self.gate(program, tool=installed() / "prefix/bin/copyguard", env=NO_BUILD_TREE, status=1)
            self.assertEqual(ids(report), [OWN + "bad-annotation"])
            self.assertIn(name, report["findings"][0]["stack"][0]["file"])

    def test_examples_own_test(self):
        must("cmake", "--build", installed() / "build")
        self.call("ctest", "--test-dir", installed() / "build/example", "--no-tests=error", "--output-on-failure",
                  env=NO_BUILD_TREE | {"VK_LOADER_DRIVERS_SELECT": "*lvp*"})

    def test_each_bug_gives_the_output_that_is_shown(self):
        bugs = [(edit, shown) for (kind, edit), (_, shown) in zip(self.blocks, self.blocks[1:]) if kind == "diff"]
        self.assertEqual(len(bugs), 5)
        for edit, shown in bugs:
            right, wrong = (line[1:] for line in edit.splitlines())
            [source] = [source for source in self.sources() if right in source.read_text()]
            original = source.read_text()
            source.write_text(original.replace(right, wrong))
            try:
                self.expect_output(shown, 1, PROGRAMS.get(source.stem, "upload_pages"))
            finally:
                source.write_text(original)


class EverydayBugs(Case):
    settings = {}

    def findings(self, case, how, *options, status):
        report = self.gate([ON_STACK, installed() / "build/everyday_bugs", case, *how.split()], "--require-copies",
                           *options, tool=installed() / "prefix/bin/copyguard", status=status,
                           env=NO_BUILD_TREE | self.settings)
        return sorted(set(ids(report)))

    def test_every_row_has_a_test(self):
        counts = {"named": len(NAMED), "named with `--shaders`": len(NAMED_WITH_SHADERS), "named with `--verify`": 1,
                  "named with `--host`": len(NAMED_WITH_HOST) + 1, "named with `--uninitialized`": 1,
                  "named with annotations": len(NAMED_WITH_ANNOTATIONS), "not seen": len(NOT_SEEN)}
        self.assertEqual({verdict: len(rows(verdict)) for verdict in counts}, counts)
        self.assertEqual(len(rows(None)), sum(counts.values()))

    def expect_named(self, case, expected, how, *given, planted="planted"):
        options = re.findall(r"fails with `(--\w+)`", how)
        self.assertEqual(self.findings(case, planted, *given, status=0 if options else 1), expected)
        if options:
            self.assertEqual(self.findings(case, planted, *given, *options, status=1), expected)
        for name in re.findall(r"`(\w[^`]*)`", how):
            self.assertTrue(any(found.endswith(name) for found in expected), name)

    def test_named(self):
        for bug, how in rows("named"):
            with self.subTest(bug):
                self.expect_named(*entry_for(bug, NAMED), how)

    def test_named_with_shaders(self):
        for bug, how in rows("named with `--shaders`"):
            with self.subTest(bug):
                case, expected = entry_for(bug, NAMED_WITH_SHADERS)
                self.assertEqual(self.findings(case, "planted", "--strict", status=0), [])
                self.expect_named(case, expected, how, "--shaders")
                self.assertRegex(self.result.stderr, r" at \S.*\.comp:\d+")

    def test_named_with_host_or_uninitialized(self):
        for option, entries in (("--host", NAMED_WITH_HOST), ("--uninitialized", NAMED_WITH_UNINITIALIZED)):
            for bug, how in rows(f"named with `{option}`"):
                if bug.startswith(NOT_FLUSHED):
                    continue
                with self.subTest(bug):
                    case, expected = entry_for(bug, entries)
                    self.assertEqual(self.findings(case, "planted", "--strict", "--shaders", status=0), [])
                    self.expect_named(case, expected, how, option)

    def test_missing_flush(self):
        device = faulty("correct") | {"SIMULATED_NON_COHERENT": "1"}
        for flush, expected in (((), ["WARNING-Copyguard-not-flushed"]), (("flush",), [])):
            program = scenario("non-coherent-staging", "restage", *flush, "one-page")
            self.assertEqual(ids(self.gate(program, "--host", "--strict", env=device, status=len(expected))), expected)

    def test_named_with_annotations(self):
        self.settings = {"VK_COPYGUARD_HOST_POLLS_MEMORY": "false"}
        for bug, how in rows("named with annotations"):
            with self.subTest(bug):
                case, expected = entry_for(bug, NAMED_WITH_ANNOTATIONS)
                self.assertEqual(self.findings(case, "planted", "--strict", "--shaders", status=0), [])
                self.expect_named(case, expected, how, planted="planted annotated")
                self.assertEqual(self.result.stdout, "wrong\n")

    def test_one_mistake_is_one_message_with_its_cause(self):
        for case, options, status, cause in (
                ("std140-records", (), 1, "(): This is a guess: the stride is 24, but the records are valid"),
                ("maximum-as-count", (), 1, "(): Records 4 to 15 are all zero."),
                ("maximum-as-count", ("--shaders",), 1, "(): Records 4 to 15 are all zero."),
                ("overrun-past-buffer", (), 1, 'It runs 16 bytes into VkBuffer "mesh vertices".'),
                ("row-in-bytes-leaves-buffer", (), 0, "bufferRowLength may be in bytes"),
                ("wrong-layout", (), 1, "The layout was set at:\n    #0 (anonymous namespace)::transition(")):
            with self.subTest(case):
                self.findings(case, "planted", *options, status=status)
                self.assertIn(cause, self.result.stderr)
                self.assertEqual(len(re.findall("^Validation ", self.result.stderr, re.M)), 1)
                self.assertLessEqual(len(self.result.stderr.splitlines()), 80)

    def test_page_shows_an_overrun_and_its_neighbour_close_up(self):
        self.findings("overrun-past-buffer", "planted", "--html", "r.html", status=1)
        page = Page(self.read("r.html"))
        [neighbour], [wrong] = page.rectangles("neighbour"), page.rectangles("wrong")
        self.assertEqual(wrong[0], neighbour[0])
        self.assertGreater(wrong[2], 100)
        self.assertIn('its neighbour "mesh vertices"', page.text)

    def test_named_with_verify(self):
        self.assertEqual(ids(self.gate(scenario("one-tail"), "--strict", env=faulty("drops tails"), status=0)), [])
        report = self.gate(scenario("one-tail"), "--verify", env=faulty("drops tails"), status=1)
        self.assertEqual(ids(report), [MISMATCH])

    def test_not_seen(self):
        for bug, _ in rows("not seen"):
            with self.subTest(bug):
                case = entry_for(bug, NOT_SEEN)
                self.assertEqual(
                    self.findings(case, "planted annotated", "--strict", "--verify", "--shaders", status=0), [])
                self.assertEqual(self.result.stdout, "wrong\n")

    def test_each_is_clean_and_right_once_fixed(self):
        named = NAMED | NAMED_WITH_SHADERS | NAMED_WITH_HOST | NAMED_WITH_UNINITIALIZED | NAMED_WITH_ANNOTATIONS
        for case in (*(case for case, _ in named.values()), *NOT_SEEN.values()):
            with self.subTest(case):
                for how, options in (("fixed", ()), ("fixed annotated", ("--all",))):
                    self.assertEqual(self.findings(case, how, "--strict", "--khronos", *options, status=0), [])
                    self.assertEqual(self.result.stdout, "right\n")
