#!/usr/bin/env python3
"""Writes the shape of each SPIR-V instruction, from SPIRV-Headers' grammar.

src/features/shaders/spirv/grammar.cpp explains the letters.
"""

import argparse
import json
import string
from pathlib import Path
from typing import Any

FIXED_LETTERS = {"IdResultType": "t", "IdResult": "r", "LiteralString": "s",
                 # The width of what follows depends on a type or on another opcode.
                 "LiteralContextDependentNumber": "x", "LiteralSpecConstantOpInteger": "x",
                 "PairLiteralIntegerIdRef": "x"}
GROUPS = {"Annotation": "Annotation", "Atomic": "Atomic", "Conversion": "Conversion", "Image": "Image",
          "Type-Declaration": "Type"}


class Grammar:
    def __init__(self, path: Path) -> None:
        grammar = json.loads(path.read_text(encoding="utf-8"))
        self.instructions = {each["opcode"]: each for each in reversed(grammar["instructions"])}
        self.kinds = {kind["kind"]: kind for kind in grammar["operand_kinds"]}
        free = {"BitEnum": iter(string.ascii_uppercase), "ValueEnum": iter(string.digits)}
        self.enum_letters = {name: next(free[kind["category"]]) for name, kind in self.kinds.items()
                             if any(each.get("parameters") for each in kind.get("enumerants", []))}

    def letters(self, operand: dict[str, Any]) -> str:
        name = operand["kind"]
        kind = self.kinds[name]
        if name in FIXED_LETTERS:
            return FIXED_LETTERS[name]
        if kind["category"] == "Composite":
            return "".join(self.letters({"kind": base}) for base in kind["bases"])
        if kind["category"] == "Id":
            return "p" if operand.get("name", "").strip("'") == "Pointer" else "i"
        return self.enum_letters.get(name, "l")

    def shape(self, operands: list[dict[str, Any]]) -> str:
        return "".join(("*" if each.get("quantifier") == "*" else "") + self.letters(each) for each in operands)

    def opcode_rows(self) -> list[str]:
        return [f'{{{opcode}, Group::{GROUPS.get(each["class"], "Other")}, "{each["opname"]}", '
                f'"{self.shape(each.get("operands", []))}"}},' for opcode, each in sorted(self.instructions.items())]

    def parameter_rows(self) -> list[str]:
        rows = {(letter, int(str(each["value"]), 0)): self.shape(each["parameters"])
                for name, letter in self.enum_letters.items() for each in self.kinds[name]["enumerants"]
                if each.get("parameters")}
        return [f"{{'{letter}', {value}U, \"{shape}\"}}," for (letter, value), shape in sorted(rows.items())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("grammar", "output"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()

    grammar = Grammar(args.grammar)
    lines = ["constexpr Opcode kOpcodes[] = {", *grammar.opcode_rows(), "};",
             "constexpr Enumerant kEnumerants[] = {", *grammar.parameter_rows(), "};"]
    args.output.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
