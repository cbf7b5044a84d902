"""Gathers the licence notices of what is linked or embedded, from the packages that this build uses."""

import argparse
import json
import re
import sys
from pathlib import Path
from typing import Optional
from xml.etree import ElementTree

RULE = "=" * 80


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace").strip()


def first_of(candidates: list[Path]) -> Optional[Path]:
    return next((path for path in candidates if path.is_file()), None)


def package_notice(title: str, names: list[str], prefixes: list[Path]) -> str:
    found = first_of([prefix / folder / name / "copyright"
                      for prefix in prefixes for name in names for folder in ("share/doc", "share")])
    if found:
        return read(found)
    print(f"warning: no licence notice of {title} is installed; add it before you pass a package on", file=sys.stderr)
    return "Its notice was not installed where this was built."


def specification_notice(registry: Path) -> str:
    version = json.loads(read(registry / "validusage.json"))["version info"]["api version"]
    holder = (ElementTree.parse(registry / "vk.xml").findtext("comment") or "").strip()
    return (f"Messages quote the Vulkan specification {version}, as validusage.json of its registry has it, with the\n"
            "markup removed. The specification's sources are under CC-BY-4.0\n"
            f"(https://creativecommons.org/licenses/by/4.0/legalcode). The registry says:\n\n{holder}")


def referred_licences(text: str, prefixes: list[Path]) -> list[tuple[str, str]]:
    """Debian's notices point to the texts of common licences, which another system lacks."""
    names = sorted(set(re.findall(r"common-licenses/([A-Za-z0-9.-]*[A-Za-z0-9])", text)))
    files = {name: first_of([prefix / "share/common-licenses" / name for prefix in prefixes]) for name in names}
    return [(f"Licence text: {name}", read(file)) for name, file in files.items() if file]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("--registry", type=Path, required=True)
    parser.add_argument("--prefixes", type=Path, nargs="+", required=True)
    parser.add_argument("--package", nargs="+", action="append", default=[], help="a title, and the package's names")
    options = parser.parse_args()

    sections = [("The Vulkan specification", specification_notice(options.registry))]
    sections += [(title, package_notice(title, names, options.prefixes)) for title, *names in options.package]
    sections += referred_licences("\n".join(text for _, text in sections), options.prefixes)
    body = "".join(f"\n{RULE}\n{title}\n{RULE}\n\n{text}\n" for title, text in sections)
    options.output.write_text("Copyguard contains parts of these works.\n" + body, encoding="utf-8")


if __name__ == "__main__":
    main()
