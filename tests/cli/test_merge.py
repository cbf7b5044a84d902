"""`copyguard report` on the reports of several runners."""

import json
from xml.etree import ElementTree

from support import ALL_FORMATS, COPYGUARD, MISALIGNED, OVERRUN, STORED, Case, occurrences, scenario


class Merge(Case):
    def part(self, name, program, *options, status, root=None):
        report = self.gate(program, *options, status=status)
        text = self.read("report.json")
        (self.folder / name).write_text(text.replace(report["source_root"], root) if root else text)

    def merge(self, *arguments):
        self.result = self.call(COPYGUARD, "report", *arguments, "--json", "all.json", *ALL_FORMATS)
        self.expect_valid_report("all.json")
        return json.loads(self.read("all.json"))

    def test_one_report_and_one_baseline(self):
        for name in ("known", "known elsewhere"):
            (self.folder / name).write_text("10945\n10970\n")
        self.part("a", scenario("valid", "overlap"), "--suppressions", "known", status=0)
        self.part("b", scenario("frames", "flood"), "--suppressions", "known elsewhere", status=1, root="/other runner")
        self.part("c", scenario("frames", then=("submit", "wait", "fail")), "--suppressions", "known", status=2)
        report = self.merge("a", "b", "c", "--write-suppressions", "base")
        self.assertEqual({name[-5:]: count for name, count in occurrences(report).items()},
                         {"10945": 2, "10962": 600, "10958": 25})
        self.assertEqual((report["counts"]["calls_checked"], report["exit_status"], len(report["devices"])),
                         (603, 1, 1))
        self.assertEqual(report["problems"], ["c: the program ended with status 2"])
        self.assertEqual(report["unused_suppressions"], ["known:2: 10970"])
        results = json.loads(self.read("r.sarif"))["runs"][0]["results"]
        self.assertEqual([result["occurrenceCount"] for result in results], [600, 25])
        self.gate(scenario("overlap", "frames", "flood"), "--suppressions", "base", status=0)

    def test_tests_and_single_runs_together(self):
        for name, line in (("a", "valid+submit+wait"), ("b", "overrun+submit+wait")):
            (self.folder / "list").write_text(line)
            self.part(name, scenario("{}", then=()), "--each", "list", status=int(name == "b"))
        self.part("c", scenario("misaligned"), status=1)
        self.assertEqual([test["verdict"] for test in self.merge("a", "b", "c")["tests"]], ["clean", "broke_rule"])
        self.assertEqual([(case.get("name"), case[0].tag) for case in ElementTree.fromstring(self.read("r.xml"))[0]],
                         [(MISALIGNED, "failure"), ("valid+submit+wait", "system-out"),
                          ("overrun+submit+wait", "failure")])

    def test_strict_part_makes_the_whole_strict(self):
        self.part("a", scenario("warning"), status=0)
        self.part("b", scenario("valid"), "--strict", status=0)
        report = self.merge("a", "b")
        self.assertEqual((report["strict"], report["exit_status"], len(report["notes"])), (True, 1, 1))

    def test_stored_reports_lose_no_count(self):
        stored = sorted(STORED.glob("report-*.json"))
        self.assertEqual(sum(occurrences(self.merge(*stored)).values()),
                         sum(sum(occurrences(json.loads(file.read_text())).values()) for file in stored))

    def test_bad_usage_overwrites_nothing(self):
        self.part("a", scenario("overrun"), status=1)
        (self.folder / "b").write_text(self.read("a"))
        for reason, *arguments in (("named twice", "a", "./a"), ("cannot read missing", "a", "missing", "--json", "b"),
                                   ("two purposes", "a", "b", "--json", "b")):
            self.assertIn(reason, self.call(COPYGUARD, "report", *arguments, status=125).stderr)
            self.assertEqual(occurrences(json.loads(self.read("b"))), {OVERRUN: 1})
