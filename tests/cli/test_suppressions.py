"""Suppression files, and the baselines that `--write-suppressions` makes."""

import re
import shutil

from support import BUILD, COPYGUARD, MISALIGNED, ON_STACK, OVERRUN, STORED, Case, ids, scenario


class Suppressions(Case):
    def accepted(self, content, *steps, status=1):
        (self.folder / "known").write_bytes(content if isinstance(content, bytes) else content.encode())
        report = self.gate(scenario(*(steps or ("overrun", "misaligned"))), "--suppressions", "known", status=status)
        return ids({"findings": [finding for finding in report["findings"] if finding["suppressed"]]})

    def test_by_name_number_older_name_and_wildcard(self):
        for entry in (MISALIGNED, "10958", "srcaddress-10958", "VUID-VkCopyMemoryIndirectCommandNV-srcAddress-07657",
                      "07657", "VUID-*-srcAddress-*", "*-1095?"):
            with self.subTest(entry):
                self.assertEqual(self.accepted(entry), [MISALIGNED])
                self.assertNotIn(f"[ {MISALIGNED} ]", self.result.stderr)
        self.assertEqual(self.accepted("0958"), [])

    def test_by_object_and_label(self):
        self.assertEqual(self.accepted('* object="terrain *"'), [OVERRUN])
        self.assertEqual(self.accepted("* object=terrain"), [])
        steps = ("overrun", "other-names", "misaligned")
        self.assertEqual(self.accepted("* label=other", *steps), [MISALIGNED])
        self.assertEqual(self.accepted("* label=other object=staging", *steps), [])

    def test_file_as_editors_save_it(self):
        text = (STORED / "suppressions-v1.txt").read_text(encoding="utf-8")
        for content in (text.encode(), text.encode("utf-8-sig"), text.replace("\n", "\r\n").encode("utf-16"),
                        text.encode("utf-16-le"), text.encode("utf-16-be"), text.replace("\n", "\r").encode(),
                        text.encode("cp1252"), text.replace("  ", "\u00a0\t").rstrip().encode()):
            with self.subTest(content[:12]):
                self.assertEqual(self.accepted(content, status=0), [OVERRUN, MISALIGNED])
                self.assertEqual(re.findall("unused suppression: (.*?): ", self.result.stderr), ["known:6"])

    def test_bad_lines_are_named_by_number(self):
        lines = [b"10958", b"10958 terrain", b'10958 object="open', b"", b"10958 object=", b"object=x", b"10958,10962",
                 b"10958 label=a label=b", b'10958 object="caf\xe9"', "10958 object=“x”".encode(), b"# fine"]
        (self.folder / "known").write_bytes(b"\r\n".join(lines))
        result = self.call(COPYGUARD, "run", "--suppressions", "known", "--", "true", status=125)
        self.assertEqual(re.findall(r"known:(\d+): ", result.stderr), ["2", "3", "5", "6", "7", "8", "9", "10"])

    def test_baseline_accepts_what_was_found_and_nothing_new(self):
        known = scenario("hostile-names", "overrun", "flood", "tiles", "protected-flag", "warning")
        self.gate(known, "--write-suppressions", "base", status=1)
        report = self.gate(known, "--suppressions", "base", "--strict", status=0)
        self.assertEqual(report["unused_suppressions"], [])
        self.assertIn("(25 suppressed)", self.result.stderr)
        self.gate(scenario("other-names", "overrun"), "--suppressions", "base", status=1)

        before = (self.folder / "base").read_bytes()
        self.gate(["true"], "--suppressions", "base", "--write-suppressions", "base", status=125)
        self.assertEqual((self.folder / "base").read_bytes(), before)

    def test_by_function_and_test(self):
        steps = ("overrun", "elsewhere")
        for entry, expected in (("function=copyElsewhere", [MISALIGNED]), ("function=Scenario::copy", [OVERRUN]),
                                ("function=Elsewhere", []), ('function="*::copyElsewhere(Vk*)"', [MISALIGNED]),
                                ("FUNCTION=main function=copy", [OVERRUN]), ("function=copy function=nowhere", []),
                                ("function=other::*", []), ("test=scenario function=copy", [OVERRUN]),
                                ('test="* elsewhere *" function=copy', [OVERRUN]), ("test=elsewhere", [])):
            with self.subTest(entry):
                self.assertEqual(self.accepted("* " + entry, *steps), expected)
        self.assertEqual(self.accepted((STORED / "suppressions-v1-functions.txt").read_bytes(), *steps, status=0),
                         [OVERRUN, MISALIGNED])

    def test_inlined_function_matches_the_name_that_it_has_when_it_is_not(self):
        self.accepted('* function="(anonymous namespace)::recordOne"', "library", status=0)

    def test_entry_for_one_buffer_hides_no_unlisted_record_of_another(self):
        for options, env in (((), {}), (("--verify",), {}), ((), {"VK_COPYGUARD_ENGINE": "host"})):
            for name, expected in (("staging", [(10, 0)]), ("fonts", [*((i, 0) for i in range(9)), (9, 3)])):
                with self.subTest(options=options, env=env, name=name):
                    (self.folder / "known").write_text(f"10958 object={name}\nWARNING-*\n")
                    report = self.gate(scenario("eleventh"), "--suppressions", "known", *options, env=env, status=1)
                    self.assertEqual([(finding["record"], finding["more"]) for finding in report["findings"]
                                      if not finding["suppressed"]], expected)
                    self.assertRegex(self.result.stderr, f"error +14  {MISALIGNED}")

    def baseline(self, program):
        self.gate(program, "--write-suppressions", "base", status=1)
        self.assertEqual(self.gate(program, "--suppressions", "base", status=0)["unused_suppressions"], [])
        return [line.split("-", 2)[2] for line in self.read("base").splitlines()[1:]]

    def test_baseline_is_narrow(self):
        own = 'function="(anonymous namespace)::Scenario::{}"'.format
        self.assertEqual(self.baseline(scenario("wild", "eleventh", "frames")), [
            f'dstAddress-10962 object="terrain pages" label="frame *" {own("copy")} {own("frames")}',
            f'dstAddress-parameter cause="wild" {own("copy")} {own("take")}',
            f'srcAddress-10958 object="fonts" {own("copy")} {own("floodThenOneFrom")}',
            f'srcAddress-10958 object="staging" {own("copy")} {own("floodThenOneFrom")}'])
        self.gate([ON_STACK, BUILD / "bin/scenario_no_pie", "wild", "submit"], "--suppressions", "base", status=0)
        self.gate(scenario("elsewhere"), "--suppressions", "base", status=1)
        self.assertEqual([line.split()[1] for line in self.baseline(scenario("tile-outside"))], ['object="atlas"'] * 2)

    def test_baseline_of_a_short_run_serves_a_longer_one(self):
        [line] = self.baseline(scenario("frame"))
        self.assertIn(' label="frame *" ', line)
        self.gate(scenario("frames"), "--suppressions", "base", status=0)

    def test_baseline_tells_causes_apart(self):
        for cause, other in (("null", "freed"), ("freed", "null")):
            self.assertIn(f' cause="{cause}" ', self.baseline(scenario(cause))[0])
            self.gate(scenario(other), "--suppressions", "base", status=1)
        self.baseline(scenario("null"))
        report = self.gate(scenario("null-then-freed"), "--suppressions", "base", status=1)
        self.assertEqual([finding["record"] for finding in report["findings"] if not finding["suppressed"]], [11])
        self.accepted((STORED / "suppressions-v1-causes.txt").read_bytes(), "null", "freed", "wild", status=0)

    def test_baseline_covers_the_findings_that_were_only_counted(self):
        lines = self.baseline(scenario("many-names"))
        self.assertEqual(len([line for line in lines if "object=" not in line]), 1)
        self.assertLess(len(lines), 110)

    def test_baseline_of_a_stripped_program_names_the_program(self):
        self.call("strip", "-o", "game", BUILD / "bin/scenario")
        [line] = self.baseline([ON_STACK, "./game", "wild", "submit"])
        self.assertRegex(line, '^dstAddress-parameter cause="wild" test="game"  # .*symbols')
        shutil.copy(self.folder / "game", self.folder / "editor")
        self.gate([ON_STACK, "./editor", "wild", "submit"], "--suppressions", "base", status=1)
