"""Real drivers compile and record all that Copyguard gives them. Their hardware is a no-op shim: nothing executes."""

import re

from support import BUILD, ON_STACK, ROOT, Case

RADV = {"COPYGUARD_DRIVER": "radeon", "COPYGUARD_PRELOAD": "libamdgpu_noop_drm_shim.so", "RADV_DEBUG": "shaderstats",
        "MESA_SHADER_CACHE_DISABLE": "1"}
NVK = {"COPYGUARD_DRIVER": "nouveau", "COPYGUARD_PRELOAD": "libnouveau_noop_drm_shim.so", "NOUVEAU_CHIPSET": "172"}
# The records of each call, with 0 for a barrier.
LOADS = {"a call of 16": "16", "a call of 16, and a barrier after it": "16 0",
         "a call of 16 between two barriers": "0 16 0", "four calls of 16": "16 16 16 16",
         "four calls of 16, a barrier after each": "16 0 16 0 16 0 16 0",
         "100 calls of 16, a barrier after each": "16 0 " * 100,
         "a call of 2,048": "2048", "a call of 2,049 or more": "2049"}


class Drivers(Case):
    def record(self, driver):
        result = self.call(ON_STACK, BUILD / "bin/layer_tests", "--gtest_filter=RealDrivers*",
                           env=driver | {"COPYGUARD_TEST_KHRONOS": "below", "VK_DRIVER_FILES": ""})
        return result.stdout + result.stderr

    def expect_no_spills(self, output):
        spills = re.findall(r"^(?:Spilled [SV]GPRs|Scratch size): (\d+)", output, re.M)
        # Three figures for each of nine pipelines, at the least.
        self.assertGreaterEqual(len(spills), 27)
        self.assertEqual(set(spills), {"0"})

    def test_radv(self):
        for gpu in ("navi31", "renoir"):
            with self.subTest(gpu):
                output = self.record(RADV | {"AMDGPU_GPU_ID": gpu})
                self.assertRegex(output, rf"RADV {gpu.upper()}\): [1-9]\d* calls")
                self.expect_no_spills(output)

    def test_radv_with_descriptor_heaps(self):
        output = self.record(RADV | {"AMDGPU_GPU_ID": "navi21", "COPYGUARD_SUITE": "sid"})
        self.assertRegex(output, r"RADV NAVI21\): [1-9]\d* calls, with heaps")
        self.expect_no_spills(output)

    def drains(self, load, **more):
        env = RADV | {"AMDGPU_GPU_ID": "navi31", "RADV_DEBUG": "dumpibs", "VK_DRIVER_FILES": "", "DRAIN_LOAD": load}
        result = self.call(ON_STACK, BUILD / "bin/layer_tests", "--gtest_filter=DrainLoad.*", env=env | more)
        return result.stderr.count("CS_VS_PS_PARTIAL_FLUSH")

    def test_drains_are_as_documented(self):
        manual = (ROOT / "docs/performance.md").read_text(encoding="utf-8")
        for name, load in LOADS.items():
            with self.subTest(name):
                row = f"| {name} | {self.drains(load, DRAIN_BARE='1')} | {self.drains(load)} |"
                self.assertTrue(row in manual, row)

    def test_nvk(self):
        self.assertRegex(self.record(NVK), r"NVK.*: [1-9]\d* calls")
