"""Each finding says where: its stack, its process, and the same in every format."""

import copy
import json
import os
import re
from pathlib import Path
from xml.etree import ElementTree

from support import ALL_FORMATS, BUILD, COPYGUARD, ON_STACK, ROOT, SCENARIO, Case, Page, marked, place, scenario

UPLOADER = ROOT / "tests/cli/uploader.cpp"


class Stacks(Case):
    def stack(self, program, *options, **how):
        [finding] = self.gate(program, *options, status=1, **how)["findings"]
        return finding.get("stack")

    def test_starts_at_the_call_and_ends_at_main(self):
        for name, options in (("scenario", ()), ("scenario_no_pie", ()), ("scenario", ("--khronos",))):
            with self.subTest(name=name, options=options):
                stack = self.stack([ON_STACK, BUILD / "bin" / name, "overrun", "submit"], *options)
                self.assertEqual(place(stack[0]), marked(SCENARIO, "copy"))
                self.assertIn("Scenario::copy(", stack[0]["function"])
                self.assertEqual(stack[-1]["function"], "main")
                self.assertEqual({Path(frame["module"]).name for frame in stack}, {name})
                self.assertRegex(self.result.stderr, rf"Recorded at:\n    #0 .* at .*scenario.cpp:{stack[0]['line']}\n")

    def test_shared_library_with_an_inlined_function(self):
        stack = self.stack(scenario("library"))
        self.assertEqual([place(frame) for frame in stack[:3]], [
            marked(UPLOADER, "library"), marked(UPLOADER, "library's caller"), marked(SCENARIO, "into library")])
        self.assertEqual([frame["function"] for frame in stack[:2]], ["recordOne", "uploadFromLibrary"])

    def line_by_addr2line(self, file, frame):
        return int(self.call("addr2line", "-e", file, frame["offset"]).stdout.split()[0].rsplit(":")[-1])

    def test_library_that_is_gone_has_its_offset(self):
        frame = self.stack(scenario("library", "unload"), env={"ASAN_OPTIONS": "detect_leaks=0"})[0]
        self.assertEqual(self.line_by_addr2line(frame["module"], frame), marked(UPLOADER, "library")[1])

    def test_stripped_program_has_offsets_until_its_debug_file_is_there(self):
        self.call("objcopy", "--only-keep-debug", BUILD / "bin/scenario", "game.debug")
        self.call("objcopy", "--strip-all", "--add-gnu-debuglink=game.debug", BUILD / "bin/scenario", "game")
        program = [ON_STACK, "./game", "overrun", "submit"]
        self.assertEqual(place(self.stack(program)[0]), marked(SCENARIO, "copy"))
        (self.folder / "game.debug").rename(self.folder / "kept")
        frame = self.stack(program)[0]
        self.assertEqual(sorted(frame), ["module", "offset"])
        self.assertIn(f"#0 {self.folder}/game+{frame['offset']}\n", self.result.stderr)
        self.assertEqual(self.line_by_addr2line("kept", frame), marked(SCENARIO, "copy")[1])

    def test_calls_at_the_same_depth_keep_their_own_stacks(self):
        findings = self.gate(scenario(*["misaligned", "overrun"] * 2), status=1)["findings"]
        stacks = [finding["stack"] for finding in findings]
        self.assertNotEqual(stacks[0], stacks[1])
        self.assertEqual(stacks[:2], stacks[2:])

    def test_host_finding_and_khronos_finding_have_one_too(self):
        report = self.gate(scenario("protected-flag", "khronos-only"), "--khronos", status=1)
        self.assertEqual([finding["stack"][-1]["function"] for finding in report["findings"]], ["main"] * 3)

    def test_setting_turns_it_off(self):
        self.assertIsNone(self.stack(scenario("overrun"), env={"VK_COPYGUARD_CALL_STACKS": "false"}))

    def test_process_is_named_by_its_command_line(self):
        [finding] = self.gate(scenario("overrun"), status=1)["findings"]
        self.assertEqual(finding["command_line"], [str(word) for word in scenario("overrun")[1:]])
        self.assertRegex(self.result.stderr, r"\nProcess \d+: .*scenario'? overrun submit wait\n")
        self.call(*scenario("overrun"), env={"VK_INSTANCE_LAYERS": "VK_LAYER_COPYGUARD_indirect_copy",
                                             "VK_COPYGUARD_LOG_FILENAME": "log"})
        self.assertIn(" overrun submit wait\n", self.read("log"))


class InReports(Case):
    def convert(self, report, *options):
        (self.folder / "edited.json").write_text(json.dumps(report))
        self.result = self.call(COPYGUARD, "report", "edited.json", *ALL_FORMATS, *options)
        return json.loads(self.read("r.sarif"))["runs"][0]["results"]

    def test_every_format_has_the_line_and_where_the_buffer_went(self):
        [finding] = self.gate(scenario("destroy-staging"), *ALL_FORMATS, "--source-root", ROOT, status=1)["findings"]
        hint = finding["ranges"][0]["hint"]
        self.assertEqual((hint["kind"], hint["buffer"]["name"], hint["distance"], place(hint["stack"][0])),
                         ("destroyed", "this frame's staging", 256, marked(SCENARIO, "destroy")))
        lines = [marked(SCENARIO, mark)[1] for mark in ("copy", "destroy")]
        page = Page(self.read("r.html")).text
        for line in lines:
            self.assertIn(f"scenario.cpp:{line}\n", ElementTree.fromstring(self.read("r.xml")).find(".//failure").text)
            self.assertIn(f" at tests/cli/scenario.cpp:{line}", page)
            self.assertIn(SCENARIO.read_text().splitlines()[line - 1], page)
        [result] = json.loads(self.read("r.sarif"))["runs"][0]["results"]
        self.assertEqual(result["locations"][0]["physicalLocation"], {
            "artifactLocation": {"uri": "tests/cli/scenario.cpp", "uriBaseId": "SRCROOT"},
            "region": {"startLine": lines[0]}})
        self.assertEqual([stack["frames"][0]["location"]["physicalLocation"]["region"]["startLine"]
                          for stack in result["stacks"]], lines)

    def test_source_root_is_the_checkout_of_the_files(self):
        checkout = [folder for folder in SCENARIO.parents if (folder / ".git").exists()]
        self.assertEqual(Path(self.gate(scenario("overrun"), status=1)["source_root"]).resolve(), checkout[0])

    def test_fingerprints_survive_edits_and_another_checkout(self):
        report = self.gate(scenario("misaligned", "elsewhere", "overrun"), status=1)
        before = [result["partialFingerprints"] for result in self.convert(report)]
        self.assertEqual(len({json.dumps(fingerprint) for fingerprint in before}), 3)
        moved = json.loads(json.dumps(report).replace(report["source_root"], "/work space"))
        moved["findings"].reverse()
        for finding in moved["findings"]:
            finding["text"] = "other words"
            for frame in finding["stack"]:
                frame.update(line=frame.get("line", 0) + 40, offset="0x10")
        self.assertEqual([result["partialFingerprints"] for result in self.convert(moved)], before)

    def test_line_is_the_users_own_not_a_wrappers(self):
        report = self.gate(scenario("overrun"), status=1)
        report["findings"][0]["stack"][:0] = [
            {"file": report["source_root"] + "/vendor/vulkan/vulkan_funcs.hpp", "line": 9, "offset": "0x1"},
            {"function": "engine::copy()", "file": "/opt/engine/copy.cpp", "line": 9, "offset": "0x2"}]
        [result] = self.convert(report)
        self.assertEqual(result["locations"][0]["physicalLocation"]["region"]["startLine"], marked(SCENARIO, "copy")[1])

    def test_frames_to_pass_over(self):
        program = scenario("misaligned", "flood", "frame")
        for pattern in ("copy", "Scenario::copy", "*::copy(*"):
            report = self.gate(program, "--skip-frame", pattern, "--write-suppressions", "base", status=1)
            self.assertEqual(re.findall(r"^ +(\d+) in .*::(\S+) at ", self.result.stderr, re.M),
                             [("1", "frames"), ("1", "operator()"), ("25", "operator()")])
            self.assertNotIn("Scenario::copy", self.read("base"))
        lines = [result["locations"][0]["physicalLocation"]["region"]["startLine"] for result in self.convert(report)]
        self.assertEqual(len({*lines, marked(SCENARIO, "copy")[1]}), 4)
        self.gate(program, "--suppressions", "base", status=0)

        report = self.gate(scenario("library"), status=1)
        [result] = self.convert(report, "--skip-frame", "cli/uploader.*")
        self.assertEqual(result["locations"][0]["physicalLocation"]["region"]["startLine"],
                         marked(SCENARIO, "into library")[1])

    def test_page_has_source_from_under_the_root_only(self):
        report = self.gate(scenario("overrun"), status=1)
        root, other = self.folder / "checkout", self.folder / "work"
        for folder in (root / ".git", other):
            folder.mkdir(parents=True)
        for file in (root / "game.cpp", root / ".git/config", self.folder / "private"):
            file.write_text("the first line\n")
        (root / "link.cpp").symlink_to(self.folder / "private")
        for named_root, file, is_shown in ((root, "game.cpp", True), (root, root / "game.cpp", True),
                                           (root, "../private", False), (root, self.folder / "private", False),
                                           (root, "link.cpp", False), (root, ".git/config", False),
                                           ("", self.folder / "private", False), (self.folder, "private", False)):
            with self.subTest(root=named_root, file=file):
                report["source_root"] = str(named_root)
                report["findings"][0]["stack"] = [{"file": str(file), "line": 1, "offset": "0x1"}]
                (other / "r.json").write_text(json.dumps(report))
                result = self.call("env", "-C", other, COPYGUARD, "report", "r.json", "--html", "r.html")
                self.assertEqual("the first line" in self.read("work/r.html"), is_shown)
        self.assertIn("give --source-root", result.stderr)

    def test_symbols_paths_and_sources_stay_harmless_text(self):
        report = self.gate(scenario("overrun"), status=1)
        name = '<script>"a b#.cpp'
        (self.folder / name).write_bytes(b"\t<script>\x1b[31m\xff\r\n")
        os.mkfifo(self.folder / "pipe")
        finding = report["findings"].pop()
        for file in (name, "pipe", "missing"):
            finding["stack"] = [{"function": "<script>\x1b{0}", "file": file, "line": 1, "offset": "<script>"}]
            report["findings"].append(copy.deepcopy(finding))
        results = self.convert(report, "--source-root", ".")
        self.assertEqual(results[0]["locations"][0]["physicalLocation"]["artifactLocation"]["uri"],
                         "%3Cscript%3E%22a%20b%23.cpp")
        page = Page(self.read("r.html"))
        self.assertIn(r"    <script>\x1b[31m\xff", page.text)
        self.assertNotIn("script", [tag for tag, _ in page.tags])
        self.assertIn(r"#0 <script>\x1b{0} at " + name, ElementTree.fromstring(self.read("r.xml"))[0][1][0].text)
