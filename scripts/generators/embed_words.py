#!/usr/bin/env python3
"""Writes the 32-bit words of a SPIR-V file as the body of an array initializer."""

import array
import sys
from pathlib import Path

OP_STORE = 62
ALIGNED = 0x2
HEADER_WORDS = 5
# No buffer reference of ours declares more.
WIDEST_ALIGNMENT = 8


def limit_alignments(words: "array.array[int]") -> None:
    """When glslang 16 stores a whole structure, it claims for each member the alignment of its offset, whatever that of
    the structure. A driver may rely on the claim."""
    at = HEADER_WORDS
    while at < len(words):
        length, opcode = divmod(words[at], 1 << 16)
        if opcode == OP_STORE and length > 4 and words[at + 3] & ALIGNED:
            words[at + 4] = min(words[at + 4], WIDEST_ALIGNMENT)
        at += length


def main() -> None:
    source, target = map(Path, sys.argv[1:])
    words = array.array("I", source.read_bytes())
    limit_alignments(words)
    target.write_text("".join(f"{word:#x}u,\n" for word in words))


if __name__ == "__main__":
    main()
