"""copyguard.exe. Every test runs in a folder with a space and letters of two code pages."""

import contextlib
import json
import os
import signal
import subprocess
from pathlib import Path

from support import MISALIGNED, OVERRUN, STORED, ids, occurrences
from wine import ACCESS_VIOLATION, BIN, HELPER, WineCase, scenario, variables, windows_path

RUN = "+submit+wait"
AWKWARD = ["a b", "", '"', 'say "hi"', "ends\\", "ends with space\\", '\\"', "\\\\a\\\\", "%PATH%&^", "tab\t",
           "é倉😀", "--json"]


def verdicts(report):
    return [test["verdict"] for test in report["tests"]]


class Run(WineCase):
    def test_statuses(self):
        report = self.gate(scenario("valid", "nv"), "--strict", "--verify", status=0)
        self.assertEqual(report["counts"]["calls_checked"], 1)
        self.assertEqual(ids(self.gate(scenario("overrun"), "--error-exitcode", "42", status=42)), [OVERRUN])
        self.gate([HELPER, "exit", "1000"], status=1000)
        self.assertIn("never loaded", self.gate([HELPER, "exit", "0"], status=125)["problems"][0])
        self.assertIn("cannot run", self.copyguard("run", "--", "no such program", status=125).stderr)

    def test_exception_and_abort_lose_no_finding(self):
        for step, status, shown in (("crash", ACCESS_VIOLATION, "0xC0000005"), ("abort", 3, "3"), ("raise", 3, "3")):
            self.assertEqual(ids(self.gate(scenario("overrun", then=("await-bytes", step)), status=status)), [OVERRUN])
            self.assertIn(f"FAILED, exit status {shown}\n", self.result.stderr)

    def test_abort_goes_on_to_its_own_end(self):
        """Wine's abort() leaves no dump, but its trace shows whether we raised the signal a second time."""
        for step, raised in (("abort", 1), ("raise", 2)):
            self.gate(scenario("valid", then=("submit", "wait", step)), env={"WINEDEBUG": "-all,+seh"}, status=3)
            self.assertEqual(self.result.stderr.count(":raise (22)"), raised)

    def test_run_inside_a_run(self):
        inner = [windows_path(self.tool), "run", "--test-name=é", "--", *scenario("overrun")]
        report = self.gate(inner, status=1)
        self.assertEqual([(finding["id"], finding["test"]) for finding in report["findings"]], [(OVERRUN, "é")])

    def test_arguments_and_stdout_pass_through(self):
        self.gate([self.copy_here("helper.exe", "hé lper.exe"), "echo", *AWKWARD], status=125)
        self.assertEqual(self.read("words").split("|")[:-1], AWKWARD)
        self.assertEqual(self.result.stdout, self.read("words"))

    def test_batch_file_gets_only_what_it_cannot_misread(self):
        (self.folder / "suite.cmd").write_text("@echo %1> got\r\n")
        self.gate(["./suite.cmd", "plain"], status=125)
        self.assertEqual(self.read("got").strip(), "plain")
        self.assertIn("cmd.exe would take", self.copyguard("run", "--", "suite.cmd", "a&b", status=125).stderr)

    def test_parallel_children_do_not_garble_each_other(self):
        report = self.gate([HELPER, "parallel", "4", *scenario("hostile-names", *["flood"] * 20)], "--dump", "dümp",
                           status=1)
        self.assertEqual(occurrences(report), {MISALIGNED: 4 * 20 * 25})
        self.assertEqual(len([json.loads(line) for line in self.read("dümp").splitlines()]), 4 * 20 * 26)

    def test_stripped_program_has_modules_and_offsets(self):
        program = self.copy_here("scenario.exe", "gäme.exe")
        self.call(os.environ["COPYGUARD_OBJDUMP"].replace("objdump", "strip"), "gäme.exe")
        command = [program, "overrun" + RUN]
        [finding] = self.gate(command, "--write-suppressions", "known é", status=1)["findings"]
        self.assertEqual({frame["module"] for frame in finding["stack"]}, {program})
        self.assertLess(int(finding["stack"][0]["offset"], 16), (self.folder / "gäme.exe").stat().st_size)
        self.assertIn('test="gäme"', self.read("known é"))
        self.gate(command, "--suppressions", "known é", status=0)

    def test_outputs(self):
        for arguments, why in ((["--json", "a", "--html", "A"], "two purposes"), (["--html", "."], "directory"),
                               (["--json", "Q:\\nowhere\\x"], "cannot write")):
            self.assertIn(why, self.copyguard("run", *arguments, "--", HELPER, "echo", status=125).stderr)
            self.assertFalse((self.folder / "words").exists())
        (self.folder / "old.xml").write_text("old")
        self.gate(scenario("valid"), "--html", "NUL", "--junit", "old.xml", "--sarif", "new folder/r.sarif", status=0)
        self.assertIn("<testsuite", self.read("old.xml"))
        self.assertEqual(sorted(file.name for file in self.folder.iterdir()),
                         ["new folder", "old.xml", "report é.json"])

    def test_reports_of_linux_open(self):
        for name in ("report-v1.json", "report-v1-each.json", "report-v1-hazard.json"):
            self.assertIn("Validation ", self.copyguard("report", windows_path(STORED / name), status=0).stdout)

    def test_elevated_process_is_told_the_remedy(self):
        elevated = {"STAND_IN_ELEVATED": "1"}
        self.assertIn("--emulate` offers both", self.copyguard("doctor", status=0).stdout)
        self.assertIn(r"reg add HKLM\SOFTWARE", self.copyguard("doctor", env=elevated, status=1).stdout)
        self.assertIn(r"reg add HKLM\SOFTWARE", self.gate(scenario(), env=elevated, status=2)["problems"][-1])
        registered = {"STAND_IN_ELEVATED": windows_path(BIN / "VkLayer_copyguard.json")}
        self.assertIn("VkLayer_copyguard_tap.json", self.copyguard("doctor", env=registered, status=0).stdout)
        self.assertIn("VkLayer_copyguard_tap.json",
                      self.gate(scenario(), "--khronos", env=registered, status=125)["problems"][-1])
        remedy = self.gate(scenario(), "--khronos", env={"STAND_IN_ELEVATED": windows_path(BIN)},
                           status=125)["problems"][-1]
        self.assertEqual(("Vulkan SDK" in remedy, "VK_ADD_LAYER_PATH" in remedy), (True, False))

    def test_configurators_override_is_named(self):
        (self.folder / "VkLayer_override.json").write_text("{}")
        key = (r"HKLM\Software\Khronos\Vulkan\ImplicitLayers", "/v",
               windows_path(self.folder / "VkLayer_override.json"), "/f")
        self.call("wine", "reg", "add", *key, "/t", "REG_DWORD", "/d", "0")
        try:
            problems = self.gate([HELPER, "exit", "0"], status=125)["problems"]
        finally:
            self.call("wine", "reg", "delete", *key)
        self.assertIn("VkLayer_override.json decides", problems[-1])

    def test_layers_of_the_user_and_the_tap(self):
        report = self.gate(scenario("overrun"), "--khronos", status=1, env=variables(VK_ADD_LAYER_PATH="C:\\;Q:\\x"))
        self.assertEqual(ids(report), [OVERRUN])
        self.assertIn("VK_LAYER_KHRONOS_validation was never loaded", report["problems"][0])

    def test_annotations_name_the_programs_lines_and_not_the_headers(self):
        self.gate(scenario("pool", "past-slot"), status=1)
        self.assertRegex(self.result.stderr, r"The allocation was made at:\n +#0 .*scenario\.cpp:\d+")

    def test_selftest(self):
        self.assertIn("All 17 cases passed.", self.copyguard("selftest", status=0).stdout)

    def test_capture_replay_and_minimize(self):
        report = self.gate(scenario("flood"), "--capture", "cälls", status=1)
        [path] = {finding["capture"] for finding in report["findings"]}
        self.copyguard("replay", "--minimize", "-o", "smäll", path, status=0)
        self.assertIn("checked 1 call with 1 record;", self.copyguard("replay", "smäll", status=1).stderr)


class Stopping(WineCase):
    def test_verdicts_and_timeouts(self):
        names = ["valid" + RUN, "overrun" + RUN, "crash", "fail", "wait"]
        (self.folder / "list").write_text("\n".join(names), encoding="utf-16")
        report = self.gate(scenario("{}", then=()), "--each", "list", "-j", "3", status=1)
        self.assertEqual(verdicts(report), ["clean", "broke_rule", "failed", "failed", "no_indirect_copy"],
                         self.result.stderr)
        self.assertIn("the pages differ", report["tests"][3]["output"])
        self.assertIn("(status 0xC0000005)", self.result.stderr)

        # The first finding is reported only if the layer is asked for it, through the process in between.
        (self.folder / "list").write_text("overrun+submit+pause\npause\n")
        report = self.gate([HELPER, "parallel", "1", *scenario("{}", then=())], "--each", "list", "-j2", "--timeout",
                           "15", status=1)
        self.assertEqual((verdicts(report), ids(report)), (["broke_rule", "timed_out"], [OVERRUN]))
        self.assertLess(max(test["milliseconds"] for test in report["tests"]), 24000)

    def processes_here(self, name):
        for process in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                if (process / "cwd").resolve() == self.folder and (process / "comm").read_text().strip() == name:
                    yield int(process.name)

    def interrupt(self, *arguments, reaches):
        command = ["wine", self.tool, "run", "--emulate", "--json", "r.json", *arguments]
        with subprocess.Popen(["env", "--default-signal", "timeout", "-sKILL", "120", *command], cwd=self.folder,
                              encoding="utf-8", stderr=subprocess.PIPE) as run:
            self.assertIn(OVERRUN, run.stderr.readline())
            # Wine turns this signal into Ctrl-C, which a console gives to each process that is not apart.
            for name in reaches:
                [process] = self.processes_here(name)
                os.kill(process, signal.SIGINT)
            self.assertIn("FAILED", run.stderr.read())
        report = json.loads(self.read("r.json"))
        self.assertEqual(ids(report), [OVERRUN])
        return report

    def test_killing_the_command_ends_its_programs(self):
        (self.folder / "list").write_text(f"overrun{RUN}+pause\n")
        for arguments in (["--", *scenario("overrun" + RUN, "pause")],
                          ["--each", "list", "--", *scenario("{}", then=())]):
            with subprocess.Popen(["wine", self.tool, "run", "--emulate", *arguments], cwd=self.folder,
                                  encoding="utf-8",
                                  stderr=subprocess.PIPE) as run:
                self.assertIn(OVERRUN, run.stderr.readline())
                [program], [command] = self.processes_here("scenario.exe"), self.processes_here("copyguard.exe")
                os.kill(command, signal.SIGKILL)
            self.call("timeout", "30", "sh", "-c", f"while grep -qs ') [^Z]' /proc/{program}/stat; do sleep 0.05; done")

    def test_ctrl_c_still_saves_the_reports(self):
        self.interrupt("--", *scenario("overrun" + RUN, "pause"), reaches=("copyguard.exe", "scenario.exe"))
        (self.folder / "list").write_text(f"overrun{RUN}+pause\nvalid{RUN}\n")
        report = self.interrupt("--each", "list", "--", *scenario("{}", then=()), reaches=["copyguard.exe"])
        self.assertEqual((verdicts(report), report["exit_status"]), (["broke_rule", "not_run"], 130))
