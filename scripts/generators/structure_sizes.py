#!/usr/bin/env python3
"""Writes the switch cases that give the size of each structure in the chains that the layer edits.

The structures of provisional and platform extensions are not in vulkan_core.h, so each is declared anew from the
registry, and its sType is given as a number.
"""

import argparse
import re
from pathlib import Path
from typing import Optional
from xml.etree import ElementTree

EDITED = {"VkDeviceCreateInfo", "VkBufferCreateInfo", "VkMemoryAllocateInfo", "VkSubmitInfo", "VkImageCreateInfo",
          "VkDependencyInfo", "VkSubpassDependency2"}
C_TYPES = {"char", "float", "int", "size_t", "int32_t", "int64_t", "uint8_t", "uint16_t", "uint32_t", "uint64_t"}


def structure_types(registry: ElementTree.Element) -> dict[str, int]:
    values = {enum.attrib["name"]: int(enum.attrib["value"])
              for enum in registry.iterfind("enums[@name='VkStructureType']/enum[@value]")}
    for owner in (*registry.iterfind("feature"), *registry.iterfind("extensions/extension")):
        for enum in owner.iterfind("require/enum[@extends='VkStructureType'][@offset]"):
            extension = int(enum.get("extnumber") or owner.attrib["number"])
            values[enum.attrib["name"]] = 1_000_000_000 + (extension - 1) * 1000 + int(enum.attrib["offset"])
    return values


def stand_in(struct: ElementTree.Element, known_types: set[str]) -> Optional[str]:
    """The members of a structure of the same size, or None if that takes a platform's own header."""
    members: list[str] = []
    for member in struct.iterfind("member"):
        kind, name = member.find("type"), member.find("name")
        if kind is None or name is None or "[" in (name.tail or "") or ":" in (name.tail or ""):
            return None
        is_pointer = "*" in (kind.tail or "")
        if not is_pointer and kind.text not in known_types:
            return None
        members.append(f"{'void*' if is_pointer else kind.text} m{len(members)};")
    return " ".join(members)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("registry", "header", "output"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()

    registry = ElementTree.parse(args.registry).getroot()
    numbers = structure_types(registry)
    header = args.header.read_text(encoding="utf-8")
    declared = set(re.findall(r"^(?:typedef .*|\}) (\w+);", header, re.MULTILINE))
    declared |= set(re.findall(r"^VK_DEFINE\w+HANDLE\((\w+)\)", header, re.MULTILINE))
    cases = {}
    for struct in registry.iterfind("types/type[@structextends]"):
        tag = struct.find("member[@values]")
        extended = set(struct.attrib["structextends"].split(","))
        if tag is None or tag.get("values") not in numbers or not EDITED & extended:
            continue
        number = numbers[tag.attrib["values"]]
        if struct.get("name") in declared:
            cases[number] = f"return sizeof({struct.get('name')});"
        elif members := stand_in(struct, declared | C_TYPES):
            cases[number] = f"{{ struct StandIn {{ {members} }}; return sizeof(StandIn); }}"
    args.output.write_text("".join(f"case {number}: {body}\n" for number, body in cases.items()))


if __name__ == "__main__":
    main()
