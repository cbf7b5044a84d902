"""--host, --uninitialized and --all, through the command."""

import json

from support import ALL_FORMATS, COPYGUARD, SCENARIO, STORED, Case, Page, ids, marked, place, scenario

HAZARD = "SYNC-HAZARD-WRITE-AFTER-READ"
OVERWRITTEN = "WARNING-Copyguard-overwritten"
UNINITIALIZED = "WARNING-Copyguard-uninitialized"
REFILLED = scenario("one-page", "submit", "restage", then=("wait",))
BUGS = {HAZARD: REFILLED, OVERWRITTEN: scenario("one-page", "restage", "to-slot"),
        UNINITIALIZED: scenario("new-staging", "one-page")}


def calls(finding):
    return {call["role"]: call["stack"] for call in finding["other_calls"]}


def passes_through(stack, mark):
    return marked(SCENARIO, mark) in [place(frame) for frame in stack if "file" in frame]


class HostWrites(Case):
    def test_each_option_finds_its_own_and_all_finds_all(self):
        for bug, program in BUGS.items():
            with self.subTest(bug):
                own, other = ("--uninitialized", "--host") if bug == UNINITIALIZED else ("--host", "--uninitialized")
                self.gate(program, "--sync", "--shaders", other, "--strict", status=0)
                self.assertEqual(ids(self.gate(program, own, status=0)), [bug])
                self.assertEqual(ids(self.gate(program, "--all", status=int(bug == HAZARD))), [bug])
                self.expect_valid_report()
                self.assertEqual(ids(self.gate(program, "--all", "--emulate=always", "--strict", status=1)), [bug])

    def test_race_has_the_byte_the_submission_and_the_wait(self):
        [finding] = self.gate(REFILLED, "--host", status=0)["findings"]
        self.assertTrue(passes_through(calls(finding)["submission"], "submit"))
        self.assertTrue(passes_through(calls(finding)["wait"], "wait"))
        self.assertEqual(finding["hazard"]["other_command"], "host")
        self.assertEqual([(each["buffer"]["name"], each["buffer"]["offset"], each["size"], each["access"])
                          for each in finding["ranges"]], [("staging", 0, 256, "read"), ("staging", 100, 1, "write")])

    def test_race_with_no_wait_is_named_at_exit(self):
        program = scenario("one-page", "submit", "restage", "exit")
        [finding] = self.gate(program, "--sync", "--host", status=1)["findings"]
        self.assertEqual(list(calls(finding)), ["submission"])

    def test_the_others_have_the_later_copy_and_the_allocation(self):
        [finding] = self.gate(BUGS[OVERWRITTEN], "--host", status=0)["findings"]
        self.assertTrue(passes_through(finding["stack"], "one page"))
        self.assertTrue(passes_through(calls(finding)["later_copy"], "to slot"))
        [finding] = self.gate(BUGS[UNINITIALIZED], "--uninitialized", status=0)["findings"]
        self.assertTrue(passes_through(calls(finding)["allocation"], "allocate"))

    def test_a_saved_report_gives_every_format_the_lines(self):
        self.gate(REFILLED, "--host", status=0)
        for report in ("report.json", STORED / "report-v1-host.json"):
            self.assertIn("The wait that came too late is at", self.call(COPYGUARD, "report", report).stdout)
            self.call(COPYGUARD, "report", report, *ALL_FORMATS)
            self.assertIn("Submitted at", self.read("r.xml"))
            self.assertIn("needed: a wait for the copy", Page(self.read("r.html")).text)
            self.assertEqual(len(json.loads(self.read("r.sarif"))["runs"][0]["results"][0]["stacks"]), 3)

    def test_can_be_explained_and_put_into_a_baseline(self):
        for bug, program in BUGS.items():
            with self.subTest(bug):
                self.assertIn("Fix:", self.call(COPYGUARD, "explain", bug).stdout)
                self.gate(program, "--all", "--strict", "--write-suppressions", "known", status=1)
                self.assertEqual('cause="host"' in self.read("known"), bug == HAZARD)
                self.gate(program, "--all", "--strict", "--suppressions", "known", status=0)

    def test_what_is_left_out_is_counted(self):
        report = self.gate(scenario("one-page", "to-host", "submit", "restage", then=("wait",)), "--all", "--strict",
                           status=0, env={"VK_COPYGUARD_HOST_POLLS_MEMORY": "true"})
        self.assertEqual([(each["check"], each["count"]) for each in report["not_checked"]], [("host", 1)])
        self.assertNotIn("not_checked", self.gate(scenario("one-page"), "--all", "--strict", status=0))
