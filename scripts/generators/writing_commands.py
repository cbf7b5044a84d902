#!/usr/bin/env python3
"""Writes the sorted names of the commands that may write a buffer outside a render pass."""

import argparse
from pathlib import Path
from xml.etree import ElementTree

# Actions that write no buffer.
EXCEPTIONS = {"vkCmdResetQueryPool", "vkCmdSetCheckpointNV"}


def may_write(command: ElementTree.Element) -> bool:
    return command.get("renderpass") != "inside" and "action" in command.get("tasks", "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("registry", "output"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()

    commands = ElementTree.parse(args.registry).getroot().findall("commands/command")
    names = {command.findtext("proto/name", "") for command in commands if may_write(command)} - EXCEPTIONS
    names |= {command.attrib["name"] for command in commands if command.get("alias") in names}
    args.output.write_text("".join(f'"{name}",\n' for name in sorted(names)))


if __name__ == "__main__":
    main()
