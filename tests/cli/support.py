"""What the Python tests share. CTest sets the variables."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["COPYGUARD_BUILD_DIR"])
COPYGUARD = BUILD / "bin/copyguard"
ON_STACK = ROOT / "scripts/run"
DEMO = BUILD / "bin/copyguard_demo"

MISALIGNED = "VUID-VkCopyMemoryIndirectCommandKHR-srcAddress-10958"
OVERRUN = "VUID-VkCopyMemoryIndirectCommandKHR-dstAddress-10962"
DEMO_FAULTS = [
    OVERRUN,
    MISALIGNED,
    "VUID-VkCopyMemoryIndirectCommandKHR-srcAddress-parameter",
    "VUID-VkCopyMemoryToImageIndirectCommandKHR-imageExtent-10967",
    "VUID-VkCopyMemoryToImageIndirectCommandKHR-imageOffset-10970",
]


def scenario(*steps, then=("submit", "wait")):
    return [ON_STACK, BUILD / "bin/scenario", *steps, *then]


def ids(report):
    return sorted(finding["id"] for finding in report["findings"])


class Case(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory(prefix="copyguard test ")
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def call(self, *command, status=0, env=None, stdin=""):
        result = subprocess.run(command, cwd=self.folder, env=os.environ | (env or {}), input=stdin, text=True,
                                capture_output=True, timeout=900, check=False)
        self.assertEqual(result.returncode, status, result.stdout[-3000:] + result.stderr[-3000:])
        return result

    def gate(self, program, *options, status, tool=COPYGUARD, **how):
        """Runs `copyguard run`, keeps the outcome in self.result, and returns the JSON report."""
        self.result = self.call(tool, "run", "--json", "report.json", *options, "--", *program, status=status, **how)
        return json.loads((self.folder / "report.json").read_text(encoding="utf-8"))
