#!/usr/bin/env python3
"""Writes the switch cases that give the size of each structure that extends a device or buffer create info."""

import argparse
import re
from pathlib import Path
from xml.etree import ElementTree

EDITED = {"VkDeviceCreateInfo", "VkBufferCreateInfo"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("registry", "header", "output"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()

    declared = set(re.findall(r"^typedef struct (\w+) \{", args.header.read_text(encoding="utf-8"), re.MULTILINE))
    cases = {}
    for struct in ElementTree.parse(args.registry).iterfind("types/type[@structextends]"):
        tag = struct.find("member[@values]")
        extended = set(struct.get("structextends", "").split(","))
        if tag is not None and struct.get("name") in declared and EDITED & extended:
            cases[tag.get("values")] = struct.get("name")
    args.output.write_text("".join(f"case {tag}: return sizeof({name});\n" for tag, name in cases.items()))


if __name__ == "__main__":
    main()
