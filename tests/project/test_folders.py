"""A file names only what its folder's CMakeLists.txt says that it uses, and those folders come before its own."""

import re
import shutil
import tempfile
import unittest
from pathlib import Path

from support import ROOT

USES = re.compile(r"copyguard_add_(?:library|feature)\(USES ([^)]*)\)|copyguard_use\(\S+ ([^)]*)\)")
INCLUDE = re.compile(r'^\s*#\s*include\s+["<]([^">]+)[">]', re.MULTILINE)
DECLARED = re.compile(r"\b(?:struct|class) (\w+)(?: *: *\w+)?;|\b(?:const|<|,|\() *(?:struct|class) ([A-Z]\w+) *[*&>]")
DEFINED = re.compile(r"^(?:struct|class|enum class) (\w+)[^;\n]*\{", re.MULTILINE)
SOURCES = (".h", ".cpp", ".comp", ".glsl")


def folders(source, parent=""):
    """In the order in which they become targets, so each after those within it."""
    for name in re.findall(r"^add_subdirectory\((.+)\)", (source / parent / "CMakeLists.txt").read_text(), re.M):
        yield from folders(source, f"{parent}{name}/")
        yield parent + name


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
            elif used.startswith("features/") and not folder.startswith("features/"):
                found.append(f"{folder} uses the feature {used}")
            reachable |= allowed.get(used, set())
        allowed[folder] = reachable
    files = [(path, folder_of(source, path), path.read_text())
             for path in sorted(source.rglob("*")) if path.suffix in SOURCES]
    homes = {}
    for _, folder, text in files:
        for type_name in DEFINED.findall(text):
            homes.setdefault(type_name, set()).add(folder)
    for path, folder, text in files:
        name = path.relative_to(source).as_posix()
        if folder not in allowed:
            found.append(f"{name} is in no target")
            continue
        for included in INCLUDE.findall(text):
            for target in ((start / included).resolve() for start in (path.parent, source)):
                if target.is_file() and source in target.parents and folder_of(source, target) not in allowed[folder]:
                    found.append(f"{name} includes {included}")
        for declared in map("".join, DECLARED.findall(text)):
            if declared in homes and not homes[declared] & allowed[folder]:
                found.append(f"{name} declares {declared}")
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

    def test_nothing_points_upward(self):
        self.assertEqual(faults((ROOT / "src").resolve()), [])

    def test_upward_include_is_noticed(self):
        for included in ("timeline/batch.h", "../timeline/batch.h"):
            self.assertEqual(self.faults_after_adding("report/reporter.h", f'#include "{included}"\n'),
                             [f"report/reporter.h includes {included}"])

    def test_upward_declaration_is_noticed(self):
        for text in ("struct PastBatch;\n", "std::weak_ptr<struct PastBatch> past;\n"):
            self.assertEqual(self.faults_after_adding("timeline/batch.h", text),
                             ["timeline/batch.h declares PastBatch"])

    def test_neither_the_layer_nor_the_command_may_name_a_feature(self):
        for name in ("cli/doctor.cpp", "layer/entry.cpp"):
            self.assertEqual(self.faults_after_adding(name, '#include "features/races/hazard.h"\n'),
                             [f"{name} includes features/races/hazard.h"])
        self.assertEqual(self.faults_after_adding("layer/CMakeLists.txt", "copyguard_use(target features/races)\n"),
                         ["layer uses the feature features/races"])

    def test_downward_include_and_declaration_are_allowed(self):
        text = '#include "timeline/batch.h"\nstruct Queue;\n'
        self.assertEqual(self.faults_after_adding("features/races/hazard.h", text), [])

    def test_upward_use_is_noticed(self):
        self.assertEqual(self.faults_after_adding("report/CMakeLists.txt", "copyguard_use(target timeline)\n"),
                         ["report uses timeline, which does not come before it"])

    def test_folder_without_a_target_is_noticed(self):
        self.assertEqual(self.faults_after_adding("new/new.h", ""), ["new/new.h is in no target"])

    def test_only_coverage_makes_a_notice_about_a_weakened_check(self):
        makers = [path.relative_to(ROOT).as_posix() for path in sorted((ROOT / "src").rglob("*"))
                  if path.suffix in SOURCES and "cli" not in path.relative_to(ROOT).parts
                  and re.search(r"Rule::(Unchecked|UnlessPolled)\b", path.read_text())]
        self.assertEqual(makers, ["src/report/coverage.cpp"])
