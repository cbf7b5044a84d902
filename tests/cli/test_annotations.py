"""Pools and guessed causes, through the command."""

import json
import re
from xml.etree import ElementTree

from support import (ALL_FORMATS, COPYGUARD, SCENARIO, STORED, Case, Page, ids, marked, occurrences, place, scenario)

OUTSIDE = "ERROR-Copyguard-destination-outside-allocation"
FREED = "ERROR-Copyguard-freed-in-use"
MISUSE = "ERROR-Copyguard-bad-annotation"
NULL = ["VUID-VkCopyMemoryIndirectCommandKHR-" + side + "Address-parameter" for side in ("dst", "src")]
FREE_EARLY = ("pool", "to-slot", "submit", "free-slot", "wait")


class Annotations(Case):
    def test_each_report_has_the_allocations_and_their_lines(self):
        report = self.gate(scenario("pool", "past-slot"), *ALL_FORMATS, status=1)
        self.expect_valid_report()
        [finding] = report["findings"]
        nearby = finding["ranges"][0]["nearby"]
        self.assertEqual([(each["kind"], each["object"]["name"], each["size"]) for each in nearby],
                         [("allocation", "rock", 1024), ("neighbour", "tree", 1024)])
        self.assertEqual([place(each["stack"][0]) for each in nearby],
                         [marked(SCENARIO, name) for name in ("rock", "tree")])
        [result] = json.loads(self.read("r.sarif"))["runs"][0]["results"]
        self.assertEqual([each["physicalLocation"]["region"]["startLine"] for each in result["relatedLocations"]],
                         [marked(SCENARIO, name)[1] for name in ("rock", "tree")])
        self.assertIn('allocation "tree"', ElementTree.fromstring(self.read("r.xml")).find(".//failure").get("message"))
        page = Page(self.read("r.html"))
        [own], [neighbour], [wrong] = (page.rectangles(kind) for kind in ("holder", "neighbour", "wrong"))
        self.assertEqual((own[0] + own[2], wrong[0]), (neighbour[0], neighbour[0]))
        self.assertGreater(wrong[2], 100)

    def test_early_free_and_misuse_fail_the_run(self):
        report = self.gate(scenario(*FREE_EARLY, then=("free-slot",)), *ALL_FORMATS, status=1)
        self.expect_valid_report()
        self.assertEqual(ids(report), [MISUSE, FREED])
        for finding in report["findings"]:
            [allocation] = finding["ranges"][0]["nearby"]
            self.assertEqual((allocation["fate"], place(allocation["fate_stack"][0])),
                             ("freed", marked(SCENARIO, "free")))
        self.gate(scenario("pool", "to-slot", then=("submit", "wait", "free-slot")), "--strict", status=0)

    def test_early_reset_and_shrinking_have_their_lines(self):
        for step, fate, mark in (("reset-pool", "pool_reset", "reset"), ("shrink-slot", "shrunk", "shrink")):
            [finding] = self.gate(scenario("pool", "to-slot", "submit", then=(step, "wait")), status=1)["findings"]
            self.expect_valid_report()
            [allocation] = finding["ranges"][0]["nearby"]
            self.assertEqual((finding["id"], allocation["fate"], place(allocation["fate_stack"][0])),
                             (FREED, fate, marked(SCENARIO, mark)))

    def test_early_free_is_named_however_the_process_ends(self):
        for ending, status in (("exit", 1), ("crash", 139)):
            report = self.gate(scenario("pool", "to-slot", then=("await-bytes", "free-slot", ending)), status=status)
            self.assertEqual(ids(report), [FREED])

    def test_suppression_matches_the_allocation_and_not_its_neighbour(self):
        for entry, status in (("destination-outside-allocation object=rock", 0), (f'{OUTSIDE} object="terrain*"', 0),
                              (f"{OUTSIDE} object=tree", 1)):
            (self.folder / "known").write_text(entry + "\n")
            self.gate(scenario("pool", "past-slot"), "--suppressions", "known", status=status)

    def test_counted_records_are_suppressed_by_their_own_allocations(self):
        (self.folder / "known").write_text(f"{OUTSIDE} object=small\n")
        report = self.gate(scenario("pool", "past-many-slots"), "--suppressions", "known", status=1)
        self.assertEqual(occurrences(report), {OUTSIDE: 14})
        self.assertEqual([finding["record"] for finding in report["findings"] if not finding["suppressed"]], [13])

    def test_baseline_accepts_its_run_and_no_other_allocation(self):
        self.gate(scenario(*FREE_EARLY, "past-slot"), "--write-suppressions", "known", status=1)
        self.assertIn(f'{FREED} object="rock"', self.read("known"))
        self.gate(scenario(*FREE_EARLY, "past-slot"), "--suppressions", "known", status=0)
        self.gate(scenario("pool", "past-many-slots"), "--suppressions", "known", status=1)

    def test_explain_knows_them(self):
        self.assertIn("Wait for the copy's fence", self.call(COPYGUARD, "explain", "freed-in-use").stdout)

    def test_stored_report_keeps_its_close_up(self):
        self.call(COPYGUARD, "report", STORED / "report-v1-annotations.json", "--html", "r.html")
        self.assertIn('its neighbour "tree"', Page(self.read("r.html")).text)


class Guesses(Case):
    def test_terminal_gets_one_message_and_the_reports_get_all(self):
        report = self.gate(scenario("unwritten", "unwritten"), *ALL_FORMATS, status=1)
        self.expect_valid_report()
        self.assertEqual(occurrences(report), dict.fromkeys(NULL, 24))
        self.assertEqual({finding["guess"]["kind"] for finding in report["findings"]}, {"unwritten_records"})
        self.assertEqual(self.result.stderr.count("Records 4 to 15 are all zero"), 1)
        for name in ALL_FORMATS[1::2]:
            self.assertTrue(all(rule in self.read(name) for rule in NULL), name)

    def test_summary_and_overview_have_a_guess_that_holds_for_all_of_a_row(self):
        note = " (a guess: records were never written)"
        report = self.gate(scenario("unwritten", "overrun"), "--html", "r.html", status=1)
        self.assertEqual(re.findall(rf"(\S+){re.escape(note)}$", self.result.stderr, re.M), NULL)
        self.assertEqual(self.read("r.html").count(note), 2)
        del [finding for finding in report["findings"] if "guess" in finding][-1]["guess"]
        (self.folder / "mixed.json").write_text(json.dumps(report))
        self.call(COPYGUARD, "report", "mixed.json", "--html", "r.html")
        self.assertEqual(self.read("r.html").count(note), 1)

    def test_layer_alone_prints_one_message_too(self):
        layer = {"VK_INSTANCE_LAYERS": "VK_LAYER_COPYGUARD_indirect_copy"}
        self.assertEqual(self.call(*scenario("unwritten", "unwritten"), env=layer).stderr.count("Validation Error"), 1)

    def test_suppressed_first_finding_hides_no_other(self):
        (self.folder / "known").write_text("srcAddress-parameter cause=null\n")
        self.gate(scenario("unwritten"), "--suppressions", "known", status=1)
        self.assertEqual(re.findall(r"Validation Error: \[ (\S+)", self.result.stderr), NULL[:1])

    def test_wrong_layout_has_its_barrier(self):
        [finding] = self.gate(scenario("wrong-layout"), status=1)["findings"]
        self.expect_valid_report()
        self.assertEqual(finding["transition"]["command"], "vkCmdPipelineBarrier")
        self.assertTrue(any("readyImage" in frame.get("function", "") for frame in finding["transition"]["stack"]))

    def test_overview_has_plain_words_for_each_rule(self):
        self.gate(scenario("unwritten", "overrun", "khronos-only"), "--khronos", "--html", "r.html", status=1)
        titles = re.findall(r'<tr><td><a href="#rule[^>]*>([^<]*)', self.read("r.html"))
        self.assertEqual(len(titles), 4)
        self.assertIn("A destination runs past the end of its memory", titles)
        self.assertFalse([title for title in titles if "VUID" in title or len(title.split()) < 4])
