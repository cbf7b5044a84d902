"""`copyguard explain` and `copyguard doctor`."""

from support import COPYGUARD, MISALIGNED, ON_STACK, Case


class Explain(Case):
    def test_by_vuid_number_or_older_name(self):
        for name in (MISALIGNED, "10958", "07657", "VkCopyMemoryIndirectCommandNV-srcAddress-07657"):
            text = self.call(COPYGUARD, "explain", name).stdout
            self.assertTrue(text.startswith(MISALIGNED + "\n"), text)
            self.assertRegex(text, r"Spec: +The srcAddress must be 4 byte aligned\n +Usual cause: \w.*\n +Fix: +\w")

    def test_older_name_with_several_successors(self):
        headings = [line for line in self.call(COPYGUARD, "explain", "07663").stdout.splitlines() if line[:1] == "V"]
        self.assertEqual([heading[-5:] for heading in headings], ["10966", "10967", "10970"])

    def test_unknown_rule(self):
        self.assertIn("copyguard rules", self.call(COPYGUARD, "explain", "1095", status=125).stderr)


class Doctor(Case):
    def test_healthy_stack(self):
        text = self.call(ON_STACK, COPYGUARD, "doctor").stdout
        self.assertIn("The loader finds VK_LAYER_COPYGUARD_indirect_copy.", text)
        self.assertIn("to memory yes, to images yes", text)
        self.assertNotIn("PROBLEM", text)

    def test_remedies(self):
        for env, status, remedy in (({"VK_DRIVER_FILES": "/nowhere"}, 1, "point VK_DRIVER_FILES"),
                                    ({"VK_LOADER_LAYERS_DISABLE": "*"}, 1, "Unset VK_LOADER_LAYERS_DISABLE"),
                                    ({"VK_LAYER_PATH": "/nowhere"}, 0, "set VK_ADD_LAYER_PATH="),
                                    ({"VK_INSTANCE_LAYERS": "VK_LAYER_COPYGUARD_simulated_device"}, 0,
                                     "use a family with compute")):
            with self.subTest(env):
                self.assertIn(remedy, self.call(ON_STACK, COPYGUARD, "doctor", env=env, status=status).stdout)
