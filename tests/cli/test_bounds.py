"""Long runs and huge files. A sanitizer's own memory would hide what these measure."""

import json
import sys

from support import ALL_FORMATS, COPYGUARD, MISALIGNED, STORED, Case, Page, occurrences, scenario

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

    def test_huge_line_or_file_is_refused_before_it_is_read(self):
        with (self.folder / "huge").open("w") as file:
            file.truncate(3000 * MEGABYTE)
        for option in ("--suppressions", "--each"):
            self.assertEqual(self.under_cap(150, "run", option, "huge", "--", "true", "{}"),
                             "copyguard: huge is too large: it has a line of over 16 MiB\n")
        [finding] = self.gate(scenario("valid"), env={"VK_LAYER_SETTINGS_PATH": "huge"}, status=0)["findings"]
        self.assertIn("huge is ignored, because it is too large: it has over 4 MiB", finding["text"])

    def test_huge_names_are_shortened_and_still_match(self):
        program = scenario("huge-names", *["flood"] * 10)
        report = self.gate(program, *ALL_FORMATS, "--write-suppressions", "base", status=1)
        self.assertRegex(report["findings"][0]["text"], r'"n{512}\[999236 bytes left out\]n{252} end"')
        for name in ("report.json", "r.xml", "r.sarif", "r.html", "base"):
            self.assertLess(self.size(name), MEGABYTE, name)
        (self.folder / "whole").write_text(f'10958 object="{"n" * MEGABYTE} end"\n')
        for baseline in ("base", "whole"):
            self.gate(program, "--suppressions", baseline, status=0)

    def test_long_baseline_matches_what_each_entry_alone_would(self):
        matching = ["10958 object=stag?ng", "* function=copy", "?0958", "*-10958 test=scenario", "10958 label=*"]
        others = [f"{MISALIGNED} object=\"staging {i}\" function=copy" for i in range(10_000)]
        alone = []
        for entry in matching:
            (self.folder / "one").write_text(entry + "\n")
            report = self.gate(scenario("misaligned"), "--suppressions", "one", "--error-exitcode=0", status=0)
            alone += [entry] * len(report["unused_suppressions"])
        (self.folder / "all").write_text("\n".join(others + matching))
        unused = self.gate(scenario("misaligned"), "--suppressions", "all", status=0)["unused_suppressions"]
        self.assertEqual([place.split(": ", 1)[1] for place in unused], others + alone)
        self.assertLess(len(alone), 2)
