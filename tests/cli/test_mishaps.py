"""Runs that are interrupted, killed or short of disk space."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

from support import COPYGUARD, OVERRUN, Case, ids, scenario, shell

KEPT = "10945 # kept\n"
PAUSED = scenario("overrun", then=("submit", "wait", "pause"))


def without_space(program):
    """For the time of the program, the run's stream lies on a full device."""
    stream = '"$COPYGUARD_STREAM"'
    return f"mv {stream} stream && ln -s /dev/full {stream} && {shell(program)} && mv stream {stream}"


def is_running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rsplit(")", 1)[1].split()[0] != "Z"
    except OSError:
        return False


class FullDisk(Case):
    def test_plain_run_names_the_disk(self):
        for before in ("", shell(scenario("valid")) + "; ", shell(scenario("misaligned")) + "; "):
            with self.subTest(before):
                (self.folder / "base").write_text(KEPT)
                report = self.gate(["sh", "-c", before + without_space(scenario("overrun"))], "--write-suppressions",
                                   "base", status=125, env={"TMPDIR": str(self.folder)})
                self.assertIn(f"in {self.folder}; is the disk full?", report["problems"][0])
                self.assertNotIn("never loaded", self.result.stderr)
                self.assertEqual((report["partial"], self.read("base")), (True, KEPT))
        self.expect_valid_report()

    def test_each_does_not_take_the_test_for_one_without_copies(self):
        (self.folder / "list").write_text(f"{shell(scenario('valid'))}\n{without_space(scenario('overrun'))}\n")
        report = self.gate(["sh", "-c", "{}"], "--each", "list", status=125)
        self.assertEqual([test["verdict"] for test in report["tests"]], ["clean", "not_fully_checked"])
        self.assertIn("is the disk full?", report["problems"][0])

    def test_each_says_which_test_could_get_no_stream(self):
        (self.folder / "temporary").mkdir()
        (self.folder / "list").write_text("mv temporary gone\ntrue\n")
        report = self.gate(["sh", "-c", "{}"], "--each", "list", status=125,
                           env={"TMPDIR": str(self.folder / "temporary")})
        self.assertEqual(report["tests"][1]["verdict"], "not_run")
        self.assertIn("true was not run", report["problems"][0])

    def test_outer_run_learns_of_an_inner_ones_loss(self):
        inner = [COPYGUARD, "run", "--", "sh", "-c", without_space(scenario("overrun"))]
        report = self.gate(["sh", "-c", f"{shell(scenario('valid'))}; {shell(inner)}; true"], status=125)
        self.assertIn("is the disk full?", report["problems"][0])


class Interruptions(Case):
    def start(self, program, *options):
        """Returns once the program has reported its bad record."""
        (self.folder / "temporary").mkdir(exist_ok=True)
        run = subprocess.Popen(["env", "--default-signal", COPYGUARD, "run", *options, "--", *program], text=True,
                               cwd=self.folder, stderr=subprocess.PIPE, start_new_session=True,
                               env=os.environ | {"TMPDIR": str(self.folder / "temporary")})
        self.addCleanup(run.stderr.close)
        self.assertIn(OVERRUN, run.stderr.readline())
        return run

    def wait_until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.02)

    def test_signal_keeps_the_old_baseline(self):
        graceful = ["sh", "-c", f"trap 'exit 0' INT TERM; {shell(scenario('overrun'))}; while :; do sleep 0.05; done"]
        for number in (signal.SIGINT, signal.SIGTERM):
            for program in (PAUSED, graceful):
                with self.subTest(number=number, program=program):
                    (self.folder / "base").write_text(KEPT)
                    run = self.start(program, "--write-suppressions", "base", "--json", "r.json", "--error-exitcode=0")
                    os.killpg(run.pid, number)
                    self.assertIn("no suppressions were written to base", run.stderr.read())
                    self.assertEqual((run.wait(), self.read("base")), (128 + number, KEPT))
                    self.assertEqual(ids(json.loads(self.read("r.json"))), [OVERRUN])
                    self.call(COPYGUARD, "report", "r.json", "--write-suppressions", "base", status=125)
                    self.assertEqual(self.read("base"), KEPT)

    def test_call_counts_as_checked_before_its_finding_can_lead_to_a_signal(self):
        stream = self.folder / "stream"
        stream.touch()
        self.call(*scenario("overrun"), status=0,
                  env={"COPYGUARD_STREAM": str(stream), "VK_INSTANCE_LAYERS": "VK_LAYER_COPYGUARD_indirect_copy"})
        events = [json.loads(line) for line in stream.read_text().splitlines()]
        before = events[:next(index for index, event in enumerate(events) if "finding" in event)]
        self.assertEqual(sum(event.get("counts", {}).get("calls_checked", 0) for event in before), 1)

    def test_killed_program_keeps_the_old_baseline_but_may_give_a_first_one(self):
        killed = shell(scenario("overrun")) + "; kill -KILL $$"
        (self.folder / "list").write_text(killed + "\n")
        for program, options, status in (([killed], (), 128 + signal.SIGKILL), (["{}"], ("--each", "list"), 1)):
            (self.folder / "base").unlink(missing_ok=True)
            self.gate(["sh", "-c", *program], "--write-suppressions", "base", *options, status=status)
            self.assertIn(OVERRUN, self.read("base"))
            (self.folder / "base").write_text(KEPT)
            self.gate(["sh", "-c", *program], "--write-suppressions", "base", *options, status=status)
            self.assertEqual(self.read("base"), KEPT)

    def test_program_that_only_fails_replaces_it(self):
        (self.folder / "base").write_text(KEPT)
        self.gate(["sh", "-c", shell(scenario("overrun")) + "; exit 255"], "--write-suppressions", "base", status=255)
        self.assertIn(OVERRUN, self.read("base"))

    def test_killing_a_plain_run_leaves_no_process_and_no_file(self):
        for number in (signal.SIGKILL, signal.SIGTERM):
            with self.subTest(number):
                run = self.start(["sh", "-c", f"(sleep 0.1; exec {shell(PAUSED)}) & echo $! > child; wait"])
                self.assertNotEqual(os.listdir(self.folder / "temporary"), [])
                run.send_signal(number)
                run.wait()
                self.wait_until(lambda: not is_running(self.read("child").strip()))
                self.wait_until(lambda: not os.listdir(self.folder / "temporary"))

    def test_server_that_a_program_leaves_behind_lives_on(self):
        self.gate(["sh", "-c", f"sleep 600 >/dev/null 2>&1 & echo $! > child; {shell(scenario('valid'))}"], status=0)
        time.sleep(0.2)
        self.assertTrue(is_running(self.read("child").strip()))
        os.kill(int(self.read("child")), signal.SIGKILL)
