"""Long runs and huge files. A sanitizer's own memory would hide what these measure."""

import json
import sys

from support import COPYGUARD, MISALIGNED, STORED, Case, Page, occurrences, scenario

MEGABYTE = 1_000_000
PEAK_OF_CHILDREN = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], stderr=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)"""


class Bounds(Case):
    def size(self, name):
        return (self.folder / name).stat().st_size

    def under_cap(self, megabytes, *arguments):
        result = self.call("sh", "-c", f'ulimit -v {megabytes * 1024}; exec "$@"', "sh", COPYGUARD, *arguments,
                           status=125)
        return result.stderr

    def test_one_bug_on_ten_thousand_frames(self):
        peak = self.call(sys.executable, "-c", PEAK_OF_CHILDREN, COPYGUARD, "run", "--json", "r.json", "--html",
                         "r.html",
                         "--", *scenario("long-run")).stdout
        self.assertEqual(occurrences(json.loads(self.read("r.json"))), {MISALIGNED: 10_000 * 25})
        self.assertLess(int(peak), 200 * MEGABYTE)
        self.assertLess(self.size("r.json"), MEGABYTE)
        self.assertIn("250000 times", Page(self.read("r.html")).text)

    def test_page_of_many_tests_and_findings(self):
        report = json.loads((STORED / "report-v1-each.json").read_text())
        failed = next(test for test in report["tests"] if test["verdict"] == "broke_rule")
        report["tests"] = [failed | {"name": f"case {i}", "verdict": "clean", "status": 0} for i in range(100_000)]
        report["tests"].append(failed | {"name": "the last one"})
        report["findings"] = [report["findings"][0] | {"id": f"VUID-{i}"} for i in range(5000)]
        report["unused_suppressions"] = ["known:1: 10958"] * 100_000
        (self.folder / "r.json").write_text(json.dumps(report))
        self.call(COPYGUARD, "report", "r.json", "--html", "r.html")
        self.assertLess(self.size("r.html"), 6 * MEGABYTE)
        for text in ("the last one", "of 100001 tests; the JSON", "of 5000 rules; the JSON", "of 100000 messages"):
            self.assertIn(text, self.read("r.html"))

    def test_files_that_do_not_fit_in_memory(self):
        report = json.loads((STORED / "report-v1.json").read_text())
        report["findings"] *= 40 * MEGABYTE // len(json.dumps(report["findings"]))
        (self.folder / "big").write_text(json.dumps(report))
        for megabytes in (40, 150, 200):
            self.assertRegex(self.under_cap(megabytes, "report", "big"), r"^copyguard: .*not enough memory.*\n$")
        for option in ("--suppressions", "--each"):
            self.assertRegex(self.under_cap(40, "run", option, "big", "--", "true", "{}"),
                             r"^copyguard: cannot read big: .*not enough memory.*\n$")

    def test_file_that_is_no_suppression_file(self):
        for text in ("not a=rule\n" * 1_000_000, "{" * MEGABYTE, "10958 " + "x" * MEGABYTE):
            (self.folder / "known").write_text(text)
            message = self.call(COPYGUARD, "run", "--suppressions", "known", "--", "true", status=125).stderr
            self.assertTrue(message.startswith("copyguard: known:1: "))
            self.assertLess(len(message), 2000)
