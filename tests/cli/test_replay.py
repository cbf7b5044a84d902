"""`copyguard run --capture` and `copyguard replay`."""

import json
import os
import signal
import subprocess
from pathlib import Path

from support import COPYGUARD, MISALIGNED, MISMATCH, ON_STACK, ROOT, STORED, Case, Page, faulty, ids, scenario

CRASHED = "WARNING-Copyguard-crashed"
# The sanitizers would turn a driver's crash into an exit status.
CRASHING = {"ASAN_OPTIONS": "handle_segv=0:handle_sigbus=0:intercept_intrin=0:replace_intrin=0"}


def verdicts(report):
    return sorted((finding["id"], finding.get("record"), finding.get("other_record"), finding["action"])
                  for finding in report["findings"])


class ReplayCase(Case):
    def capture(self, *steps, options=(), status=1, env=None):
        """Returns the report, and the one capture that all its findings name."""
        report = self.gate(scenario(*steps), "--capture", "saved calls", *options, status=status, env=env)
        [path] = {finding["capture"] for finding in report["findings"] if finding["command"]}
        self.assertIn(f"copyguard: captured {path}\n", self.result.stderr)
        return report, path

    def replay(self, path, *options, status=1, env=None):
        self.result = self.call(ON_STACK, COPYGUARD, "replay", path, "--json", "replay.json", *options, status=status,
                                env=env)
        return json.loads(self.read("replay.json"))

    def minimize(self, path, *options, env=None):
        """Returns the lines of the result, by their kind."""
        self.call(ON_STACK, COPYGUARD, "replay", "--minimize", "-o", "small.jsonl", path, *options, env=env)
        lines = [json.loads(line) for line in self.read("small.jsonl").splitlines()]
        return {kind: [line[kind] for line in lines if kind in line] for kind in ("buffer", "record")}


class Replay(ReplayCase):
    def test_gives_the_programs_findings(self):
        for step in ("misaligned", "overrun", "wild", "overlap", "aliases", "sparse", "tiles", "tile-outside",
                     "wild-tile", "odd-texels", "source-in-image", "hostile-names+overrun", "nv+overrun"):
            with self.subTest(step):
                report, path = self.capture(step, options=["--strict", "--emulate"])
                self.assertEqual(verdicts(self.replay(path, "--strict")), verdicts(report))

    def test_is_valid_usage_and_clean_on_a_correct_driver(self):
        report, path = self.capture("one-tail", options=["--verify"], env=faulty("drops tails"))
        self.assertEqual(verdicts(self.replay(path, env=faulty("drops tails"))), [(MISMATCH, 77, None, "none")])
        self.assertEqual(self.replay(path, "--khronos", "--strict", status=0)["counts"]["records_checked"], 200)
        bypassed = self.replay(path, "--emulate=always", "--strict", env=faulty("drops tails"), status=0)
        self.assertEqual(bypassed["counts"]["calls_emulated"], 1)
        self.assertNotIn("calls_emulated", report["counts"])

    def test_gives_no_hint_about_its_own_addresses(self):
        report, path = self.capture("destroy-staging")
        self.assertEqual(report["findings"][0]["ranges"][0]["hint"]["kind"], "destroyed")
        [finding] = self.replay(path)["findings"]
        self.assertNotIn("hint", finding["ranges"][0])
        self.assertIn("in no live, bound buffer. The record was skipped", finding["text"])

    def test_only_new_findings_use_up_the_captures(self):
        (self.folder / "known").write_text("10958\n10945 test=overlap*\n")
        steps = ["misaligned", "overlap", "overrun", "valid+overrun", "wait+overrun", "wild"]
        (self.folder / "list").write_text("".join(step + "+submit+wait\n" for step in steps))
        for launcher in ([], [COPYGUARD, "run", "--"]):
            folder = f"calls {len(launcher)}"
            report = self.gate([*launcher, *scenario("{}", then=())], "--each", "list", "-j2", "--capture", folder,
                               "--suppressions", "known", env={"VK_COPYGUARD_MAX_CAPTURES": "2"}, status=1)
            self.assertEqual([finding["id"].rsplit("-")[-1] for finding in report["findings"] if "capture" in finding],
                             ["10962", "parameter"])
            self.assertNotIn("not captured", self.result.stderr)
            self.assertEqual(len(list((self.folder / folder).iterdir())), 2)

    def test_stored_captures(self):
        for name in ("capture-v1-memory.jsonl", "capture-v1-image.jsonl"):
            with self.subTest(name):
                head = json.loads((STORED / name).read_text().splitlines()[0])
                self.assertEqual(sorted(set(ids(self.replay(STORED / name, "--khronos")))), head["findings"])

    def test_refusals_under_a_memory_cap(self):
        text = (STORED / "capture-v1-memory.jsonl").read_text()
        (self.folder / "cut").write_text(text[:-40])
        (self.folder / "edited").write_text(text.replace('"size":128', '"size":124'))
        for name, size in (("huge", 1 << 40), ("long", 1 << 28)):
            (self.folder / name).write_text(text[:100])
            os.truncate(self.folder / name, size)
        os.mkfifo(self.folder / "pipe")
        # A sanitizer reserves terabytes.
        cap = [] if "LSAN_OPTIONS" in os.environ else ["prlimit", f"--as={64 << 20}"]
        for name, why in (("cut", "truncated"), ("edited", "checksum does not match"), ("huge", "more than 512 MiB"),
                          ("long", "line 1 is longer"), ("pipe", "no regular file"), (".", "directory"),
                          (STORED / "dump-v1.jsonl", "no capture"), ("absent", "No such file")):
            self.assertIn(why, self.call(*cap, COPYGUARD, "replay", name, status=125).stderr)

    def test_what_cannot_be_done_is_our_failure_and_loses_nothing(self):
        _, path = self.capture("nv", "overrun", options=["--emulate"])
        text = self.read(path)
        for options, why in ((["--emulate=off"], "VK_NV_copy_memory_indirect"), (["--device", "Voodoo"], "llvmpipe"),
                             (["--json", path], "two purposes"), (["--minimize", "-o", path], "two purposes"),
                             (["--minimize"], "--output"), (["--minimize", "-o", "x", "--emulate=off"], "nothing was")):
            self.assertIn(why, self.call(ON_STACK, COPYGUARD, "replay", path, *options, status=125).stderr)
        self.assertEqual(self.read(path), text)


class Capture(ReplayCase):
    def test_clean_run_saves_nothing(self):
        self.gate(scenario("valid", "tile"), "--capture", "calls", "--verify", "--strict", status=0)
        self.assertEqual(list((self.folder / "calls").iterdir()), [])

    def test_bound_is_for_all_processes_of_a_run(self):
        (self.folder / "list").write_text("misaligned\noverrun\nwild\noverlap\n")
        for runs in (1, 2):
            self.gate(scenario("{}"), "--each", "list", "-j", "4", "--capture", "calls", status=1,
                      env={"VK_COPYGUARD_MAX_CAPTURES": "3"})
            self.assertEqual(len(list((self.folder / "calls").iterdir())), 3 * runs)
            self.assertIn("some calls were not captured: max_captures=3 is reached", self.result.stderr)

    def test_page_shows_where_the_wrong_texels_lie(self):
        report = self.gate(scenario("padded-rows"), "--verify", "--html", "r.html", status=1,
                           env=faulty("ignores row length"))
        self.call(os.environ["COPYGUARD_JSONSCHEMA"], "-i", "report.json", ROOT / "docs/report.schema.json")
        [texels] = [finding["texels"] for finding in report["findings"]]
        self.assertEqual((texels["x"], texels["y"], texels["count"]), (16, 33, 32 * 15))
        self.assertEqual(texels["map"], ["." * 32] * 16 + ["." * 8 + "#" * 16 + "." * 8] * 8 + ["." * 32] * 8)
        page = Page(self.read("r.html"))
        _, _, width, height = page.rectangles("whole")[0]
        self.assertEqual([(x / width, y / height, w / width) for x, y, w, _ in page.rectangles("fault")[:8]],
                         [(0.25, row / 32, 0.5) for row in range(16, 24)])


class Minimize(ReplayCase):
    def test_bad_records(self):
        small = self.minimize(self.capture("pairs")[1])
        self.assertEqual([record["destination"]["offset"] for record in small["record"]], [256, 256])
        self.assertEqual(len(self.minimize(self.capture("flood")[1])["record"]), 1)
        self.assertEqual(ids(self.replay("small.jsonl")), [MISALIGNED])

    def test_wrong_copy(self):
        _, path = self.capture("one-tail", options=["--verify"], env=faulty("drops tails"))
        small = self.minimize(path, env=faulty("drops tails"))
        self.assertEqual(([record["size"] for record in small["record"]], len(small["buffer"])), ([260], 2))
        correct = self.call(ON_STACK, COPYGUARD, "replay", "--minimize", "-o", "x", path, status=125)
        self.assertIn("no fault", correct.stderr)
        self.assertFalse((self.folder / "x").exists())

    def test_lavapipes_crash(self):
        report, path = self.capture("valid", "remaining-slices", "tile", status=128 + signal.SIGSEGV, env=CRASHING)
        self.assertEqual([finding["id"] for finding in report["findings"] if "capture" in finding], [CRASHED])
        [record] = self.minimize(path, env=CRASHING)["record"]
        self.assertEqual((record["region"]["x"], record["region"]["layer_count"]), (46, 2**32 - 1))
        self.replay("small.jsonl", status=128 + signal.SIGSEGV, env=CRASHING)
        self.replay("small.jsonl", "--emulate=always", "--khronos", "--strict", status=0)

    def test_crash_after_a_stray_write_into_the_records_gives_no_file(self):
        report = self.gate(scenario("remaining-slices"), "--capture", "calls", status=128 + signal.SIGSEGV,
                           env=CRASHING | faulty("overwrites records"))
        self.assertEqual([finding["id"] for finding in report["findings"] if "not_captured" in finding], [CRASHED])
        self.assertIn("not captured: Copyguard's own copy of the records was overwritten", self.result.stderr)
        self.assertEqual(list((self.folder / "calls").iterdir()), [])

    def test_lost_device(self):
        report, path = self.capture("valid", status=2, env=faulty("loses the device"))
        self.assertEqual(ids(report), ["WARNING-Copyguard-device-lost"])
        self.assertEqual(len(self.minimize(path, env=faulty("loses the device"))["record"]), 1)

    def test_hang(self):
        _, path = self.capture("valid", options=["--verify"], env=faulty("drops tails"))
        self.replay(path, status=0)  # compiles the shaders
        self.replay(path, "--timeout", "0.5", status=124, env=faulty("hangs"))
        self.assertEqual(len(self.minimize(path, "--timeout", "3", env=faulty("hangs"))["record"]), 3)

    def test_interruption_leaves_no_process(self):
        _, path = self.capture("flood")
        with subprocess.Popen([ON_STACK, COPYGUARD, "replay", "--minimize", "-o", "x", path], cwd=self.folder,
                              env=os.environ | faulty("hangs"), stderr=subprocess.PIPE) as process:
            children = f"/proc/{process.pid}/task/{process.pid}/children"
            process.stderr.readline()
            # The first is the one that clears up if the command is killed.
            while not (child := Path(children).read_text().split()[1:]):
                pass
            process.terminate()
            self.assertEqual(process.wait(60), 128 + signal.SIGTERM)
        self.assertFalse(os.path.exists(f"/proc/{child[0]}"))
