"""The docs and the manifest say what the product does."""

import json
import re

from support import BUILD, COPYGUARD, DEMO, ON_STACK, ROOT, Case

LAYER_ON = {"VK_INSTANCE_LAYERS": "VK_LAYER_COPYGUARD_indirect_copy"}


class Docs(Case):
    def test_rule_table(self):
        table = self.call(COPYGUARD, "rules", "--markdown").stdout
        self.assertTrue((ROOT / "docs/rules.md").read_text().endswith(table),
                        "replace the tables in docs/rules.md with the output of `copyguard rules --markdown`")

    def test_readme_shows_the_demos_output(self):
        result = self.call(ON_STACK, DEMO, env=LAYER_ON | {"VK_COPYGUARD_CHECK_SHADERS": "true"})
        shown = re.search(r"```text\n(Validation Error.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
        real = [line for line in (result.stderr + result.stdout).splitlines() if not line.startswith("The Vulkan spec")]
        self.assertIn(shown, "\n".join(real))

    def test_manual_page_has_the_commands_options(self):
        subcommands = re.findall(r"^  ([a-z]+)  ", self.call(COPYGUARD, "--help").stdout, re.M)
        self.assertIn("replay", subcommands)
        helps = "".join(self.call(COPYGUARD, *words, "--help").stdout for words in [(), *zip(subcommands)])
        page = (ROOT / "docs/copyguard.1").read_text().replace("\\-", "-")
        self.assertEqual(set(re.findall(r"--[a-z][a-z-]+", page)), set(re.findall(r"--[a-z][a-z-]+", helps)))
        self.assertEqual(re.findall(r"^\.B ([a-z]+)$", page, re.M), subcommands)

    def test_what_differs_by_system_is_in_one_folder(self):
        for file in (ROOT / "src").rglob("*"):
            if file.suffix in (".cpp", ".h") and file.parent.parent.name != "system":
                self.assertEqual(re.findall(r"#\s*if.*(?:_WIN32|__linux|_MSC_VER|__GNUC__)|__attribute__|__builtin_"
                                            r"|#include <(?:sys/.*|\w+\.h)(?<!xxhash\.h)(?<!alloc\.h)>",
                                            file.read_text()), [], file)

    def test_manifest_and_docs_have_the_settings_that_the_layer_reads(self):
        read = set(re.findall(r'reader\.\w+\("(\w+)"', (ROOT / "src/base/settings/settings.cpp").read_text()))
        manifest = json.loads((BUILD / "share/vulkan/explicit_layer.d/VkLayer_copyguard.json").read_text())
        settings = manifest["layer"]["features"]["settings"]
        self.assertEqual({setting["key"] for setting in settings}, read)
        self.assertEqual(set(re.findall(r"^\| `([a-z_]+)` \|", (ROOT / "docs/settings.md").read_text(), re.M)), read)

        defaults = {setting["env"]: ",".join(value) if isinstance(value := setting["default"], list) else str(value)
                    for setting in settings}
        self.assertEqual(self.call(ON_STACK, DEMO, "--valid", env=LAYER_ON | defaults).stderr, "")

    def test_links_lead_to_files(self):
        for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
            for target in re.findall(r"\]\(([^):#]+)[)#]", page.read_text()):
                self.assertTrue((page.parent / target).exists(), f"{page.name} links to {target}")
