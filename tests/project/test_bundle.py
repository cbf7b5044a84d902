"""The bundle and its runner. The simulated device's discrete profile stands in for hardware."""

import os
import re
import subprocess
import tempfile
from pathlib import Path

from support import DRIVERS, ROOT, Case


def discrete_gpu():
    env = {"SIMULATED_DISCRETE": "1"}
    if prefix := os.environ["COPYGUARD_STACK_PREFIX"]:
        env |= {"COPYGUARD_DRIVER_LIBRARIES": f"{prefix}/usr/lib/x86_64-linux-gnu",
                "VK_DRIVER_FILES": f"{prefix}/usr/share/vulkan/icd.d/lvp_icd.json"}
    return env


class Bundle(Case):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory(prefix="copyguard bundle ")
        cls.addClassCleanup(folder.cleanup)
        cls.archive = Path(folder.name) / "bundle.tar.gz"
        subprocess.run([ROOT / "scripts/bundle", "--no-build", cls.archive], check=True, stdout=subprocess.DEVNULL)
        subprocess.run(["tar", "xf", cls.archive], cwd=folder.name, check=True)
        cls.runner = Path(folder.name) / "copyguard-bundle/try-gpu"

    def outcomes(self, *arguments, status=0, env=None):
        """Returns the outcome of each case by its name, from the one file that the run leaves."""
        self.result = self.call(self.runner, *arguments, status=status, env=discrete_gpu() | (env or {}))
        self.assertEqual([file.name for file in self.folder.iterdir()], ["copyguard-results.txt"])
        self.results = self.read("copyguard-results.txt")
        return {name: outcome for outcome, name in re.findall(r"^(?!system)\w+\t(.*)\t(.*)$", self.results, re.M)}

    def test_size(self):
        self.assertLess(self.archive.stat().st_size, 40_000_000)

    def test_the_demo_alone_uses_the_nv_commands_and_skips_whatever_the_user_has_set(self):
        outcomes = self.outcomes("demo", env={"VK_COPYGUARD_ON_ERROR": "pass", "VK_COPYGUARD_ENGINE": "host"})
        self.assertEqual(outcomes, {"a correct program": "passed", "bad records": "passed"})
        self.assertRegex(self.results, r"vkCmdCopyMemoryIndirectNV\(\): record 3 of 8 .* The record was skipped")
        self.assertIn("Pages copied: 0 2 4 5 6\n", self.results)
        self.assertIn("demo: bad records ... passed", self.result.stdout)

    def test_what_is_left_out_is_counted_with_its_reason(self):
        unsafe, simulated = "left out: could harm a GPU", "left out: needs the simulated device"
        expected = {"FreshExit.RecordThatCrashesTheDriverIsNamed": unsafe,
                    "Synchronization.ByBarrier/Host": unsafe,
                    "KeptState.PipelineStatisticsCountOnlyTheApplication": unsafe,
                    "Addresses.AboveTwoToTheSixtyThird/NvGpu": simulated,
                    "ShaderBindings.ALongLoopKeepsItsRounds": "passed"}
        self.assertEqual(self.outcomes("tests", "--only", ":".join(expected)), expected)
        self.assertIn(f"3 tests: {unsafe}\n", self.results)
        self.assertIn("\n    on_error is not skip\n", self.results)

    def test_a_case_that_hangs_is_survived(self):
        hangs = {"SIMULATED_DRIVER": str(DRIVERS.index("hangs"))}
        outcomes = self.outcomes("demo", "tests", "--timeout", "2", "--only", "DebugActions.*", status=1, env=hangs)
        self.assertEqual(list(outcomes.values()), ["hung", "hung", "left out: could harm a GPU"])
        self.assertIn("2 demo: hung\n", self.results)

    def test_a_run_in_which_nothing_passes_fails(self):
        self.assertEqual(self.outcomes("tests", "--only", "NoSuchTest", status=1), {})
        self.assertRegex(self.result.stdout, "(?s)Found: llvmpipe.*no test matches NoSuchTest")
