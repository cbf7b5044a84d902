"""What the tests under Wine share. scripts/windows has set Wine up."""

import functools
import json
import re
import shutil

from support import BUILD, Case

BIN = BUILD / "bin"
ACCESS_VIOLATION = 0xC0000005 - 2**32


def windows_path(path):
    return "Z:" + str(path).replace("/", "\\")


HELPER = windows_path(BIN / "helper.exe")


def scenario(*steps, then=("submit", "wait")):
    return [windows_path(BIN / "scenario.exe"), *steps, *then]


def variables(**values):
    """Wine keeps VK_* for the system's loader."""
    return {"WINE" + name: value for name, value in values.items()}


ALONE = variables(VK_ADD_LAYER_PATH=windows_path(BIN), VK_INSTANCE_LAYERS="VK_LAYER_COPYGUARD_indirect_copy",
                  VK_COPYGUARD_EMULATE="missing")


class WineCase(Case):
    def setUp(self):
        super().setUp()
        self.folder /= "Zoë's 倉庫"
        self.folder.mkdir()
        self.tool = BIN / "copyguard.exe"

    def copyguard(self, *arguments, status, **how):
        """Wine keeps only the low byte of a status."""
        run = functools.partial(self.call, "wine", self.tool, *arguments, status=status % 256, **how)
        try:
            self.result = run()
        except AssertionError as failure:
            # Now and then Wine's own CreateProcess fails with this, before any code of the program has run.
            if not re.search(r"cannot run .*: Internal error", str(failure)):
                raise
            self.result = run()
        return self.result

    def gate(self, program, *options, status, **how):
        self.copyguard("run", "--emulate", "--json", "report é.json", *options, "--", *program, status=status, **how)
        report = json.loads(self.read("report é.json"))
        self.assertEqual(report["exit_status"], status)
        return report

    def copy_here(self, program, name):
        return windows_path(shutil.copy(BIN / program, self.folder / name))
