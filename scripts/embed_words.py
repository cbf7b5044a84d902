#!/usr/bin/env python3
"""Writes a SPIR-V file's words as the body of an array initializer."""

import struct
import sys
from pathlib import Path


def main() -> None:
    source, output = map(Path, sys.argv[1:])
    output.write_text("".join(f"{word:#x},\n" for (word,) in struct.iter_unpack("<I", source.read_bytes())))


if __name__ == "__main__":
    main()
