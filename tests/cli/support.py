"""What the Python tests share. CTest sets the variables."""

import json
import os
import shlex
import subprocess
import tempfile
import unittest
from collections import Counter
from html.parser import HTMLParser
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["COPYGUARD_BUILD_DIR"])
COPYGUARD = BUILD / "bin/copyguard"
ON_STACK = ROOT / "scripts/run"
DEMO = BUILD / "bin/copyguard_demo"
SCENARIO = ROOT / "tests/cli/scenario.cpp"
STORED = ROOT / "tests/cli/stored"
ALL_FORMATS = ("--junit", "r.xml", "--sarif", "r.sarif", "--html", "r.html")

MISALIGNED = "VUID-VkCopyMemoryIndirectCommandKHR-srcAddress-10958"
OVERRUN = "VUID-VkCopyMemoryIndirectCommandKHR-dstAddress-10962"
MISMATCH = "DRIVER-Copyguard-copy-mismatch"
# As in sim/control.h.
DRIVERS = ["correct", "ignores copies", "drops tails", "ignores the stride", "skips a record", "writes a word too many",
           "ignores row length", "ignores the layer", "drops an edge", "writes a column too many", "hangs",
           "loses the device", "overwrites records", "crashes on empty records", "leaves caches stale"]
DEMO_FAULTS = [
    "SYNC-HAZARD-READ-AFTER-WRITE",
    OVERRUN,
    MISALIGNED,
    "VUID-VkCopyMemoryIndirectCommandKHR-srcAddress-parameter",
    "VUID-VkCopyMemoryToImageIndirectCommandKHR-imageExtent-10967",
    "VUID-VkCopyMemoryToImageIndirectCommandKHR-imageOffset-10970",
]


def scenario(*steps, then=("submit", "wait")):
    return [ON_STACK, BUILD / "bin/scenario", *steps, *then]


def faulty(driver):
    return {"VK_INSTANCE_LAYERS": "VK_LAYER_COPYGUARD_indirect_copy:VK_LAYER_COPYGUARD_simulated_device",
            "SIMULATED_DRIVER": str(DRIVERS.index(driver))}


def ids(report):
    return sorted(finding["id"] for finding in report["findings"])


def occurrences(report):
    """How many records or calls break each rule, listed or not."""
    counts = Counter()
    for finding in report["findings"]:
        counts[finding["id"]] += 1 + finding["more"]
    return dict(counts)


def shell(program):
    return shlex.join(map(str, program))


def marked(file, mark):
    [number] = [i for i, line in enumerate(file.read_text().splitlines(), 1) if line.endswith("// line: " + mark)]
    return file, number


def place(frame):
    return Path(frame["file"]).resolve(), frame["line"]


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


class Case(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory(prefix="copyguard test ")
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def read(self, name):
        return (self.folder / name).read_text(encoding="utf-8")

    def call(self, *command, status=0, env=None, stdin=""):
        result = subprocess.run(command, cwd=self.folder, env=os.environ | (env or {}), input=stdin, text=True,
                                capture_output=True, timeout=900, check=False)
        self.assertEqual(result.returncode, status, result.stdout[-3000:] + result.stderr[-3000:])
        return result

    def expect_valid_report(self, name="report.json"):
        self.call(os.environ["COPYGUARD_JSONSCHEMA"], "-i", name, ROOT / "docs/report.schema.json")

    def gate(self, program, *options, status, tool=COPYGUARD, **how):
        """Runs `copyguard run`, keeps the outcome in self.result, and returns the JSON report."""
        self.result = self.call(tool, "run", "--json", "report.json", *options, "--", *program, status=status, **how)
        return json.loads(self.read("report.json"))
