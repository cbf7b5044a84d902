"""The line of a shader, through the command."""

import json

from support import ALL_FORMATS, BUILD, COPYGUARD, DEMO, DEMO_FAULTS, ON_STACK, OVERRUN, ROOT, STORED, Case, Page, ids

SHADER = "tests/shaders/demo_records.comp"


def overrun_in(report):
    [finding] = [finding for finding in report["findings"] if finding["id"] == OVERRUN]
    return finding


class Shaders(Case):
    def test_are_not_followed_unless_asked_for(self):
        self.assertNotIn("shaders", overrun_in(self.gate([ON_STACK, DEMO], status=1)))

    def test_valid_program_is_clean(self):
        self.gate([ON_STACK, DEMO, "--valid"], "--shaders", "--khronos", "--strict", "--require-copies", status=0)

    def test_pattern_chooses_them_and_the_rest_are_counted(self):
        for option in ("--shaders=plan*", "--shaders=demo_records.comp", "--shaders=true"):
            report = self.gate([ON_STACK, DEMO], option, status=1)
            self.assertIn("shaders", overrun_in(report))
            self.assertNotIn("left out", json.dumps(report))
        self.assertNotIn("shaders", overrun_in(self.gate([ON_STACK, DEMO], "--shaders=false", status=1)))
        report = self.gate([ON_STACK, DEMO, "--valid"], "--shaders=none", "--strict", status=0)
        self.assertEqual([(each["check"], each["count"]) for each in report["not_checked"]], [("shaders", 1)])
        output = self.call(COPYGUARD, "run", "--shaders=none", "--", ON_STACK, DEMO, "--valid").stderr
        self.assertIn("matches 'none'", output)

    def test_baseline_accepts_no_other_pipelines_race(self):
        program = [ON_STACK, BUILD / "bin/layer_tests", "--gtest_filter=PossibleHazardsOfRays.AreSaidOnce*"]
        self.gate(program, "--strict", "--write-suppressions", "known.txt", status=1)
        entries = [line for line in self.read("known.txt").splitlines() if not line.startswith("#")]
        self.assertEqual([line.split()[1:3] for line in entries],
                         [['object="data"', f'shader="{name}"'] for name in ("reflections", "shadows")])
        self.gate(program, "--strict", "--suppressions", "known.txt", status=0)
        (self.folder / "known.txt").write_text(entries[0])
        report = self.gate(program, "--strict", "--suppressions", "known.txt", status=1)
        left = [each for each in report["findings"] if not each["suppressed"]]
        self.assertEqual([each["shaders"][0]["program"]["name"] for each in left],
                         ["shadows"])

    def test_each_report_has_the_store(self):
        report = self.gate([ON_STACK, DEMO], "--shaders", "--source-root", ROOT, *ALL_FORMATS, status=1)
        self.expect_valid_report()
        self.assertEqual(ids(report), DEMO_FAULTS)
        [store] = overrun_in(report)["shaders"]
        self.assertEqual([store[key] for key in ("access", "stage", "record", "fields", "invocation", "command")],
                         ["write", "compute", 7, ["dstAddress", "size"], [7, 0, 0], "vkCmdDispatch"])
        self.assertEqual(store["program"]["name"], "plan uploads")
        [location] = store["location"]
        self.assertEqual(location["file"], SHADER)
        text = (ROOT / SHADER).read_text().splitlines()[location["line"] - 1]
        self.assertRegex(text, r"\.at\[\w+\] = ")
        dispatch = store["stack"][0]
        self.assertIn("CmdDispatch(", (ROOT / dispatch["file"]).read_text().splitlines()[dispatch["line"] - 1])

        [run] = json.loads(self.read("r.sarif"))["runs"]
        [result] = [each for each in run["results"] if each["ruleId"] == OVERRUN]
        related = [each["physicalLocation"] for each in result["relatedLocations"]]
        self.assertIn((SHADER, location["line"]),
                      [(each["artifactLocation"]["uri"], each["region"]["startLine"]) for each in related])
        self.assertIn(f"{SHADER}:{location['line']}", self.read("r.xml"))
        self.assertIn(text, Page(self.read("r.html")).text)

    def test_page_has_the_modules_own_source_or_else_the_files(self):
        report = json.loads((STORED / "report-v1-shaders.json").read_text())
        [store] = overrun_in(report)["shaders"]
        [embedded] = [each["text"] for each in store["source"] if each["line"] == store["location"][0]["line"]]
        (self.folder / SHADER).parent.mkdir(parents=True)
        (self.folder / SHADER).write_text("from the file\n" * 100)

        def page():
            (self.folder / "saved.json").write_text(json.dumps(report))
            self.call(COPYGUARD, "report", "saved.json", "--source-root", ".", "--html", "r.html")
            return Page(self.read("r.html")).text

        self.assertEqual((embedded in page(), "from the file" in page()), (True, False))
        del store["source"]
        self.assertIn("from the file", page())
