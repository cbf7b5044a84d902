"""`copyguard run`: what it catches, and its exit status."""

import json
import re
import signal
import subprocess

from support import COPYGUARD, DEMO, DEMO_FAULTS, MISALIGNED, ON_STACK, OVERRUN, Case, ids, occurrences, scenario, shell

UNCHECKED = "WARNING-Copyguard-unchecked"


class ExitStatus(Case):
    def test_valid_program_passes_and_is_counted(self):
        report = self.gate(scenario("valid", "valid"), "--strict", "--require-copies", status=0)
        self.assertEqual(report["findings"], [])
        self.assertEqual(self.result.stderr, "copyguard: checked 2 calls with 6 records\ncopyguard: passed\n")
        self.assertEqual(report["devices"][0]["driver"], "llvmpipe")

    def test_errors_fail_the_run(self):
        self.assertEqual(ids(self.gate([ON_STACK, DEMO], status=1)), DEMO_FAULTS)
        self.assertEqual(self.result.stderr.count(f"Validation Error: [ {OVERRUN} ]"), 1)
        self.assertRegex(self.result.stderr, rf"error +1  {OVERRUN}\n")
        self.gate(scenario("overrun"), "--error-exitcode", "42", status=42)

    def test_stack_script_sees_through_the_command(self):
        self.assertIn(OVERRUN, self.call(ON_STACK, COPYGUARD, "run", "--", DEMO, status=1).stderr)

    def test_programs_own_status_comes_first(self):
        report = self.gate(["sh", "-c", shell(scenario("overrun")) + "; exit 7"], status=7)
        self.assertEqual((report["program_status"], ids(report)), (7, [OVERRUN]))
        self.gate(["sh", "-c", "exit 3"], status=3)

    def test_never_loaded_is_our_failure(self):
        self.assertIn("never loaded", self.gate(["true"], status=125)["problems"][0])
        self.gate(["env", "-u", "VK_INSTANCE_LAYERS", *scenario("valid")], status=125)

    def test_32_bit_program_is_named_as_the_cause(self):
        (self.folder / "game").write_bytes(b"\x7fELF\x01")
        (self.folder / "editor.exe").write_bytes(b"MZ".ljust(0x3c) + b"\x40\0\0\0" + b"PE".ljust(24) + b"\x0b\x01")
        for program in ("./game", "editor"):
            self.assertIn(f"{program} is a 32-bit program", self.gate(["true", program], status=125)["problems"][1])
        self.assertEqual(len(self.gate(["true", COPYGUARD, "."], status=125)["problems"]), 1)

    def test_empty_value_is_pointed_out(self):
        self.gate(scenario("valid"), "--html", "", env={"VK_COPYGUARD_ON_ERROR": ""}, status=0)
        self.assertEqual(re.findall(r"(\S+) has an empty value", self.result.stderr), ["--html", "on_error"])

    def test_bad_usage_is_our_failure_and_runs_nothing(self):
        program = ["--", "touch", "ran"]
        for arguments in ([], ["run"], ["run", "--"], ["run", "--stritc", *program], ["run", "--", "/no/such/program"],
                          ["run", "--error-exitcode", "256", *program], ["run", "--json", "/dev/null/x", *program],
                          ["run", "--json", "a", "--html", "./a", *program], ["run", "--html", ".", *program],
                          ["run", "--suppressions", "missing", *program]):
            with self.subTest(arguments):
                self.assertNotEqual(self.call(COPYGUARD, *arguments, status=125).stderr, "")
                self.assertFalse((self.folder / "ran").exists())

    def test_no_output_replaces_a_file_named_for_something_else(self):
        for other in ("--suppressions", "--json"):
            with self.subTest(other):
                (self.folder / "kept").write_text("10958\n")
                result = self.call(COPYGUARD, "run", other, "kept", "--dump", "./kept", "--", "true", status=125)
                self.assertIn("named for two purposes", result.stderr)
                self.assertEqual((self.folder / "kept").read_text(), "10958\n")

    def test_report_that_cannot_be_saved_is_our_failure(self):
        result = self.call(COPYGUARD, "run", "--json", "/dev/full", "--", *scenario("valid"), status=125)
        self.assertIn("cannot write /dev/full", result.stderr)

    def test_require_copies(self):
        self.gate(scenario(), status=0)
        self.assertIn("--require-copies", self.gate(scenario(), "--require-copies", status=1)["problems"][0])

    def test_strict_fails_on_warnings_and_unchecked_work(self):
        limited = {"VK_COPYGUARD_MAX_RECORDS_PER_CALL": "2"}
        for program, env, warning in ((scenario("warning"), {}, "WARNING-Copyguard-source-leaves-buffer"),
                                      (scenario("valid"), limited, UNCHECKED),
                                      (scenario("valid", then=("submit-gated", "_Exit")), {}, UNCHECKED)):
            with self.subTest(program):
                self.assertEqual(ids(self.gate(program, env=env, status=0)), [warning])
                self.gate(program, "--strict", env=env, status=1)


class NotChecked(Case):
    LIMITED = {"VK_COPYGUARD_MAX_RECORDS_PER_CALL": "2"}
    REASON = "there are more than max_records_per_call=2"

    def test_clean_run_has_no_list(self):
        self.assertNotIn("not_checked", self.gate(scenario("valid"), status=0))
        self.assertNotIn("not checked", self.result.stderr)

    def test_summary_and_each_report_end_with_it(self):
        twice = ["sh", "-c", f"{shell(scenario('valid'))}; {shell(scenario('valid'))}"]
        report = self.gate(twice, "--html", "r.html", "--junit", "r.xml", "--sarif", "r.sarif", env=self.LIMITED,
                           status=0)
        lost = [{"check": "records", "reason": self.REASON, "count": 2}]
        self.assertEqual(list(report.items())[-1], ("not_checked", lost))
        self.expect_valid_report()
        line = f"records, 2 times: {self.REASON}"
        self.assertEqual(self.result.stderr.splitlines()[-3:],
                         ["copyguard: not checked:", f"copyguard:   {line}", "copyguard: passed"])
        self.assertRegex(self.read("r.html"), f"{line}</p>\\s*</body>")
        self.assertRegex(self.read("r.xml"), f"{line}\\s*</system-out>\\s*</testsuite>")
        self.assertEqual(json.loads(self.read("r.sarif"))["runs"][0]["properties"]["notChecked"], lost)
        (self.folder / "other.json").write_text(self.read("report.json"))
        self.call(COPYGUARD, "report", "report.json", "other.json", "--json", "both.json")
        self.assertEqual(json.loads(self.read("both.json"))["not_checked"], [lost[0] | {"count": 4}])

    def test_filtered_warning_still_counts_and_reaches_an_outer_run(self):
        filtered = self.LIMITED | {"VK_COPYGUARD_MESSAGE_ID_FILTER": UNCHECKED}
        report = self.gate([COPYGUARD, "run", "--", *scenario("valid")], env=filtered, status=0)
        self.assertEqual((ids(report), [each["count"] for each in report["not_checked"]]), ([], [1]))

    def test_warning_that_is_printed_once_counts_each_time(self):
        report = self.gate(scenario("valid", "valid"), "--verify", env={"VK_COPYGUARD_ENGINE": "host"}, status=0)
        self.assertEqual(occurrences(report)[UNCHECKED], 1)
        self.assertEqual([(each["check"], each["count"]) for each in report["not_checked"]], [("verification", 2)])

    def test_call_counts_when_it_is_submitted_and_not_when_it_is_recorded(self):
        for steps, count in (((), 0), (("submit", "wait"), 1)):
            report = self.gate(scenario("valid", then=steps), env=self.LIMITED, status=0)
            self.assertEqual(sum(each["count"] for each in report.get("not_checked", [])), count)

    def test_records_that_cannot_be_verified_count(self):
        report = self.gate(scenario("overrun"), "--verify", status=1)
        self.assertEqual([(each["check"], each["count"]) for each in report["not_checked"]], [("verification", 1)])

    def test_work_that_nobody_saw_finish_counts(self):
        report = self.gate(scenario("valid", then=("submit-gated", "_Exit")), status=0)
        self.assertEqual(report["not_checked"],
                         [{"check": "records", "reason": "a process ended without seeing its work finish", "count": 1}])


class Streaming(Case):
    def test_crash_and_sudden_exit_lose_nothing(self):
        self.assertEqual(ids(self.gate(scenario("overrun", then=("submit", "wait", "_Exit")), status=1)), [OVERRUN])
        report = self.gate(scenario("overrun", then=("submit", "wait", "crash")), status=128 + signal.SIGSEGV)
        self.assertEqual(ids(report), [OVERRUN])

    def test_record_that_crashes_the_driver_is_named(self):
        wild = {"wild": ("VUID-VkCopyMemoryIndirectCommandKHR-dstAddress-parameter", 1),
                "wild-tile": ("VUID-VkCopyMemoryToImageIndirectCommandKHR-srcAddress-parameter", 0)}
        for env in ({"VK_COPYGUARD_ON_ERROR": "pass"}, {"VK_COPYGUARD_ENGINE": "host"}):
            for step, then in (("wild", "wait"), ("wild-tile", "wait"), ("wild", "pause"), ("wild", "destroy-device")):
                with self.subTest(env=env, step=step, then=then):
                    report = self.gate(scenario("listen", "valid", step, then=("submit", then)), "--dump", "dump",
                                       env=env, status=128 + signal.SIGSEGV)
                    errors = [finding for finding in report["findings"] if finding["severity"] == "error"]
                    self.assertEqual([(error["id"], error["record"]) for error in errors], [wild[step]])
                    self.assertNotIn(UNCHECKED, ids(report))
                    self.assertIn('"address":"0x1000"', (self.folder / "dump").read_text())

    def test_crash_before_any_wait_loses_no_finding_of_finished_work(self):
        for step, number in (("crash", signal.SIGSEGV), ("abort", signal.SIGABRT)):
            self.assertEqual(ids(self.gate(scenario("overrun", then=("await-bytes", step)), status=128 + number)),
                             [OVERRUN])

    def test_findings_count_beside_a_messenger_and_past_the_duplicate_limit(self):
        report = self.gate(scenario("listen", "overrun", "overrun"), env={"VK_COPYGUARD_DUPLICATE_MESSAGE_LIMIT": "1"},
                           status=1)
        self.assertEqual(ids(report), [OVERRUN] * 2)

    def test_parallel_children_do_not_garble_each_other(self):
        child = shell(scenario("hostile-names", *["flood"] * 20))
        report = self.gate(["sh", "-c", f"cd /; for i in 1 2 3 4 5 6; do {child} & done; wait"], status=1)
        self.assertEqual(occurrences(report), {MISALIGNED: 6 * 20 * 25})
        self.assertRegex(self.result.stderr, rf"error +3000  {MISALIGNED}")

    def test_findings_show_while_it_runs_and_signals_reach_it(self):
        program = scenario("overrun", then=("submit", "wait", "pause"))
        with subprocess.Popen([COPYGUARD, "run", "--json", "r.json", "--", *program], cwd=self.folder, text=True,
                              stderr=subprocess.PIPE) as run:
            self.assertIn(OVERRUN, run.stderr.readline())
            run.terminate()
            self.assertIn("FAILED", run.stderr.read())
        self.assertEqual(run.returncode, 128 + signal.SIGTERM)
        self.assertEqual(ids(json.loads((self.folder / "r.json").read_text())), [OVERRUN])

    def test_stdio_arguments_and_the_users_layers_pass_through(self):
        script = 'cat; printf "%s|" "$@" "$VK_INSTANCE_LAYERS"; echo oops >&2; ' + shell(scenario())
        self.gate(["sh", "-c", script, "sh", "--json", "--", "a b", ""], stdin="in\n", status=0,
                  env={"VK_INSTANCE_LAYERS": "VK_LAYER_KHRONOS_validation"})
        self.assertRegex(self.result.stdout, r"^in\n--json\|--\|a b\|\|\w*VK_LAYER_KHRONOS_validation:"
                                             r"VK_LAYER_COPYGUARD_indirect_copy\|$")
        self.assertTrue(self.result.stderr.startswith("oops\n"))

    def test_layer_is_found_when_the_user_has_replaced_the_search_path(self):
        self.assertEqual(ids(self.gate(scenario("overrun"), env={"VK_LAYER_PATH": "/nowhere"}, status=1)), [OVERRUN])


class Khronos(Case):
    def layers(self, report):
        return sorted((finding["id"], finding["layers"]) for finding in report["findings"])

    def test_valid_program_passes(self):
        self.assertEqual(self.gate(scenario("valid"), "--khronos", "--strict", status=0)["findings"], [])

    def test_its_messages_gate_and_twins_show_once(self):
        self.gate(scenario("khronos-only"), status=0)
        for listens in ((), ("listen",)):
            report = self.gate(scenario(*listens, "khronos-only", "protected-flag", "overrun"), "--khronos", status=1)
            self.assertEqual(self.layers(report), [
                (OVERRUN, ["copyguard"]),
                ("VUID-VkCopyMemoryIndirectInfoKHR-dstCopyFlags-10941", ["copyguard", "khronos"]),
                ("VUID-VkCopyMemoryIndirectInfoKHR-srcCopyFlags-10940", ["copyguard", "khronos"]),
                ("VUID-vkCmdFillBuffer-size-00028", ["khronos"])])
            self.assertEqual((self.result.stdout + self.result.stderr).count("Validation Error"), 4)

    def test_twins_from_its_gpu_checks_show_once(self):
        report = self.gate(scenario("misaligned"), "--khronos", env={"VK_LAYER_GPUAV_ENABLE": "1"}, status=1)
        errors = [finding for finding in report["findings"] if finding["severity"] == "error"]
        self.assertEqual(self.layers({"findings": errors}), [(MISALIGNED, ["copyguard", "khronos"])])

    def test_its_absence_is_our_failure(self):
        report = self.gate(scenario("valid"), "--khronos", env={"VK_LAYER_PATH": "/nowhere"}, status=125)
        self.assertIn("VK_LAYER_KHRONOS_validation was never loaded", report["problems"][0])


class Triage(Case):
    def test_verify_blames_a_faulty_driver_only(self):
        self.gate(scenario("valid"), "--verify", "--strict", status=0)
        faulty = scenario("simulated", "drop-tails", "valid")
        self.gate(faulty, status=0)
        [finding] = self.gate(faulty, "--verify", status=1)["findings"]
        self.assertEqual((finding["id"], finding["record"]), ("DRIVER-Copyguard-copy-mismatch", 2))
        self.assertIn("byte 256 ", finding["text"])

    def test_verify_counts_what_it_leaves_out(self):
        for steps, env, left_out in ((("valid", "no-usage"), {}, None), (("wild", "overlap"), {}, 3),
                                     (("valid", "no-usage"), {"VK_COPYGUARD_ENGINE": "host"}, 4)):
            report = self.gate(scenario(*steps), "--verify", env=env, status=1)
            self.assertEqual(report["counts"].get("records_not_verified"), left_out)
        self.assertIn("; 4 records not verified", self.result.stderr)
        self.expect_valid_report()
        self.assertNotIn("records_not_verified", self.gate(scenario("wild"), status=1)["counts"])

    def test_dump_resolves_each_address(self):
        dump = self.folder / "records, a:b.jsonl"
        dump.write_text("stale\n")
        self.gate(["sh", "-c", "cd / && " + shell(scenario("valid", "tiles"))], "--dump", dump.name, status=1)
        lines = [json.loads(line) for line in dump.read_text().splitlines()]
        self.assertEqual([(line["call"], line.get("record")) for line in lines],
                         [(0, None), (0, 0), (0, 1), (0, 2), (1, None), (1, 0), (1, 1)])
        place = lines[3]["destination"]
        self.assertEqual((place["buffer"]["name"], place["buffer"]["offset"], place["size"]),
                         ("terrain pages", 768, 260))
        self.assertEqual((lines[4]["image"], lines[6]["offset"], lines[6]["extent"]),
                         ("atlas", [24, 20, 0], [24, 24, 1]))
