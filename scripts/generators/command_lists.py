#!/usr/bin/env python3
"""Writes the sorted names of the commands of one kind. The name of the output says which."""

import argparse
from pathlib import Path
from xml.etree import ElementTree

# They use no memory that the application can bind to a buffer or an image. The last writes only attachments, for which
# their resolve operations stand.
ACTIONS_THAT_TOUCH_NOTHING = {
    "vkCmdBeginGpaSessionAMD", "vkCmdControlVideoCodingKHR", "vkCmdCopyAccelerationStructureNV",
    "vkCmdCopyGpaSessionResultsAMD", "vkCmdEndGpaSessionAMD", "vkCmdResetQueryPool", "vkCmdSetCheckpointNV",
    "vkCmdSetPerformanceMarkerINTEL", "vkCmdWriteAccelerationStructuresPropertiesNV", "vkCmdBeginCustomResolveEXT"}


def is_harmless(command: ElementTree.Element) -> bool:
    """It cannot order one indirect copy after another, so it ends no CallGroup."""
    # No CallGroup is open inside a render pass. A command that the registry gives no tasks may do anything.
    return command.get("renderpass") == "inside" or "synchronization" not in command.get("tasks", "synchronization")


def may_touch(command: ElementTree.Element) -> bool:
    """It may read or write what an indirect copy does."""
    return "action" in command.get("tasks", "") and command.findtext("proto/name") not in ACTIONS_THAT_TOUCH_NOTHING


KINDS = {"harmless_commands": is_harmless, "touching_commands": may_touch}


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
