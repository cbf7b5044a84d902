#!/usr/bin/env python3
"""Turns rules.ini and the registry's validusage.json into the C++ and GLSL rule tables."""

import argparse
import configparser
import html
import json
import re
from dataclasses import dataclass
from pathlib import Path

SPEC_URL = "https://docs.vulkan.org/spec/latest/"


@dataclass(frozen=True)
class Command:
    kind: str
    vendor: str
    stem: str

    def lookup(self, row: configparser.SectionProxy, prefix: str = "") -> str:
        for key in (f"{self.kind}_{self.vendor}", self.kind, self.vendor, "all"):
            if prefix + key in row:
                return "VUID-" + (row[prefix + key]
                                  .replace("<cmd>", f"vkCmd{self.stem}{self.vendor.upper()}")
                                  .replace("<info>", f"Vk{self.stem}InfoKHR")
                                  .replace("<record>", f"Vk{self.stem}CommandKHR"))
        return ""


# In the order of enum Command.
COMMANDS = [Command(kind, vendor, stem)
            for kind, stem in (("memory", "CopyMemoryIndirect"), ("image", "CopyMemoryToImageIndirect"))
            for vendor in ("khr", "nv")]


def one_line(text: str) -> str:
    return " ".join(text.split())


def literal(text: str) -> str:
    return json.dumps(one_line(text), ensure_ascii=False)


def read_spec(path: Path) -> dict[str, tuple[str, str]]:
    """Each VUID's sentence and link."""
    spec = {}
    for groups in json.loads(path.read_text(encoding="utf-8"))["validation"].values():
        for entries in groups.values():
            for entry in entries:
                page = entry.get("page", "")
                page = page if page.endswith(".html") else "chapters/copies.html"
                sentence = html.unescape(re.sub("<[^>]+>", "", entry["text"]))
                spec[entry["vuid"]] = (sentence, f"{SPEC_URL}{page}#{entry['vuid']}")
    return spec


def rule_row(row: configparser.SectionProxy, spec: dict[str, tuple[str, str]]) -> str:
    names = []
    for command in COMMANDS:
        vuid = row.get("id") or command.lookup(row)
        # A VUID that this registry lacks keeps its check and has no sentence: no registry breaks the build.
        sentence, link = spec.get(vuid, ("", ""))
        names.append("{" + ", ".join(map(literal, (vuid, command.lookup(row, "older_"), sentence, link))) + "}")
    fields = [f"Rule::{row.name}", literal(row.name), f"Where::{row['where'].title()}",
              f"Danger::{row.get('dangerous', 'no').title()}", f"Severity::{row.get('severity', 'error').title()}",
              f"About::{row.get('about', 'source').title()}", "{{" + ", ".join(names) + "}}",
              *(literal(row.get(key, "")) for key in ("title", "message", "cause", "fix", "limit", "fields"))]
    return "RuleInfo{" + ", ".join(fields) + "},"


def rule_bits(device_rows: list[configparser.SectionProxy]) -> list[str]:
    words = [device_rows[first:first + 32] for first in range(0, len(device_rows), 32)]
    dangerous = (sum(1 << bit for bit, row in enumerate(word) if row.get("dangerous") == "yes") for word in words)
    return [*(f"const uint k{row.name} = {number}u;" for number, row in enumerate(device_rows)),
            f"const uint kDeviceRuleCount = {len(device_rows)}u;",
            f"const uint kFaultWords = {len(words)}u;",
            "const uint kDangerousRules[kFaultWords] = {" + ", ".join(f"{bits:#x}u" for bits in dangerous) + "};"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("table", "validusage", "output"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()

    table = configparser.ConfigParser(interpolation=None)
    table.read_string(args.table.read_text(encoding="utf-8"))
    # Device rules come first, so that a rule's value is its bit in a record's faults.
    rows = sorted((table[name] for name in table.sections()), key=lambda row: row["where"] != "device")
    spec = read_spec(args.validusage)
    files = {
        "rule_names.inc": [f"{row.name}," for row in rows],
        "rule_rows.inc": [rule_row(row, spec) for row in rows],
        "rule_bits.glsl": rule_bits([row for row in rows if row["where"] == "device"]),
    }
    args.output.mkdir(parents=True, exist_ok=True)
    for name, lines in files.items():
        (args.output / name).write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
