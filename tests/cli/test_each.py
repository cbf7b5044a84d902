"""`copyguard run --each`."""

import json
import os
import pty
import signal
import subprocess
from xml.etree import ElementTree

from support import ALL_FORMATS, COPYGUARD, OVERRUN, Case, Page, ids, scenario, shell

ONE_SCENARIO = scenario("{}", then=())
RUN = "+submit+wait"


def verdicts(report):
    return {test["name"]: test["verdict"] for test in report["tests"]}


class Each(Case):
    def each(self, names, program, *options, status):
        (self.folder / "list").write_bytes(names if isinstance(names, bytes) else "\n".join(names).encode())
        return self.gate(program, "--each", "list", *options, status=status)

    def expect_child_to_die(self):
        child = f"/proc/{self.read('child').strip()}/stat"
        self.call("timeout", "10", "sh", "-c", f"while grep -qs ') [^Z]' {child}; do sleep 0.05; done")

    def test_every_verdict_in_every_format(self):
        expected = {"valid" + RUN: "clean", "overrun" + RUN: "broke_rule", "overrun" + RUN + "+crash": "broke_rule",
                    "simulated+drop-tails+valid" + RUN: "driver_at_fault", "valid" + RUN + "+fail": "failed",
                    "crash": "failed", "wait": "no_indirect_copy", "warning" + RUN: "clean",
                    "valid+submit-gated+_Exit": "not_fully_checked"}
        report = self.each(expected, ONE_SCENARIO, "-j", "3", "--verify", *ALL_FORMATS, status=1)
        self.assertEqual(list(verdicts(report).items()), list(expected.items()))
        self.assertEqual([finding["test"] for finding in report["findings"] if finding["id"] == OVERRUN],
                         ["overrun" + RUN, "overrun" + RUN + "+crash"])
        self.assertIn("9 tests: 2 broke a rule, 1 driver at fault, 2 failed or crashed", self.result.stderr)
        self.assertIn("the pages differ", self.result.stderr)
        self.assertNotIn("\r", self.result.stderr)

        suite = ElementTree.fromstring(self.read("r.xml"))[0]
        tags = {"clean": "system-out", "not_fully_checked": "system-out", "no_indirect_copy": "skipped"}
        self.assertEqual({case.get("name"): case[0].tag for case in suite.iter("testcase")},
                         {name: tags.get(verdict, "failure") for name, verdict in expected.items()})
        self.assertEqual([suite.get(key) for key in ("tests", "failures", "skipped")], ["9", "5", "1"])
        self.assertIn("scenario.cpp:", suite[1][0].text)
        rows = self.read("r.html").split('id="tests"')[1].split("<tr><td>")[1:]
        self.assertCountEqual([row.split("<")[0] for row in rows], expected)
        self.assertIn("In 2 tests", Page(self.read("r.html")).text)

    def test_failure_after_a_suppressed_skip_says_how_to_let_it_run(self):
        remedy = "Copyguard skipped a record whose finding is suppressed; VK_COPYGUARD_ON_ERROR=pass lets it run"
        (self.folder / "known").write_text("VUID-*\n")
        skipped = {"overrun" + RUN + "+fail": "record", "short-range" + RUN + "+fail": "call",
                   "no-usage" + RUN + "+fail": None, "overrun" + RUN: None}
        report = self.each(skipped, ONE_SCENARIO, "--suppressions", "known", status=1)
        self.assertEqual({test["name"]: test.get("skipped") for test in report["tests"]}, skipped)
        self.assertEqual(list(verdicts(report).values()), 3 * ["failed"] + ["clean"])
        self.expect_valid_report()
        self.assertIn("+fail: failed or crashed after a skipped record (status 2). " + remedy, self.result.stderr)
        self.assertIn("1 failed or crashed after a skipped record, 1 failed or crashed with no", self.result.stderr)
        self.call(COPYGUARD, "report", "report.json", *ALL_FORMATS)
        for name in ("r.xml", "r.sarif", "r.html"):
            self.assertEqual(self.read(name).count(remedy), 1, name)

        report = self.gate(scenario("overrun" + RUN + "+fail"), "--suppressions", "known", status=2)
        self.assertEqual(report["problems"], ["the program ended with status 2", remedy])
        self.assertEqual(self.gate(scenario("overrun"), "--suppressions", "known", status=0)["problems"], [])

    def test_race_has_a_verdict_that_fails_only_when_asked_to(self):
        racy = "fill+wrong-barrier+valid" + RUN
        for options, status, tag in (((), 0, "system-out"), (["--sync"], 1, "failure"), (["--strict"], 1, "failure")):
            with self.subTest(options):
                self.assertEqual(verdicts(self.each([racy], ONE_SCENARIO, *options, status=status)), {racy: "race"})
                self.assertIn("1 test: 1 has a race", self.result.stderr)
                self.call(COPYGUARD, "report", "report.json", "--junit", "r.xml")
                self.assertEqual(ElementTree.fromstring(self.read("r.xml"))[0][0][0].tag, tag)
        [test] = self.each([racy + "+fail"], ONE_SCENARIO, status=1)["tests"]
        self.assertEqual((test["verdict"], test["also"]), ("failed", ["race"]))
        (self.folder / "known").write_text("SYNC-*\n")
        self.assertEqual(verdicts(self.each([racy], ONE_SCENARIO, "--sync", "--suppressions", "known", status=0)),
                         {racy: "clean"})

    def test_broken_rule_does_not_hide_the_drivers_fault(self):
        [test] = self.each(["simulated+drop-tails+no-usage" + RUN], ONE_SCENARIO, "--verify", status=1)["tests"]
        self.assertEqual((test["verdict"], test["also"]), ("broke_rule", ["driver_at_fault"]))
        self.assertIn("1 test: 1 broke a rule, 1 driver at fault", self.result.stderr)
        self.assertIn(": broke a rule, and driver at fault\n", self.result.stderr)
        self.expect_valid_report()

    def test_one_that_made_no_copy_keeps_its_last_lines(self):
        report = self.each(["wait", "valid" + RUN], ["sh", "-c", f"{shell(ONE_SCENARIO)}; seq 9999; echo NotSupported"],
                           *ALL_FORMATS, status=0)
        self.assertRegex(report["tests"][0]["output"], r"^(9\d\d\d\n){150,250}NotSupported\n$")
        self.assertEqual(report["tests"][1]["output"], "")
        self.assertEqual(["NotSupported" in text
                          for text in (self.read("r.xml"), self.read("r.html"), self.result.stderr)],
                         [True, True, False])

    def test_killing_the_run_ends_its_tests(self):
        (self.folder / "list").write_text("sleep 600 & echo $! > pid; mv pid child; wait\n")
        with subprocess.Popen([COPYGUARD, "run", "--each", "list", "--", "sh", "-c", "{}"], cwd=self.folder,
                              env=os.environ | {"TMPDIR": str(self.folder)}) as run:
            self.call("timeout", "60", "sh", "-c", "until test -e child; do sleep 0.05; done; sleep 0.2")
            run.kill()
        self.expect_child_to_die()

    def test_exit_status(self):
        self.each(["valid" + RUN, "wait"], ONE_SCENARIO, "--strict", "--require-copies", status=0)
        self.each(["overrun" + RUN, "fail"], ONE_SCENARIO, "--error-exitcode", "42", status=42)
        self.each(["fail"], ONE_SCENARIO, "--error-exitcode", "0", status=1)
        self.each(["valid+submit-gated+_Exit"], ONE_SCENARIO, "--strict", status=1)
        self.each(["a"], ["true", "{}"], status=125)

    def test_hang_costs_only_its_test_and_leaves_no_process(self):
        scripts = ["trap '' ABRT; sleep 600 & echo $! > child; wait", "yes", "exit 0",
                   "(trap 'sleep 0.2; echo last words; exit' ABRT; while :; do sleep 0.1; done) & wait"]
        report = self.each(scripts, ["sh", "-c", "{}"], "--timeout", "1", "-j2", status=1)
        self.assertEqual(list(verdicts(report).values()), ["timed_out", "timed_out", "no_indirect_copy", "timed_out"])
        self.assertIn("last words", report["tests"][3]["output"])
        self.assertLess(len(report["tests"][1]["output"]), 5000)
        self.expect_child_to_die()

    def test_jobs_run_side_by_side(self):
        meet = "touch {}; until test -e a -a -e b; do sleep 0.01; done"
        report = self.each(["a", "b"], ["sh", "-c", meet], "-j2", "--timeout", "60", status=125)
        self.assertEqual(set(verdicts(report).values()), {"no_indirect_copy"})

    def test_name_is_one_argument_that_no_shell_sees(self):
        name = "a b; $(touch ran) {} \"<x>' é\x1b"
        report = self.each([name], ["sh", "-c", 'printf "%s|" "$@" > got', "sh", "--case={}", "{}{}"], "--junit",
                           "r.xml", status=125)
        self.assertEqual(self.read("got"), f"--case={name}|{name}{name}|")
        self.assertFalse((self.folder / "ran").exists())
        self.assertEqual(ElementTree.fromstring(self.read("r.xml"))[0][1].get("name"), report["tests"][0]["name"])

    def test_list_as_people_and_tools_save_it(self):
        plain = "# smoke\nSuite.a b\n\n  Suite.c/0 \t\nSuite.a b"
        deqp = "Writing test log into TestResults.qpa\nGROUP: Suite\nTEST: Suite.a b\nGROUP: Suite.c\nTEST: Suite.c/0\n"
        gtest = "Running main() from gtest_main.cc\nSuite.  # TypeParam = int\n  a b\n  c/0  # GetParam() = 1\n"
        ctest = ("Test project /build\n  Test  #9: Suite.a b\nCould not find executable x\nLooked in these places:\nx\n"
                 "  Test #10: Suite.c/0\n  Test #11: off (Disabled)\n\nTotal Tests: 3\n")
        for text in (plain, deqp, gtest, ctest):
            for content in (text.encode(), text.replace("\n", "\r\n").encode("utf-8-sig"), text.encode("utf-16")):
                with self.subTest(content):
                    report = self.each(content, ["true", "{}"], status=125)
                    self.assertEqual(list(verdicts(report)), ["Suite.a b", "Suite.c/0"])

    def test_bad_usage_runs_nothing(self):
        (self.folder / "list").write_text("ran\n")
        (self.folder / "empty").write_text("GROUP: a\n\n")
        (self.folder / "no tests").write_text("Test project /build\n\nTotal Tests: 0\n")
        for reason, *arguments in (("names no test", "--each", "empty", "--", "touch", "{}"),
                                   ("names no test", "--each", "no tests", "--", "touch", "ran", "{}"),
                                   ("cannot read", "--each", "missing", "--", "touch", "{}"),
                                   ("--each", "--each", "", "--", "touch", "ran", "{}"),
                                   ("write {}", "--each", "list", "--", "touch", "ran"),
                                   ("two purposes", "--each", "list", "--json", "list", "--", "touch", "{}"),
                                   ("cannot run", "--each", "list", "--", "/no/such/program", "{}"),
                                   ("--jobs", "--each", "list", "-j0", "--", "touch", "{}"),
                                   ("--timeout", "--each", "list", "--timeout", "nan", "--", "touch", "{}"),
                                   ("requires --each", "--timeout", "5", "--", "touch", "ran")):
            with self.subTest(reason):
                self.assertIn(reason, self.call(COPYGUARD, "run", *arguments, status=125).stderr)
                self.assertFalse((self.folder / "ran").exists())

    def test_program_that_is_missing_fails_its_own_test(self):
        report = self.each(["/no/such/program", "true"], ["{}"], status=1)
        self.assertEqual(list(verdicts(report).values()), ["failed", "no_indirect_copy"])

    def test_baseline_accepts_a_finding_in_its_own_test_only(self):
        self.each(["overrun" + RUN], ONE_SCENARIO, "--write-suppressions", "base", status=1)
        report = self.each(["overrun" + RUN, "overrun+submit"], ONE_SCENARIO, "--suppressions", "base", status=1)
        self.assertEqual(list(verdicts(report).values()), ["clean", "broke_rule"])

    def test_progress_on_a_terminal_and_ctrl_c(self):
        (self.folder / "list").write_text(f"overrun{RUN}\npause\nvalid{RUN}\n")
        (self.folder / "base").write_text("# kept\n")
        terminal, device = pty.openpty()
        command = [COPYGUARD, "run", "--each", "list", "--json", "r.json", "--write-suppressions", "base", *ALL_FORMATS]
        with subprocess.Popen(["setsid", "--ctty", "env", "--default-signal", "TERM=xterm", *command, "--",
                               *ONE_SCENARIO], cwd=self.folder, stdin=device, stderr=device) as run:
            os.close(device)
            shown = b""
            while b"\r\x1b[K[1/3] 1 failed; running pause" not in shown:
                shown += os.read(terminal, 4096)
            os.write(terminal, b"\x03")
        os.close(terminal)
        self.assertEqual(run.returncode, 128 + signal.SIGINT)
        report = json.loads(self.read("r.json"))
        self.assertEqual((list(verdicts(report).values()), ids(report)),
                         (["broke_rule", "not_run", "not_run"], [OVERRUN]))
        self.assertEqual(ElementTree.fromstring(self.read("r.xml")).get("skipped"), "2")
        self.assertEqual(self.read("base"), "# kept\n")
