"""A missing barrier, through the command."""

import json

from support import ALL_FORMATS, COPYGUARD, SCENARIO, Case, Page, ids, marked, place, scenario

HAZARD = "SYNC-HAZARD-WRITE-AFTER-WRITE"
RACY = scenario("fill", "wrong-barrier", "valid")


class Hazards(Case):
    def test_fail_the_run_only_when_asked_to(self):
        for options, status, severity in (((), 0, "warning"), (("--strict",), 1, "warning"), (("--sync",), 1, "error")):
            [finding] = self.gate(RACY, *options, status=status)["findings"]
            self.assertEqual((finding["id"], finding["severity"]), (HAZARD, severity))
        self.gate(scenario("valid", "fill"), "--sync", "--strict", status=0)
        self.gate(RACY, "--strict", status=0, env={"VK_COPYGUARD_VALIDATE_SYNC": "off"})

    def test_one_that_a_poll_could_mend_fails_only_if_the_host_is_said_not_to_poll(self):
        frames = scenario("pool", "to-slot", "to-host", "submit", "free-slot", then=("wait",))
        self.assertEqual(ids(self.gate(frames, "--sync", status=0)), ["WARNING-Copyguard-unless-polled"])
        self.expect_valid_report()
        self.gate(frames, "--strict", status=1)
        never = {"VK_COPYGUARD_HOST_POLLS_MEMORY": "false"}
        self.assertEqual(ids(self.gate(frames, env=never, status=1)), ["ERROR-Copyguard-freed-in-use"])
        (self.folder / "list").write_text("one\n")
        report = self.gate(["env", "NAME={}", *frames], "--each", "list", status=0)
        self.assertEqual(report["tests"][0]["verdict"], "not_fully_checked")

    def test_report_has_the_three_lines_and_both_barriers(self):
        [finding] = self.gate(RACY, status=0)["findings"]
        self.expect_valid_report()
        hazard = finding["hazard"]
        stacks = (hazard["other_stack"], hazard["found"]["stack"], finding["stack"])
        self.assertEqual([place(stack[0]) for stack in stacks],
                         [marked(SCENARIO, mark) for mark in ("fill", "barrier", "copy")])
        self.assertEqual((hazard["other_command"], hazard["other_is_later"]), ("vkCmdFillBuffer", False))
        self.assertEqual(hazard["found"]["lacks"], ["destination_stage"])
        self.assertEqual(hazard["needed"], {"from": "CLEAR (TRANSFER_WRITE)", "to": "COPY (TRANSFER_WRITE)"})

    def test_html_draws_the_order_and_the_shared_bytes_from_a_saved_report(self):
        self.gate(RACY, status=0)
        self.call(COPYGUARD, "report", "report.json", *ALL_FORMATS)
        page = Page(self.read("r.html"))
        (fill, _), (barrier, shared), (copy, _) = map(page.rectangles, ("other", "fault", "own"))
        self.assertTrue(fill[0] < barrier[0] < copy[0])
        self.assertAlmostEqual(shared[2] / page.rectangles("whole")[0][2], 256 / 4096, delta=0.001)
        for text in ("lacks: destination stage", "vkCmdFillBuffer writes 512 bytes at + 256", "// line: fill"):
            self.assertIn(text, page.text)
        self.assertEqual(len(json.loads(self.read("r.sarif"))["runs"][0]["results"][0]["stacks"]), 3)

    def test_can_be_explained_and_suppressed(self):
        self.assertIn("COPY_INDIRECT", self.call(COPYGUARD, "explain", "read-after-write").stdout)
        self.gate(RACY, "--sync", "--write-suppressions", "known", status=1)
        self.assertIn(HAZARD, self.read("known"))
        self.assertIn('cause="vkCmdFillBuffer"', self.read("known"))
        self.assertTrue(self.gate(RACY, "--sync", "--suppressions", "known", status=0)["findings"][0]["suppressed"])

    def test_one_of_the_khronos_layer_is_not_taken_for_a_twin(self):
        report = self.gate(scenario("fill-twice", "fill", "wrong-barrier", "valid"), "--khronos", status=1,
                           env={"VK_KHRONOS_VALIDATION_VALIDATE_SYNC": "true"})
        self.assertEqual(ids(report), [HAZARD] * 2)
        self.assertCountEqual([finding["layers"] for finding in report["findings"]], [["copyguard"], ["khronos"]])
