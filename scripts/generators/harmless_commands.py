#!/usr/bin/env python3
"""Writes the sorted names of the commands that cannot order one indirect copy after another, so end no CallGroup."""

import argparse
from pathlib import Path
from xml.etree import ElementTree


def is_harmless(command: ElementTree.Element) -> bool:
    # No CallGroup is open inside a render pass. A command that the registry gives no tasks may do anything.
    return command.get("renderpass") == "inside" or "synchronization" not in command.get("tasks", "synchronization")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("registry", "output"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()

    commands = ElementTree.parse(args.registry).getroot().findall("commands/command")
    names = {command.findtext("proto/name", "") for command in commands if is_harmless(command)}
    names |= {command.attrib["name"] for command in commands if command.get("alias") in names}
    args.output.write_text("".join(f'"{name}",\n' for name in sorted(names) if name.startswith("vkCmd")))


if __name__ == "__main__":
    main()
