"""A file includes only what its folder's CMakeLists.txt says that it uses, and those folders come before its own."""

import re
import shutil
import tempfile
import unittest
from pathlib import Path

from support import ROOT

USES = re.compile(r"copyguard_add_library\(USES ([^)]*)\)|copyguard_use\(\S+ ([^)]*)\)")
INCLUDE = re.compile(r'^\s*#\s*include\s+["<]([^">]+)[">]', re.MULTILINE)


def folders(source):
    return re.findall(r"^add_subdirectory\((.+)\)", (source / "CMakeLists.txt").read_text(), re.MULTILINE)


def folder_of(source, path):
    folder = next(parent for parent in path.parents if (parent / "CMakeLists.txt").exists())
    return folder.relative_to(source).as_posix()


def faults(source):
    found, allowed = [], {}
    for folder in folders(source):
        reachable = {folder}
        for used in " ".join(map("".join, USES.findall((source / folder / "CMakeLists.txt").read_text()))).split():
            if used not in allowed:
                found.append(f"{folder} uses {used}, which does not come before it")
            reachable |= allowed.get(used, set())
        allowed[folder] = reachable
    for path in sorted(path for path in source.rglob("*") if path.suffix in (".h", ".cpp", ".comp", ".glsl")):
        name, folder = path.relative_to(source).as_posix(), folder_of(source, path)
        if folder not in allowed:
            found.append(f"{name} is in no target")
            continue
        for included in INCLUDE.findall(path.read_text()):
            for target in ((start / included).resolve() for start in (path.parent, source)):
                if target.is_file() and source in target.parents and folder_of(source, target) not in allowed[folder]:
                    found.append(f"{name} includes {included}")
    return found


class Folders(unittest.TestCase):
    def faults_after_adding(self, name, text):
        with tempfile.TemporaryDirectory() as temporary:
            source = Path(temporary).resolve() / "src"
            shutil.copytree(ROOT / "src", source)
            (source / name).parent.mkdir(exist_ok=True)
            with (source / name).open("a") as file:
                file.write(text)
            return faults(source)

    def test_no_include_points_upward(self):
        self.assertEqual(faults((ROOT / "src").resolve()), [])

    def test_upward_include_is_noticed(self):
        for included in ("capture/capture_folder.h", "../capture/capture_folder.h"):
            self.assertEqual(self.faults_after_adding("report/reporter.h", f'#include "{included}"\n'),
                             [f"report/reporter.h includes {included}"])

    def test_command_may_not_include_the_layer(self):
        self.assertEqual(self.faults_after_adding("cli/doctor.cpp", '#include "features/races/hazard.h"\n'),
                         ["cli/doctor.cpp includes races/hazard.h"])

    def test_downward_include_is_allowed(self):
        self.assertEqual(self.faults_after_adding("capture/capture_folder.h", '#include "features/races/hazard.h"\n'), [])

    def test_upward_use_is_noticed(self):
        self.assertEqual(self.faults_after_adding("report/CMakeLists.txt", "copyguard_use(copyguard_report capture)\n"),
                         ["report uses capture, which does not come before it"])

    def test_folder_without_a_target_is_noticed(self):
        self.assertEqual(self.faults_after_adding("new/new.h", ""), ["new/new.h is in no target"])
