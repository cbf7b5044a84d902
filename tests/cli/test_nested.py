"""A run inside a run, and runs of CTest."""

import json

from support import COPYGUARD, MISALIGNED, OVERRUN, Case, ids, occurrences, scenario, shell


def inside(program, *options):
    return [COPYGUARD, "run", *options, "--", *program]


def tests_of(report):
    return sorted((finding.get("test", ""), finding["id"]) for finding in report["findings"])


class Nested(Case):
    def test_outer_run_sees_what_it_would_have_seen_alone(self):
        for program, options in ((scenario("valid", "flood", "eleventh", "protected-flag", "khronos-only"),
                                  ["--khronos"]),
                                 (scenario("valid", "submit", "wait", "valid", then=("submit-gated", "_Exit")),
                                  ["--strict"])):
            alone = self.gate(program, *options, "--require-copies", status=1)
            for outer, inner in ((options, []), (["--strict"], options)):
                with self.subTest(program=program, outer=outer):
                    twice = inside(inside(program, *inner, "--json", "inner.json", "--error-exitcode", "0"),
                                   "--error-exitcode", "0")
                    report = self.gate(twice, *outer, "--require-copies", status=1)
                    self.assertEqual(occurrences(report), occurrences(alone))
                    self.assertEqual(occurrences(json.loads(self.read("inner.json"))), occurrences(alone))
                    self.assertEqual(report["counts"]["records_checked"], alone["counts"]["records_checked"])
                    self.assertEqual((report["problems"], report["devices"]), ([], alone["devices"]))

    def test_suppressions_of_either_run_hold_in_both(self):
        (self.folder / "outer").write_text("10962\n")
        (self.folder / "inner").write_text("10958\n")
        report = self.gate(inside(scenario("overrun", "misaligned"), "--suppressions", "inner"), "--suppressions",
                           "outer",
                           status=0)
        self.assertEqual([finding["suppressed"] for finding in report["findings"]], [True, True])
        self.gate(inside(scenario("valid")), "--suppressions", "outer", status=0)
        self.assertEqual(self.result.stderr.count("unused suppression"), 1)


class Ctest(Case):
    def add_tests(self, tests):
        lines = [f"add_test([=[{name}]=] {' '.join(f'[=[{word}]=]' for word in command)})\n" for name,
                 command in tests.items()]
        (self.folder / "tree").mkdir()
        (self.folder / "tree/CTestTestfile.cmake").write_text("".join(lines))

    def test_finding_has_its_tests_name(self):
        script = self.folder / "suite.sh"
        script.write_text(f"#!/bin/sh\n{shell(scenario('overrun'))}\ntrue\n")
        script.chmod(0o755)
        self.add_tests({"plain": scenario("overrun"), "script": [script],
                        "launched": ["env", "A=1", *scenario("misaligned")],
                        "nested": inside(scenario("elsewhere"), "--error-exitcode", "0"),
                        "twin 1": scenario("overrun", "wait"), "twin 2": scenario("overrun", "wait")})
        ctest = ["ctest", "--test-dir", "tree", "-j2"]
        report = self.gate(ctest, "--write-suppressions", "base", status=1)
        self.assertEqual(tests_of(report), [("", OVERRUN), ("", OVERRUN), ("launched", MISALIGNED),
                                            ("nested", MISALIGNED), ("plain", OVERRUN), ("script", OVERRUN)])
        self.assertIn("\nTest: launched\n", self.result.stderr)
        self.gate(scenario("overrun"), "--suppressions", "base", status=0)
        (self.folder / "known").write_text("10958 test=launched\n")
        self.gate([*ctest, "-R", "launched"], "--suppressions", "known", status=0)

    def test_each_takes_its_list(self):
        self.add_tests({"Pages<a+b> (1)": scenario("overrun"), "Pages": scenario("valid"),
                        "nested": inside(scenario("misaligned"), "--test-name=inner")})
        (self.folder / "list").write_text(self.call("ctest", "--test-dir", "tree", "-N").stdout)
        report = self.gate(["ctest", "--test-dir", "tree", "-R", "{regex}"], "--each", "list", status=1)
        self.assertEqual([(test["name"], test["verdict"], test["counts"]["calls_checked"]) for test in report["tests"]],
                         [("Pages<a+b> (1)", "broke_rule", 1), ("Pages", "clean", 1), ("nested", "broke_rule", 1)])
        self.assertEqual((ids(report), report["findings"][1]["test"]), ([OVERRUN, MISALIGNED], "nested"))
