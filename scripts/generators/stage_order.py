#!/usr/bin/env python3
"""Writes, for each bit of VkPipelineStageFlags2, the stages that it stands for and those logically before and after."""

import argparse
from pathlib import Path
from xml.etree import ElementTree


def stage_bits(registry: ElementTree.Element) -> dict[str, int]:
    kind = "VkPipelineStageFlagBits2"
    enums = [*registry.iterfind(f"enums[@name='{kind}']/enum"), *registry.iterfind(f".//enum[@extends='{kind}']")]
    bits = {enum.attrib["name"]: int(enum.attrib["bitpos"]) for enum in enums if enum.get("bitpos")}
    return bits | {enum.attrib["name"]: bits[enum.attrib["alias"]] for enum in enums if enum.get("alias") in bits}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("registry", "output"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()

    registry = ElementTree.parse(args.registry).getroot()
    bits = stage_bits(registry)
    groups = {bits[stage.attrib["name"]]: [bits[name] for name in group.attrib["stage"].split(",") if name in bits]
              for stage in registry.iterfind("sync/syncstage") for group in stage.iterfind("syncequivalent")}

    def members(bit: int) -> set[int]:
        return {leaf for member in groups[bit] for leaf in members(member)} if bit in groups else {bit}

    ordered: set[tuple[int, int]] = set()
    for pipeline in registry.iterfind("sync/syncpipeline"):
        stages = [stage for stage in pipeline if stage.text in bits]
        line = [bits[stage.text or ""] for stage in stages if stage.get("order") != "None"]
        pairs = [(early, late) for index, early in enumerate(line) for late in line[index + 1:]]
        pairs += [(bits[stage.text or ""], late) for stage in stages if bits.get(stage.get("before", "")) in line
                  for late in line[line.index(bits[stage.attrib["before"]]):]]
        ordered |= {(a, b) for early, late in pairs for a in members(early) for b in members(late)}

    rows = []
    for bit in range(64):
        own = members(bit)
        sets = (own, own | {a for a, b in ordered if b in own}, own | {b for a, b in ordered if a in own})
        rows.append("{" + ", ".join(f"{sum(1 << member for member in each):#x}" for each in sets) + "},\n")
    args.output.write_text("".join(rows))


if __name__ == "__main__":
    main()
