"""The installed package on the system's own loader and lavapipe, which have neither extension."""

import json
import os

from support import BUILD, MISALIGNED, OVERRUN, STORED, Case, ids

PROJECT = """cmake_minimum_required(VERSION 3.25)
project(game NONE)
enable_testing()
add_test(NAME khr COMMAND "{scenario}" valid tile {fault} submit wait)
add_test(NAME nv COMMAND "{scenario}" nv valid tile {nv_fault} submit wait)
"""
STOCK = {"VK_ADD_LAYER_PATH": "", "VK_LOADER_DRIVERS_SELECT": "*lvp*"}


class Stock(Case):
    def setUp(self):
        super().setUp()
        self.call("cmake", "--install", BUILD, "--prefix", "prefix")
        self.tool = self.folder / "prefix/bin/copyguard"

    def ctest(self, *options, status, fault="", nv_fault=""):
        project = PROJECT.format(scenario=BUILD / "bin/scenario", fault=fault, nv_fault=nv_fault)
        (self.folder / "CMakeLists.txt").write_text(project)
        self.call("cmake", "-S", ".", "-B", "game", "-G", os.environ["COPYGUARD_GENERATOR"])
        return self.gate(["ctest", "--test-dir", "game", "-j2"], *options, tool=self.tool, env=STOCK, status=status)

    def test_ctest_is_gated(self):
        self.ctest(status=8)
        report = self.ctest("--emulate", "--verify", "--strict", "--sarif", "r.sarif", status=0)
        self.assertEqual((report["counts"]["calls_checked"], report["counts"]["calls_emulated"]), (4, 4))
        self.assertIn("4 calls emulated", self.result.stderr)
        self.assertEqual(json.loads(self.read("r.sarif"))["runs"][0]["invocations"][0]["properties"],
                         {"callsEmulated": 4})
        report = self.ctest("--emulate", fault="overrun", nv_fault="misaligned", status=1)
        self.assertEqual(ids(report), [OVERRUN, MISALIGNED])

    def test_selftest(self):
        output = self.call(self.tool, "selftest", env=STOCK).stdout
        self.assertIn("The driver has no indirect copy; the rest is emulated.", output)
        self.assertIn("All 17 cases passed.", output)

    def test_doctor_suggests_the_flag(self):
        self.assertIn("`copyguard run --emulate` offers both", self.call(self.tool, "doctor", env=STOCK).stdout)

    def test_replay_of_another_drivers_capture(self):
        capture = STORED / "capture-v1-image.jsonl"
        self.call(self.tool, "replay", capture, "--json", "r.json", env=STOCK, status=1)
        self.assertEqual(ids(json.loads(self.read("r.json"))),
                         json.loads(capture.read_text().splitlines()[0])["findings"])
