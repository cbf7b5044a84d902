"""Copyguard works from wherever it is installed, with nothing of the checkout on the layer path."""

import os

from support import BUILD, DEMO, DEMO_FAULTS, ON_STACK, ROOT, Case, ids

CONSUMER = """cmake_minimum_required(VERSION 3.25)
project(consumer NONE)
find_package(copyguard 0.1 REQUIRED)
enable_testing()
add_executable(game IMPORTED)
set_target_properties(game PROPERTIES IMPORTED_LOCATION "{demo}")
copyguard_add_test(NAME good COMMAND game --valid OPTIONS --strict --require-copies LAUNCHER "{launcher}")
copyguard_add_test(NAME bad COMMAND game LAUNCHER "{launcher}")
"""
NO_BUILD_TREE = {"COPYGUARD_BUILD_DIR": "/nowhere", "VK_ADD_LAYER_PATH": ""}


class Packages(Case):
    def expect_working(self, prefix):
        moved = (self.folder / prefix).rename(self.folder / f"moved {prefix.replace('/', ' ')}")
        report = self.gate([ON_STACK, DEMO], tool=moved / "bin/copyguard", env=NO_BUILD_TREE, status=1)
        self.assertEqual(ids(report), DEMO_FAULTS)
        [page] = moved.glob("share/man/man1/copyguard.1*")
        self.assertIn(self.call(moved / "bin/copyguard", "--version").stdout.split()[1],
                      self.call("zcat", "--force", page).stdout)
        notices = (moved / "share/doc/copyguard/THIRD_PARTY_NOTICES.txt").read_text(encoding="utf-8")
        for holder in ("Khronos Group", "Advanced Micro Devices", "Victor Zverovich", "Niels Lohmann", "Yann Collet",
                       "University of Cincinnati", "CC-BY-4.0", "Licence text: Apache-2.0"):
            self.assertIn(holder, notices)
        return moved

    def test_installation_and_its_cmake_package(self):
        self.call("cmake", "--install", BUILD, "--prefix", "prefix")
        prefix = self.expect_working("prefix")
        (self.folder / "CMakeLists.txt").write_text(CONSUMER.format(demo=DEMO, launcher=ON_STACK))
        self.call("cmake", "-S", ".", "-B", "consumer", "-G", os.environ["COPYGUARD_GENERATOR"],
                  f"-DCMAKE_PREFIX_PATH={prefix}")
        output = self.call("ctest", "--test-dir", "consumer", "--output-on-failure", env=NO_BUILD_TREE, status=8).stdout
        self.assertRegex(output, r"(?s)good \.+ +Passed.*bad \.+\*+Failed.*" + DEMO_FAULTS[0])
        report = self.gate(["ctest", "--test-dir", "consumer", "-j2"], "--require-copies", env=NO_BUILD_TREE,
                           tool=prefix / "bin/copyguard", status=8)
        self.assertEqual((ids(report), {finding["test"] for finding in report["findings"]}), (DEMO_FAULTS, {"bad"}))

    def test_deb_and_tarball(self):
        self.call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", "packages")
        [deb] = (self.folder / "packages").glob("*.deb")
        self.assertIn("libstdc++6", self.call("dpkg-deb", "--field", deb, "Depends").stdout)
        # The licence is the owner's to choose.
        self.call("lintian", "--fail-on", "error", "--suppress-tags", "no-copyright-file", deb)
        self.call("dpkg-deb", "--extract", deb, "deb")
        self.expect_working("deb/usr")
        [tarball] = (self.folder / "packages").glob("*.tar.gz")
        self.call("tar", "xf", tarball)
        self.expect_working(tarball.name.removesuffix(".tar.gz"))

    def test_fresh_clone(self):
        self.call("git", "clone", "--quiet", ROOT.as_uri(), "clone")
        build = {"COPYGUARD_BUILD_DIR": str(self.folder / "clone/build")}
        self.call("clone/scripts/build", "-DCOPYGUARD_BUILD_TESTS=OFF", "copyguard_generated", env=build)
        # With no ignored file among the sources, it would compile to what this build has.
        ignored = self.call("git", "-C", ROOT, "ls-files", "--others", "--ignored", "--exclude-standard", "--",
                            "src", "gpu_checks", "vuid_tables", "scripts", ":!*.pyc")
        self.assertEqual(ignored.stdout, "")

    def test_installation_refers_to_no_file_of_the_checkout(self):
        self.call("cmake", "--install", BUILD, "--prefix", "prefix")
        files = [file for file in (self.folder / "prefix").rglob("*") if file.is_file()]
        texts = self.call("strings", "--data", "--print-file-name", *files).stdout
        self.assertIn("VK_LAYER_COPYGUARD_indirect_copy", texts)
        self.assertEqual([line for line in texts.splitlines() if f"{ROOT}/" in line or f"{BUILD}/" in line], [])
