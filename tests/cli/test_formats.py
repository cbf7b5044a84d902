"""The reports."""

import json
import re
from xml.etree import ElementTree

from support import (ALL_FORMATS, COPYGUARD, MISALIGNED, OVERRUN, SCENARIO, STORED, Case, Page, marked, occurrences,
                     scenario)

HOSTILE = (r"""a"b'<script>alert(1)</script>&amp; ]]> {0} [x](y) *?\ #\x0a\x1b[31m\xff\xc0\xaf """
           r"\xe2\x80\xae\xef\xbf\xbf café")


class Formats(Case):
    def test_json_follows_its_schema(self):
        self.gate(scenario("overrun", "overlap", "tiles", "warning", "khronos-only", "destroy-staging", "eleventh"),
                  "--khronos", status=1)
        for report in ("report.json", *STORED.glob("report-*.json")):
            self.expect_valid_report(report)

    def test_junit_and_sarif_tell_failures_from_warnings_and_suppressions(self):
        (self.folder / "known").write_text("10958\n")
        self.gate(scenario("overrun", "flood", "warning"), "--suppressions", "known", *ALL_FORMATS, status=1)
        suite = ElementTree.fromstring(self.read("r.xml")).find("testsuite")
        self.assertEqual({case.get("name"): case[0].tag for case in suite},
                         {"run": "system-out", OVERRUN: "failure", MISALIGNED: "skipped",
                          "WARNING-Copyguard-source-leaves-buffer": "system-out"})
        self.assertEqual([suite.get(key) for key in ("tests", "failures", "skipped")], ["4", "1", "1"])

        [run] = json.loads(self.read("r.sarif"))["runs"]
        for result in run["results"]:
            self.assertEqual(run["tool"]["driver"]["rules"][result["ruleIndex"]]["id"], result["ruleId"])
            self.assertEqual(result["suppressions"], [])
            self.assertEqual(result["level"], "warning" if result["ruleId"].startswith("WARNING") else "error")
        self.assertEqual(sum(result["occurrenceCount"] for result in run["results"]), 2)
        self.assertEqual(run["invocations"][0]["properties"], {"findingsSuppressed": 25})

    def test_sarif_has_what_code_scanning_shows(self):
        self.gate(scenario("destroy-staging", "fill", "wrong-barrier", "valid", "khronos-only"), "--khronos",
                  *ALL_FORMATS, status=1)
        [run] = json.loads(self.read("r.sarif"))["runs"]
        for rule in run["tool"]["driver"]["rules"]:
            for key in ("shortDescription", "fullDescription", "help"):
                self.assertIn(len(rule[key]["text"]), range(10, 1001))

        def line(location):
            return location["physicalLocation"]["region"]["startLine"]

        results = {result["ruleId"].rsplit("-")[-1]: result for result in run["results"]}
        for name, marks in (("parameter", ["copy", "destroy"]), ("WRITE", ["copy", "fill", "barrier"])):
            result, lines = results[name], [marked(SCENARIO, mark)[1] for mark in marks]
            self.assertEqual([line(flow["threadFlows"][0]["locations"][-1]["location"])
                              for flow in result["codeFlows"]], lines)
            self.assertEqual([line(related) for related in result["relatedLocations"]], lines[1:])
            self.assertEqual(re.findall(r"\[tests/cli/scenario.cpp:(\d+)\]\((\d)\)", result["message"]["text"]),
                             [(str(line(related)), str(related["id"])) for related in result["relatedLocations"]])

    def test_failed_program_is_red_in_every_format(self):
        self.gate(["false"], *ALL_FORMATS, status=1)
        self.assertIn("status 1", ElementTree.fromstring(self.read("r.xml")).find(".//failure").get("message"))
        self.assertFalse(json.loads(self.read("r.sarif"))["runs"][0]["invocations"][0]["executionSuccessful"])
        self.assertIn("Copyguard: failed", Page(self.read("r.html")).text)

    def test_html_draws_the_overrun_and_the_shared_texels(self):
        self.gate(scenario("overrun"), "--html", "r.html", status=1)
        page = Page(self.read("r.html"))
        [buffer], [outside] = page.rectangles("whole"), page.rectangles("fault")
        self.assertAlmostEqual(outside[0], buffer[2], delta=0.2)
        self.assertAlmostEqual(outside[2] / buffer[2], 512 / 4096, delta=0.001)
        self.assertFalse([attrs for _, attrs in page.tags if "src" in attrs or attrs.get("rel")])

        self.gate(scenario("tiles"), "--html", "r.html", status=1)
        page = Page(self.read("r.html"))
        texel = page.rectangles("whole")[0][2] / 64
        self.assertEqual([value / texel for value in page.rectangles("fault")[0]], [24, 20, 8, 12])

    def test_names_stay_harmless_text(self):
        report = self.gate(scenario("hostile-names", "overrun"), *ALL_FORMATS, "--dump", "dump", status=1)
        self.assertEqual(report["findings"][0]["labels"], [HOSTILE])
        self.assertIn(HOSTILE, self.result.stderr)
        self.assertIn(HOSTILE, ElementTree.fromstring(self.read("r.xml")).find(".//failure").get("message"))
        self.assertEqual(json.loads(self.read("dump").splitlines()[1])["source"]["buffer"]["name"], HOSTILE)
        sarif = json.loads(self.read("r.sarif"))["runs"][0]["results"][0]["message"]["text"]
        self.assertIn(HOSTILE, re.sub(r"\\(.)", r"\1", sarif).replace("{{", "{").replace("}}", "}"))
        page = Page(self.read("r.html"))
        self.assertIn(HOSTILE, page.text)
        self.assertNotIn("script", [tag for tag, _ in page.tags])

    def test_saved_report_gives_the_same_files(self):
        self.gate(scenario("hostile-names", "overlap", "tiles", "flood"), *ALL_FORMATS, status=1)
        originals = {name: self.read(name) for name in ALL_FORMATS[1::2]}
        saved = self.read("report.json")
        (self.folder / "report.json").write_text(saved, encoding="utf-16", newline="\r\n")
        for name in originals:
            (self.folder / name).unlink()
        self.call(COPYGUARD, "report", "report.json", *ALL_FORMATS, "--json", "again.json")
        self.assertEqual({name: self.read(name) for name in originals}, originals)
        self.assertEqual(self.read("again.json"), saved)

    def test_version_1_report_opens_whole(self):
        for stored in STORED.glob("report-*.json"):
            self.call(COPYGUARD, "report", stored, "--json", "again.json", *ALL_FORMATS)
            self.assertEqual(json.loads(self.read("again.json")), json.loads(stored.read_text()))
        self.assertIn("record 7 of 8", self.call(COPYGUARD, "report", STORED / "report-v1.json").stdout)

    def test_dump_still_has_every_field_of_version_1(self):
        def expect_within(stored, fresh):
            for key, value in stored.items():
                if isinstance(value, dict):
                    expect_within(value, fresh[key])
                elif key not in ("process", "address", "handle"):
                    self.assertEqual(fresh[key], value, key)
                self.assertIs(type(fresh[key]), type(value), key)

        self.gate(scenario("wild", "tiles"), "--dump", "dump", status=1)
        for stored, fresh in zip((STORED / "dump-v1.jsonl").read_text().splitlines(), self.read("dump").splitlines(),
                                 strict=True):
            expect_within(json.loads(stored), json.loads(fresh))

    def test_damaged_report_is_refused_and_overwrites_nothing(self):
        good = (STORED / "report-v1.json").read_text()
        (self.folder / "r.html").write_text("kept")
        for text, reason in ((good[:200], "parse error"), ("[]", "not a report"), ("[" * 100000, "nested"),
                             (good.replace('"version": 1', '"version": 2'), "use a newer"),
                             (good.replace('"exit_status": 1', '"exit_status": null'), '"exit_status"'),
                             (good.replace('"more": 3', '"more": -3'), '"more"'),
                             (good.replace('"severity": "error"', '"severity": "<b>"'), '"severity"')):
            with self.subTest(reason):
                (self.folder / "bad.json").write_text(text)
                self.assertIn(reason, self.call(COPYGUARD, "report", "bad.json", "--html", "r.html", status=125).stderr)
                self.assertEqual(self.read("r.html"), "kept")

    def test_one_bug_is_one_entry(self):
        report = self.gate(scenario("frames", "misaligned", "elsewhere", "misaligned"), *ALL_FORMATS, status=1)
        self.assertEqual((len(report["findings"]), occurrences(report)), (53, {OVERRUN: 300, MISALIGNED: 3}))
        self.assertEqual([finding.get("repeats") for finding in report["findings"][48:51]], [None, 250, None])
        self.expect_valid_report()
        self.assertEqual(re.findall(r"^ +(\d+) in .*::(\w+) at ", self.result.stderr, re.M),
                         [("300", "copy"), ("2", "copy"), ("1", "copyElsewhere")])
        page = Page(self.read("r.html"))
        self.assertEqual(re.findall(r"(\d+) times?", page.text), ["300", "2", "1"])
        self.assertLess(len(self.read("r.html")), 40_000)
        results = json.loads(self.read("r.sarif"))["runs"][0]["results"]
        self.assertEqual([result["occurrenceCount"] for result in results], [300, 2, 1])

    def test_two_overlapping_records_are_one_pair(self):
        report = self.gate(scenario("overlap"), *ALL_FORMATS, status=1)
        self.assertEqual([(finding["record"], finding.get("repeats_pair")) for finding in report["findings"]],
                         [(0, None), (1, True)])
        self.assertRegex(self.result.stderr, r"error +1  VUID.*10945")
        for text in (self.result.stderr, self.read("r.html"), self.read("r.xml"), self.read("r.sarif")):
            self.assertIn("record 0 of 2", text)
            self.assertNotIn("record 1 of 2", text)
        self.gate(scenario("pairs"), status=1)
        self.assertEqual(self.result.stderr.count("Validation Error"), 5)
        self.assertIn("2 more records", self.result.stderr)
