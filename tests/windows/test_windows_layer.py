"""The layer as a DLL, and its package."""

import json
import os
import re
import zipfile

from support import BUILD, DEMO_FAULTS, OVERRUN, ROOT, Page, ids
from wine import ALONE, BIN, HELPER, WineCase, scenario, variables, windows_path

# Those that need neither the simulated device nor a driver's own copies.
SUITES = ("Emulation.*:EmulationLimits.*:Emulated/*:Reports.*:Threads.*:MemoryRecords.*/KhrGpu:"
          "ShaderWriters.*:StaleRecords.*:*/Annotations.*/KhrGpu:AnnotationMisuse.*:AnnotationHeader.Version*:"
          "HostInFlight.*:HostOverwrites.*:Uninitialized.*:*/Renderers.*/FragmentSets"
          "-*UnlessAsked:*KhronosLayer*:Reports.Dump*:*SynchronizedQueue*:*SeveralQueues*")
DEMO = windows_path(BIN / "copyguard_demo.exe")


class Layer(WineCase):
    def test_the_layers_own_tests(self):
        env = variables(VK_ADD_LAYER_PATH=windows_path(BIN), VK_COPYGUARD_EMULATE="always")
        output = self.call("wine", BIN / "layer_tests.exe", f"--gtest_filter={SUITES}", env=env).stdout
        self.assertGreater(int(re.search(r"PASSED +\] (\d+) tests", output)[1]), 40)

    def test_demo_with_no_command(self):
        result = self.call("wine", DEMO, env=ALONE)
        self.assertEqual(sorted(re.findall(r"^Validation \w+: \[ (\S+) \]", result.stderr, re.M)), DEMO_FAULTS)
        self.assertRegex(result.stderr, r"#0 \S*upload.* at \S*tests/demo/demo.cpp:50")
        self.assertIn("Pages copied: 0 2 4 5 6", result.stdout)

    def test_demo_names_the_shaders_line_and_its_race(self):
        stderr = self.call("wine", DEMO, env=ALONE | variables(VK_COPYGUARD_CHECK_SHADERS="true")).stderr
        self.assertEqual(sorted(re.findall(r"^Validation \w+: \[ (\S+) \]", stderr, re.M)), DEMO_FAULTS)
        self.assertRegex(stderr, r"Record 7's dstAddress and size were written at tests/shaders/demo_records.comp:\d+")
        self.assertIn('The compute shader of VkPipeline "plan uploads" writes them at tests/shaders/', stderr)

    def test_debugger_gets_messages_and_the_break(self):
        for action, breaks in (("log", []), ("break", ["break"])):
            env = ALONE | variables(VK_COPYGUARD_DEBUG_ACTION=action)
            output = self.call("wine", HELPER, "debug", *scenario("listen", "overrun"), env=env).stdout
            self.assertEqual(re.findall(rf"^(break|output: Validation Error: . {OVERRUN})", output, re.M),
                             [f"output: Validation Error: [ {OVERRUN}", *breaks])

    def test_exit_without_a_wait_loses_no_finding(self):
        for listens in ((), ("listen",)):
            self.assertIn(OVERRUN, self.call("wine", *scenario(*listens, "overrun", then=("submit", "exit")),
                                             env=ALONE).stderr)

    def test_no_finding_has_to_load_dbghelp(self):
        self.assertIn("dbghelp.dll", self.call("wine", *scenario(), env=ALONE | {"WINEDEBUG": "-all,+loaddll"}).stderr)

    def test_finding_at_the_detach_is_made_once_and_without_dbghelp(self):
        stderr = self.call("wine", *scenario("overrun", then=("await-bytes", "end-process")), env=ALONE).stderr
        self.assertRegex(stderr, rf"(?s){OVERRUN}.*#0 \S*scenario.exe\+0x")
        self.assertEqual(stderr.count("Validation Error"), 1)

    def test_options_of_dbghelp_stay_the_applications(self):
        result = self.call("wine", *scenario("symbol-options", "overrun", then=("submit", "wait", "symbol-options")),
                           env=ALONE)
        self.assertIn("scenario.cpp:", result.stderr)
        before, after = result.stdout.split()
        self.assertEqual(after, before)

    def test_configurators_file_comes_first(self):
        for name in ("configured", "vk_layer_settings.txt"):
            (self.folder / name).write_text(f"copyguard_indirect_copy.engine = {name}\n")
        key = (r"HKLM\Software\Khronos\Vulkan\Settings", "/v", windows_path(self.folder / "configured"), "/f")
        self.assertIn("'vk_layer_settings.txt' is no value", self.call("wine", *scenario(), env=ALONE).stderr)
        (self.folder / "configured").write_text("copyguard_indirect_copy.duplicate_message_limit = 1\n")
        self.call("wine", "reg", "add", *key, "/t", "REG_DWORD", "/d", "0")
        try:
            stderr = self.call("wine", *scenario("overrun"), env=ALONE).stderr
        finally:
            self.call("wine", "reg", "delete", *key)
        self.assertEqual(("is no value" in stderr, "duplicate_message_limit is reached" in stderr), (False, True))


class Package(WineCase):
    def test_zip(self):
        self.call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", "packages")
        [archive] = (self.folder / "packages").glob("*.zip")
        with zipfile.ZipFile(archive) as opened:
            opened.extractall(self.folder)
        prefix = self.folder / archive.stem
        self.assertEqual(sorted(file.name for file in (prefix / "bin").iterdir()), [
            "VkLayer_copyguard.dll", "VkLayer_copyguard.json", "VkLayer_copyguard_tap.dll",
            "VkLayer_copyguard_tap.json", "copyguard.exe"])
        for file in (*prefix.glob("bin/*.dll"), prefix / "bin/copyguard.exe"):
            listing = self.call(os.environ["COPYGUARD_OBJDUMP"], "-p", file).stdout
            self.assertLessEqual(set(re.findall(r"DLL NAME: ([^.]+)", listing.upper())),
                                 {"ADVAPI32", "KERNEL32", "MSVCRT", "SHELL32"})
            self.assertEqual(re.findall(r"^\t\[ *\d+\] (\w+)$", listing, re.M),
                             ["vkNegotiateLoaderLayerInterfaceVersion"] if file.suffix == ".dll" else [])
        for manifest in prefix.glob("bin/*.json"):
            layer = json.loads(manifest.read_text())["layer"]
            self.assertEqual(layer["library_path"], f".\\{manifest.stem}.dll")
            self.assertLessEqual({"name", "type", "api_version", "implementation_version", "description"}, set(layer))
            self.assertEqual(layer.get("platforms", ["WINDOWS"]), ["WINDOWS"])
        notices = (prefix / "share/doc/copyguard/THIRD_PARTY_NOTICES.txt").read_text(encoding="utf-8")
        self.assertNotIn("was not installed", notices)
        self.assertIn("GCC RUNTIME LIBRARY EXCEPTION", notices)

        self.tool = prefix / "bin/copyguard.exe"
        report = self.gate([DEMO], "--source-root", windows_path(ROOT), "--sarif", "r.sarif", "--html", "r.html",
                           status=1)
        self.assertEqual(ids(report), DEMO_FAULTS)
        [run] = json.loads(self.read("r.sarif"))["runs"]
        self.assertEqual(run["originalUriBaseIds"]["SRCROOT"]["uri"], ROOT.as_uri().replace("///", "///Z:/") + "/")
        self.assertEqual({result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"]
                          for result in run["results"]}, {"tests/demo/demo.cpp"})
        self.assertIn("CmdCopyMemoryIndirectKHR(commands, &pageCopy)", Page(self.read("r.html")).text)
