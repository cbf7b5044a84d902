"""The order of the layers under the system's own loader and under the current one, with Configurator's files too."""

import json
import re
import shutil

from support import BUILD, COPYGUARD, ON_STACK, OVERRUN, Case, ids

OURS, TAP = "VK_LAYER_COPYGUARD_indirect_copy", "VK_LAYER_COPYGUARD_message_tap"
USERS, KHRONOS = "VK_LAYER_USERS_own", "VK_LAYER_KHRONOS_validation"
SCENARIO = BUILD / "bin/scenario"
STOCK = {"VK_LOADER_DRIVERS_SELECT": "*lvp*", "NODEVICE_SELECT": "1"}
OTHERS = {"control": "unordered_layer_location"}


class Loaders(Case):
    def setUp(self):
        """A copy of the tap serves as a layer of the user's."""
        super().setUp()
        manifest = json.loads((BUILD / "share/vulkan/explicit_layer.d/VkLayer_copyguard_tap.json").read_text())
        library = shutil.copy(BUILD / "lib/libVkLayer_copyguard_tap.so", self.folder / "libusers.so")
        manifest["layer"] |= {"name": USERS, "library_path": str(library)}
        (self.folder / "users.json").write_text(json.dumps(manifest))
        self.users = {"name": USERS, "path": str(self.folder / "users.json"), "control": "auto"}

    def order(self, launcher, *options, env, status=0):
        """Nearest the application first. With no step, the scenario makes an instance and a device."""
        self.call(COPYGUARD, "run", "--emulate", *options, "--", "sh", "-c", '"$@" 2> log', "sh", *launcher, SCENARIO,
                  env=env | {"VK_LOADER_DEBUG": "layer", "VK_ADD_LAYER_PATH": self.users["path"]}, status=status)
        return re.findall(r'Insert instance layer "?(\w+)', self.read("log"))[::-1]

    def configure(self, *layers):
        file = self.folder / "vulkan/loader_settings.d/vk_loader_settings.json"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps({"file_format_version": "1.0.0", "settings": {"layers": layers}}))
        return {"XDG_DATA_HOME": str(self.folder), "XDG_CONFIG_HOME": str(self.folder / "none")}

    def test_users_layers_are_above_ours_even_if_one_is_missing(self):
        for launcher, env in (([], STOCK), ([ON_STACK], {})):
            for layers in (USERS, f"VK_LAYER_absent:{USERS}"):
                with self.subTest(launcher=launcher, layers=layers):
                    self.assertEqual(self.order(launcher, env=env | {"VK_INSTANCE_LAYERS": layers}), [USERS, OURS])
        self.assertEqual(self.order([], env=STOCK | {"VK_INSTANCE_LAYERS": f"{OURS}:{USERS}"}), [OURS, USERS])
        inner = [COPYGUARD, "run", "--khronos", "--", ON_STACK]
        self.assertEqual(self.order(inner, "--khronos", env={"VK_INSTANCE_LAYERS": USERS}), [TAP, KHRONOS, USERS, OURS])

    def test_absent_khronos_layer_is_our_failure_on_an_old_loader(self):
        report = self.gate([SCENARIO, "valid", "submit"], "--emulate", "--khronos", status=125,
                           env=STOCK | {"VK_LAYER_PATH": "/nowhere"})
        self.assertEqual(report["program_status"], 0)
        self.assertIn("Install it", report["problems"][1])

    def test_order_under_a_settings_file(self):
        for layers in ([OTHERS], [OTHERS, self.users]):
            with self.subTest(layers):
                env = self.configure(*layers) | {"VK_INSTANCE_LAYERS": USERS}
                self.assertEqual(self.order([ON_STACK], "--khronos", env=env), [TAP, KHRONOS, USERS, OURS])
                report = self.gate([ON_STACK, SCENARIO, "overrun", "submit"], "--khronos", env=env, status=1)
                self.assertEqual(ids(report), [OVERRUN])

    def test_settings_file_that_hides_the_layer_is_named(self):
        env = self.configure(self.users)
        self.assertIn("vk_loader_settings.json decides",
                      self.gate([ON_STACK, SCENARIO], env=env, status=125)["problems"][1])
        advice = self.call(ON_STACK, COPYGUARD, "doctor", env=env, status=1).stdout
        self.assertEqual(("vk_loader_settings.json decides" in advice, "LAYERS_DISABLE" in advice), (True, False))
