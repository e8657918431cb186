"""Checks which folder may import which, in Python and Cython files alike."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

MAY_IMPORT = {
    "codec_ext": (),
    "protocol": ("codec_ext",),
    "sender": ("codec_ext", "protocol"),
    "receiver": ("codec_ext", "protocol"),
    "configs": (),
    "backcloth": ("codec_ext", "protocol", "sender", "receiver", "configs"),
}
OURS = {*MAY_IMPORT, "benchmarks", "tests"}

# The coders take numpy and the standard library, less its clocks and its input and output.
CODEC_LIBRARIES = {"numpy", "cython", "cpython", "libc", *sys.stdlib_module_names} - {
    *("asyncio", "datetime", "io", "logging", "pathlib", "select", "socket", "subprocess", "time")
}

# The protocol uses codec_ext for its kernels only: it carries coded frames unopened.
NOT_KERNELS = re.compile(r"codec_ext\.(hybrid|classic|dpcm|adrc|pyramid|memory|frame|picture)\b")

_FROM = re.compile(r"^[ \t]*from ([\w.]+) c?import (\([^)]*\)|.*)", re.MULTILINE)
_PLAIN = re.compile(r"^[ \t]*c?import ([\w., ]+?) *(?:#.*)?$", re.MULTILINE)


def imported_names(source: str) -> Iterator[str]:
    """Yield the dotted name of everything that a file imports or cimports."""
    for module, names in _FROM.findall(source):
        yield from (f"{module}.{name}" for name in re.findall(r"\w+", names))
    for names in _PLAIN.findall(source):
        yield from (name.split()[0] for name in names.split(","))


def is_allowed(folder: str, name: str) -> bool:
    """Say whether a file in `folder` may import `name`. A relative import stays in its folder."""
    top = name.partition(".")[0] or folder
    if top not in OURS:
        return folder != "codec_ext" or top in CODEC_LIBRARIES
    if folder == "protocol" and NOT_KERNELS.match(name):
        return False
    return top == folder or top in MAY_IMPORT[folder]


def main() -> int:
    breaches = [
        f"{path}: {folder} may not import {name}"
        for folder in MAY_IMPORT
        for path in sorted(Path(folder).rglob("*"))
        if path.suffix in (".py", ".pyi", ".pyx", ".pxd", ".pxi")
        for name in imported_names(path.read_text(encoding="utf-8"))
        if not is_allowed(folder, name)
    ]
    print("\n".join(breaches) or "The import rules hold.")
    return bool(breaches)


if __name__ == "__main__":
    sys.exit(main())
