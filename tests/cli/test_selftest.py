"""`copyguard selftest`, on lavapipe and on the simulated device's faulty drivers."""

import json
import signal
import subprocess

from support import COPYGUARD, ON_STACK, Case, faulty

LAYER = "VK_LAYER_COPYGUARD_indirect_copy"
ONE_FAMILY = {"SIMULATED_QUEUES": "1"}
MEMORY = "valid copies to memory"
IMAGES = "valid copies to images"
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
        [family] = self.selftest(*options, status=1, env=env | ONE_FAMILY)["families"]
        return [case for case in family["cases"] if case["status"] != "passed"]

    def test_lavapipe_passes_whatever_the_users_settings(self):
        self.folder.joinpath("vk_layer_settings.txt").write_text("copyguard_indirect_copy.message_id_filter = 10958\n")
        settings = {"VK_COPYGUARD_ON_ERROR": "pass", "VK_COPYGUARD_ENGINE": "host", "VK_INSTANCE_LAYERS": LAYER}
        [family] = self.selftest("--device", "llvmpipe", status=0, env=settings)["families"]
        self.assertEqual({case["status"] for case in family["cases"]}, {"passed"})
        self.assertEqual([case["with_layer"] for case in family["cases"]], 5 * [False] + 16 * [True])
        self.assertRegex(self.result.stdout, r"unchecked +checked +added\n +\d+ +\d+ +[-+]\d+  16 shuffled records")
        self.assertIn("All 21 cases passed.", self.result.stdout)
        self.assertRegex(self.result.stderr, r"\[21/21\] llvmpipe.*, family 0: timed copies")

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
