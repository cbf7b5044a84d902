"""`copyguard selftest`, on lavapipe and on the simulated device's faulty drivers."""

import json
import re
import signal
import subprocess

from support import COPYGUARD, ON_STACK, Case, faulty

LAYER = "VK_LAYER_COPYGUARD_indirect_copy"
ONE_FAMILY = {"SIMULATED_QUEUES": "1"}
MEMORY = "valid copies to memory"
IMAGES = "valid copies to images"
ONLY_NV = {"SIMULATED_ONLY_NV": "1"}
MEMORY_KHR, MEMORY_NV = "vkCmdCopyMemoryIndirectKHR", "vkCmdCopyMemoryIndirectNV"
BARE_AND_VERIFIED = ("--case", MEMORY, "--case", "verified copies to memory")
LOCAL, UNCACHED = "0", "1"  # as in sim/control.h
BUFFER_READERS = ["a uniform buffer", "a storage buffer", "a texel buffer", "a vertex buffer", "an index buffer",
                  "a dispatch's arguments", "a draw's arguments", "a direct copy", "the host"]
IMAGE_READERS = ["a sampler", "a sampler in another layout", "a storage image", "a direct copy"]
FAULTS = {
    "ignores copies": (MEMORY, "one record of 256 bytes: a record's destination of 256 bytes is not written"),
    "drops tails": (MEMORY, "no multiple of 256: a record's destination of 260 bytes is not written from byte 256"),
    "ignores the stride": (MEMORY, "a stride of 48: bytes that no record was to write are written"),
    "skips a record": (MEMORY, "four records of 256 bytes: a record's destination of 256 bytes is not written"),
    "writes a word too many": (MEMORY, "bytes past the end of a record's destination are written"),
    "overwrites records": (MEMORY, "the records themselves are overwritten"),
    "ignores row length": (IMAGES, "a bufferRowLength: texel (4, 5) of layer or slice 0 gets wrong bytes"),
    "ignores the layer": (IMAGES, "a baseArrayLayer: texel (4, 4) of layer or slice 0 is written, though"),
    "drops an edge": (IMAGES, "no multiple of 4: texel (8, 4) of layer or slice 0 is not written"),
    "writes a column too many": (IMAGES, "one region: texel (12, 4) of layer or slice 0 is written, though")}


def stale_readers(case):
    return [re.findall(r"barrier to (.*): it still reads the old bytes", each["detail"]) for each in case["commands"]]


def by_command(case):
    return [(each["name"], each["copied_by"], each["status"], each["likelier_cause"]) for each in case["commands"]]


class Selftest(Case):
    def selftest(self, *options, status, env=None):
        """Returns the one device of the report."""
        self.result = self.call(ON_STACK, COPYGUARD, "selftest", "--json", "r.json", *options, status=status, env=env)
        report = json.loads(self.read("r.json"))
        self.assertEqual((report["format"], report["version"]), ("copyguard-selftest", 1))
        self.assertEqual(report["passed"], status == 0)
        [device] = report["devices"]
        return device

    def failures(self, env, *options):
        family = self.selftest(*options, status=1, env=env | ONE_FAMILY)["families"][0]
        return [case for case in family["cases"] if case["status"] != "passed"]

    def test_lavapipe_passes_whatever_the_users_settings(self):
        self.folder.joinpath("vk_layer_settings.txt").write_text("copyguard_indirect_copy.message_id_filter = 10958\n")
        settings = {"VK_COPYGUARD_ON_ERROR": "pass", "VK_COPYGUARD_ENGINE": "host", "VK_INSTANCE_LAYERS": LAYER}
        [family] = self.selftest("--device", "llvmpipe", status=0, env=settings)["families"]
        self.assertEqual({case["status"] for case in family["cases"]}, {"passed"})
        self.assertEqual([case["with_layer"] for case in family["cases"]], 9 * [False] + 17 * [True])
        self.assertRegex(self.result.stdout, r"unchecked +checked +added\n +\d+ +\d+ +[-+]\d+  16 shuffled records")
        self.assertEqual(self.result.stdout.count("mip level 2, 3D slices, 3D slices by baseArrayLayer alone, BC1"), 3)
        self.assertNotIn("not tried", self.result.stdout)
        self.assertIn("All 26 cases passed.", self.result.stdout)
        self.assertRegex(self.result.stderr, r"\[26/26\] llvmpipe.*, family 0: timed copies")

    def test_gpu_shape_and_odd_texels(self):
        layers = f"{LAYER}:VK_LAYER_COPYGUARD_simulated_device"
        env = {"VK_INSTANCE_LAYERS": layers, "SIMULATED_ODD_TEXELS": "1", "VK_COPYGUARD_SHAPE": "gpu"} | ONE_FAMILY
        self.selftest(status=0, env=env)
        self.assertEqual(self.result.stdout.count("images: texels of 1, 2, 3, 4, 6, 8, 12, 16, 24, 32 bytes"), 3)

    def test_the_khronos_layer_has_nothing_to_say(self):
        log = self.folder / "khronos.log"
        self.selftest(status=0, env={"VK_INSTANCE_LAYERS": f"{LAYER}:VK_LAYER_KHRONOS_validation",
                                     "VK_LAYER_VALIDATE_SYNC": "1", "VK_LAYER_REPORT_FLAGS": "error",
                                     "VK_LAYER_DEBUG_ACTION": "VK_DBG_LAYER_ACTION_LOG_MSG,VK_DBG_LAYER_ACTION_BREAK",
                                     "VK_LAYER_LOG_FILENAME": str(log)})
        self.assertEqual(log.read_text(), "")

    def test_each_family_that_copies(self):
        families = self.selftest(status=0, env=faulty("correct"))["families"]
        self.assertEqual([(family["index"], family["kind"], family["skips_bad_records"]) for family in families],
                         [(0, "graphics", True), (1, "transfer", False), (2, "compute", True), (3, "transfer", False)])
        self.assertIn("200000 records written by the host", self.result.stdout)

    def test_each_fault_is_named_and_blamed_on_the_driver(self):
        for driver, (name, words) in FAULTS.items():
            with self.subTest(driver):
                failed = self.failures(faulty(driver))
                self.assertEqual((failed[0]["name"], failed[0]["with_layer"]), (name, False))
                self.assertIn(words, failed[0]["detail"])
                self.assertEqual({case["likelier_cause"] for case in failed}, {"driver"}, self.result.stdout)
                self.assertIn("The likelier cause is the driver.", self.result.stdout)

    def test_stale_caches_are_named_on_each_family(self):
        families = self.selftest("--case", "to each reader", status=1, env=faulty("leaves caches stale"))["families"]
        on_transfer = [["a direct copy", "the host"], ["a direct copy"]]
        drawn = ("a vertex buffer", "an index buffer", "a draw's arguments")
        on_compute = [[name for name in BUFFER_READERS if name not in drawn], IMAGE_READERS]
        self.assertEqual([stale_readers(family["cases"][0]) for family in families],
                         [[BUFFER_READERS, IMAGE_READERS], on_transfer, on_compute, on_transfer])
        self.assertEqual({family["cases"][0]["likelier_cause"] for family in families}, {"driver"})

    def test_one_stale_cache_fails_only_its_readers(self):
        sampled_read = {"SIMULATED_STALE_ACCESS": str(1 << 32)}
        [case] = self.failures(faulty("leaves caches stale") | ONLY_NV | sampled_read, "--case", "barrier from")
        self.assertEqual(stale_readers(case), [["a texel buffer"], ["a sampler", "a sampler in another layout"]])

    def test_a_copy_that_misses_what_a_shader_wrote(self):
        for access, missed in ((0x1, "records"), (0x800, "sources")):
            env = faulty("leaves caches stale") | {"SIMULATED_STALE_ACCESS": str(access)}
            [case] = self.failures(env, "--case", "from a shader")
            self.assertEqual([re.findall(r"to its (\w+): the copy does not see", each["detail"])
                              for each in case["commands"]], 2 * [[missed]])

    def test_a_wrong_copy_never_becomes_the_arguments_of_a_draw(self):
        [case] = self.failures(faulty("ignores copies"), "--case", "to each reader")
        self.assertEqual(case["detail"], f"In {MEMORY_KHR} with a full barrier: the copy itself is wrong, so no "
                                         "narrower barrier is tried.")

    def test_device_memory_levels_slices_and_blocks_are_compared(self):
        self.failures(faulty("ignores the layer"), "--case", "3D slices")
        for words in ("mip level 2: texel (3, 2)", "baseArrayLayer alone: texel (3, 2)", "BC7: block (3, 2)"):
            self.assertIn(words + " of layer or slice 0 is written, though", self.result.stdout)
        [case] = self.failures(faulty("writes a word too many"), "--case", "device's memory")
        self.assertIn("in the device's memory: bytes past the end of a record's destination", case["detail"])

    def test_a_discrete_gpus_buffers_lie_in_cached_or_in_local_memory(self):
        cases = ("--case", IMAGES, "--case", "device's memory")
        for kind, status, failed in ((UNCACHED, 0, []), (LOCAL, 1, 2 * ["valid copies in the device's memory"])):
            env = faulty("correct") | {"SIMULATED_DISCRETE": "1", "SIMULATED_IGNORES_RECORDS_IN": kind}
            families = self.selftest(*cases, status=status, env=env)["families"]
            self.assertEqual([case["name"] for family in families for case in family["cases"]
                              if all(command["status"] == "failed" for command in case["commands"])], failed)

    def test_the_drivers_own_commands_are_preferred(self):
        cases = ("--case", "a race", "--case", "annotated", "--case", "instrumented")
        served, unserved = self.selftest(*cases, status=0, env=faulty("correct") | ONLY_NV | ONE_FAMILY)["families"]
        self.assertEqual(list(map(by_command, served["cases"])), 3 * [[(MEMORY_NV, "driver", "passed", None)]])
        self.assertEqual(list(map(by_command, unserved["cases"])), 3 * [[(MEMORY_KHR, "copyguard", "passed", None)]])

    def test_each_command_is_judged_apart(self):
        env = faulty("drops tails") | ONLY_NV
        bare, verified = self.failures(env, *BARE_AND_VERIFIED)
        self.assertEqual(by_command(bare), [(MEMORY_NV, "driver", "failed", "driver")])
        self.assertEqual(by_command(verified),
                         [(MEMORY_NV, "driver", "failed", "driver"), (MEMORY_KHR, "copyguard", "passed", None)])
        self.assertIn(f"It passed with {MEMORY_KHR}.", self.result.stdout)
        # On the family for which the driver has no copies, none of them reaches it.
        self.assertIn("ok       verified copies to memory", self.result.stdout)
        *_, verified = self.failures(env | {"SIMULATED_CRASH_IN_DISPATCH": "1"}, *BARE_AND_VERIFIED)
        self.assertEqual(by_command(verified), [(MEMORY_NV, "driver", "crashed", "driver"),
                                                (MEMORY_KHR, "copyguard", "crashed", "copyguard")])

    def test_a_driver_with_only_the_memory_command_is_not_blamed_for_images(self):
        env = faulty("drops tails") | ONE_FAMILY | {"SIMULATED_NO_IMAGE_COPIES": "1"}
        cases = ("--case", MEMORY, "--case", "verified copies to images")
        served, *_ = self.selftest(*cases, status=1, env=env)["families"]
        bare, images = served["cases"]
        self.assertEqual(by_command(bare), [(MEMORY_KHR, "driver", "failed", "driver")])
        self.assertEqual({each[1:] for each in by_command(images)}, {("copyguard", "passed", None)})

    def test_a_lost_device_leaves_the_emulated_commands_to_try(self):
        *_, verified = self.failures(faulty("loses the device") | ONLY_NV, *BARE_AND_VERIFIED)
        self.assertEqual(by_command(verified),
                         [(MEMORY_NV, "driver", "not_run", None), (MEMORY_KHR, "copyguard", "passed", None)])

    def test_a_hang_or_a_lost_device_ends_the_drivers_cases(self):
        for driver, status, words in (("hangs", "hung", "four records of 256 bytes: no end after 10 seconds"),
                                      ("loses the device", "lost_device", "of 256 bytes: the device was lost")):
            with self.subTest(driver):
                first, *rest = self.failures(faulty(driver), "--timeout", "10")
                self.assertEqual((first["status"], first["likelier_cause"]), (status, "driver"))
                self.assertIn(words, first["detail"])
                self.assertEqual({case["status"] for case in rest}, {"not_run"})
                self.assertIn("ok       emulated copies to memory", self.result.stdout)

    def test_a_driver_that_crashes_on_empty_records(self):
        failed = self.failures(faulty("crashes on empty records"))
        self.assertEqual((failed[0]["name"], failed[0]["status"]), ("an empty memory record does nothing", "crashed"))
        self.assertIn("with one empty record: the process ended with status", failed[0]["detail"])
        self.assertEqual({case["likelier_cause"] for case in failed}, {"driver"})

    def test_a_layer_that_does_not_load_is_our_fault(self):
        failed = self.failures({"VK_LOADER_LAYERS_DISABLE": "*COPYGUARD*"})
        self.assertEqual({(case["with_layer"], case["likelier_cause"]) for case in failed}, {(True, "copyguard")})
        self.assertIn("the layer is not loaded", failed[0]["detail"])

    def test_a_driver_that_names_no_queue(self):
        device = self.selftest(status=1, env=faulty("correct") | {"SIMULATED_QUEUES": "0"})
        self.assertIn("its supportedQueues names none of its queue families", device["why_not_tested"])

    def test_a_device_without_int64(self):
        lacking = faulty("correct") | ONE_FAMILY | {"SIMULATED_NO_INT64": "1"}
        [family] = self.selftest(status=0, env=lacking)["families"]
        self.assertEqual((family["skips_bad_records"], family["emulates_the_rest"]), (False, False))
        doctor = self.call(ON_STACK, COPYGUARD, "doctor", env=lacking).stdout
        self.assertIn("It lacks shaderInt64: bad records are reported but not skipped.", doctor)
        self.assertIn("`copyguard selftest`", doctor)

    def test_bad_input(self):
        def error(*options, env=None):
            return self.call(ON_STACK, COPYGUARD, "selftest", *options, status=125, env=env).stderr

        self.assertIn("no device is named 'Voodoo'; there is: llvmpipe", error("--device", "Voodoo"))
        self.assertIn("VK_ERROR_INCOMPATIBLE_DRIVER", error(env={"VK_DRIVER_FILES": "none.json"}))
        self.assertEqual(self.selftest("--case", "no such", status=1)["families"][0]["cases"], [])
        self.assertNotIn("[1/", error("--json", "."))
        self.assertIn("--timeout", error("--timeout", "0"))

    def test_an_interruption_still_gives_the_report(self):
        with subprocess.Popen([ON_STACK, COPYGUARD, "selftest", "--json", self.folder / "r.json"], text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            process.stderr.readline()
            process.stderr.readline()
            process.send_signal(signal.SIGTERM)
            output, _ = process.communicate(timeout=60)
        self.assertEqual(process.returncode, 128 + signal.SIGTERM)
        self.assertRegex(output, r"0 cases failed, \d+ passed, [1-9]\d* did not run")
        self.assertFalse(json.loads(self.read("r.json"))["passed"])
