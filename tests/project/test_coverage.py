"""The rule table against the registry, and against what the layer tests of this run have raised."""

import json
import os
import re
from pathlib import Path

from support import COPYGUARD, Case

IN_SCOPE = re.compile(r"VUID-(vkCmdCopyMemory(ToImage)?Indirect(KHR|NV)"
                      r"|VkCopyMemory(ToImage)?Indirect(Info|Command)(KHR|NV)|VkStridedDeviceAddressRangeKHR)-")


class Coverage(Case):
    def listed(self):
        text = self.call(COPYGUARD, "rules").stdout
        rules = set(re.findall(r"^((?:VUID|ERROR|WARNING|DRIVER|SYNC)-\S+)", text, re.M))
        return rules, set(re.findall(r"was (\S+)", text))

    def test_table_has_exactly_the_registrys_rules(self):
        registry = json.loads((Path(os.environ["COPYGUARD_REGISTRY"]) / "validusage.json").read_text(encoding="utf-8"))
        in_scope = {entry["vuid"] for groups in registry["validation"].values() for entries in groups.values()
                    for entry in entries if IN_SCOPE.match(entry["vuid"])}
        rules, _ = self.listed()
        self.assertEqual({rule for rule in rules if IN_SCOPE.match(rule) and "requiredbitmask" not in rule}, in_scope)

    def test_every_rule_was_raised_through_the_loader(self):
        rules, older = self.listed()
        self.assertEqual(len(older | {rule for rule in rules if "requiredbitmask" in rule}), 11)
        raised = set(Path(os.environ["COPYGUARD_TEST_RAISED"]).read_text().split())
        self.assertEqual((rules | older) - raised, set())
