"""The reports, and suppression files."""

import json
import os
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

from support import COPYGUARD, MISALIGNED, OVERRUN, ROOT, Case, ids, scenario

STORED = ROOT / "tests/cli/stored"
HOSTILE = (r"""a"b'<script>alert(1)</script>&amp; ]]> {0} [x](y) *?\ #\x0a\x1b[31m\xff\xc0\xaf """
           r"\xe2\x80\xae\xef\xbf\xbf café")
ALL_FORMATS = ("--junit", "r.xml", "--sarif", "r.sarif", "--html", "r.html")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def rectangles(self, kind):
        return [[float(attrs[key]) for key in ("x", "y", "width", "height")]
                for tag, attrs in self.tags if tag == "rect" and attrs["class"] == kind]


class Formats(Case):
    def read(self, name):
        return (self.folder / name).read_text(encoding="utf-8")

    def test_json_follows_its_schema(self):
        self.gate(scenario("overrun", "overlap", "tiles", "warning", "khronos-only"), "--khronos", status=1)
        for report in ("report.json", STORED / "report-v1.json"):
            self.call(os.environ["COPYGUARD_JSONSCHEMA"], "-i", report, ROOT / "docs/report.schema.json")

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
            self.assertEqual(bool(result["suppressions"]), result["ruleId"] == MISALIGNED)
            self.assertEqual(result["level"], "warning" if result["ruleId"].startswith("WARNING") else "error")
        self.assertEqual(sum(result["occurrenceCount"] for result in run["results"]), 27)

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
        self.call(COPYGUARD, "report", STORED / "report-v1.json", "--json", "again.json")
        self.assertEqual(json.loads(self.read("again.json")), json.loads((STORED / "report-v1.json").read_text()))
        self.assertIn("record 7 of 8", self.call(COPYGUARD, "report", STORED / "report-v1.json").stdout)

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


class Suppressions(Case):
    def accepted(self, content, *steps, status=1):
        (self.folder / "known").write_bytes(content if isinstance(content, bytes) else content.encode())
        report = self.gate(scenario(*(steps or ("overrun", "misaligned"))), "--suppressions", "known", status=status)
        return ids({"findings": [finding for finding in report["findings"] if finding["suppressed"]]})

    def test_by_name_number_older_name_and_wildcard(self):
        for entry in (MISALIGNED, "10958", "srcaddress-10958", "VUID-VkCopyMemoryIndirectCommandNV-srcAddress-07657",
                      "07657", "VUID-*-srcAddress-*", "*-1095?"):
            with self.subTest(entry):
                self.assertEqual(self.accepted(entry), [MISALIGNED])
                self.assertNotIn(f"[ {MISALIGNED} ]", self.result.stderr)
        self.assertEqual(self.accepted("0958"), [])

    def test_by_object_and_label(self):
        self.assertEqual(self.accepted('* object="terrain *"'), [OVERRUN])
        self.assertEqual(self.accepted("* object=terrain"), [])
        steps = ("overrun", "other-names", "misaligned")
        self.assertEqual(self.accepted("* label=other", *steps), [MISALIGNED])
        self.assertEqual(self.accepted("* label=other object=staging", *steps), [])

    def test_file_as_editors_save_it(self):
        text = (STORED / "suppressions-v1.txt").read_text(encoding="utf-8")
        for content in (text.encode(), text.encode("utf-8-sig"), text.replace("\n", "\r\n").encode("utf-16"),
                        text.encode("utf-16-le"), text.encode("utf-16-be"), text.replace("\n", "\r").encode(),
                        text.encode("cp1252"), text.replace("  ", "\u00a0\t").rstrip().encode()):
            with self.subTest(content[:12]):
                self.assertEqual(self.accepted(content, status=0), [OVERRUN, MISALIGNED])
                self.assertEqual(re.findall("unused suppression: (.*?): ", self.result.stderr), ["known:6"])

    def test_bad_lines_are_named_by_number(self):
        lines = [b"10958", b"10958 terrain", b'10958 object="open', b"", b"10958 object=", b"object=x", b"10958,10962",
                 b"10958 label=a label=b", b'10958 object="caf\xe9"', "10958 object=“x”".encode(), b"# fine"]
        (self.folder / "known").write_bytes(b"\r\n".join(lines))
        result = self.call(COPYGUARD, "run", "--suppressions", "known", "--", "true", status=125)
        self.assertEqual(re.findall(r"known:(\d+): ", result.stderr), ["2", "3", "5", "6", "7", "8", "9", "10"])

    def test_baseline_accepts_what_was_found_and_nothing_new(self):
        known = scenario("hostile-names", "overrun", "flood", "tiles", "protected-flag", "warning")
        self.gate(known, "--write-suppressions", "base", status=1)
        report = self.gate(known, "--suppressions", "base", "--strict", status=0)
        self.assertEqual(report["unused_suppressions"], [])
        self.assertIn("15 unlisted records", self.result.stderr)
        self.gate(scenario("other-names", "overrun"), "--suppressions", "base", status=1)

        before = (self.folder / "base").read_bytes()
        self.gate(["true"], "--suppressions", "base", "--write-suppressions", "base", status=125)
        self.assertEqual((self.folder / "base").read_bytes(), before)
