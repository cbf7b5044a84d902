#!/usr/bin/env python3
"""Writes the sorted names of the commands of one kind. The name of the output says which."""

import argparse
from pathlib import Path
from xml.etree import ElementTree

ACTIONS_THAT_WRITE_NO_BUFFER = {"vkCmdResetQueryPool", "vkCmdSetCheckpointNV"}


def is_harmless(command: ElementTree.Element) -> bool:
    """It cannot order one indirect copy after another, so it ends no CallGroup."""
    # No CallGroup is open inside a render pass. A command that the registry gives no tasks may do anything.
    return command.get("renderpass") == "inside" or "synchronization" not in command.get("tasks", "synchronization")


def may_write(command: ElementTree.Element) -> bool:
    """It may write a buffer outside a render pass."""
    return (command.get("renderpass") != "inside" and "action" in command.get("tasks", "")
            and command.findtext("proto/name") not in ACTIONS_THAT_WRITE_NO_BUFFER)


KINDS = {"harmless_commands": is_harmless, "writing_commands": may_write}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("registry", "output"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()

    is_of_kind = KINDS[args.output.stem]
    commands = ElementTree.parse(args.registry).getroot().findall("commands/command")
    names = {command.findtext("proto/name", "") for command in commands if is_of_kind(command)}
    names |= {command.attrib["name"] for command in commands if command.get("alias") in names}
    args.output.write_text("".join(f'"{name}",\n' for name in sorted(names) if name.startswith("vkCmd")))


if __name__ == "__main__":
    main()
