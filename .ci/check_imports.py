"""Checks which folder may import which, in Python and Cython files alike, and folder sizes."""

import re
import sys
from collections import Counter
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

# What defines the hybrid format, and its decoder, must stand without the encoder.
NEVER_IMPORTS = {
    "codec_ext/hybrid/common": ("codec_ext.hybrid.encoder", "codec_ext.hybrid.decoder"),
    "codec_ext/hybrid/decoder": ("codec_ext.hybrid.encoder",),
}
SOURCES = (".py", ".pyi", ".pyx", ".pxd", ".pxi")
MAX_MODULES = 20

_FROM = re.compile(r"^[ \t]*from ([\w.]+) c?import (\([^)]*\)|.*)", re.MULTILINE)
_PLAIN = re.compile(r"^[ \t]*c?import ([\w., ]+?) *(?:#.*)?$", re.MULTILINE)


def imported_names(source: str) -> Iterator[str]:
    """Yield the dotted name of everything that a file imports or cimports."""
    for module, names in _FROM.findall(source):
        yield from (f"{module}.{name}" for name in re.findall(r"\w+", names))
    for names in _PLAIN.findall(source):
        yield from (name.split()[0] for name in names.split(","))


def is_allowed(path: Path, name: str) -> bool:
    """Say whether a file may import `name`. A relative import stays in its folder."""
    if any(
        path.is_relative_to(inner) and name.startswith(banned)
        for inner, banned in NEVER_IMPORTS.items()
    ):
        return False
    folder = path.parts[0]
    top = name.partition(".")[0] or folder
    if top not in OURS:
        return folder != "codec_ext" or top in CODEC_LIBRARIES
    if folder == "protocol" and NOT_KERNELS.match(name):
        return False
    return top == folder or top in MAY_IMPORT[folder]


def crowded_folders() -> Iterator[str]:
    """Yield a complaint for each folder of too many modules. A .pyx and its .pxd are one."""
    modules = {
        path.with_suffix("")
        for folder in OURS
        for path in Path(folder).rglob("*")
        if path.suffix in (*SOURCES, ".c", ".h") and path.stem != "__init__"
    }
    for folder, count in sorted(Counter(module.parent for module in modules).items()):
        if count > MAX_MODULES:
            yield f"{folder}: {count} modules, and a folder may have {MAX_MODULES}"


def main() -> int:
    breaches = [
        f"{path} may not import {name}"
        for folder in MAY_IMPORT
        for path in sorted(Path(folder).rglob("*"))
        if path.suffix in SOURCES
        for name in imported_names(path.read_text(encoding="utf-8"))
        if not is_allowed(path, name)
    ]
    breaches += crowded_folders()
    print("\n".join(breaches) or "The import rules hold.")
    return bool(breaches)


if __name__ == "__main__":
    sys.exit(main())
