"""Compiles and links every extension module for macOS on arm64 and for Windows, with Zig's Clang.

It takes the C that `make install` left, and this machine's Python headers. So it finds what the
other systems' C libraries and type sizes refuse. It does not run the result, and it is not MSVC.
"""

import re
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setup import GCC_FLAGS, JOBS, extension_of

WORK = Path("build/cross")
ZIG = str(Path("build/tools/ziglang/zig").resolve())
MINGW = "x86_64-w64-mingw32-gcc"

# What MSVC refuses in C, and what loses half of a pointer where `long` has 32 bits.
ERRORS = ["vla", "pointer-arith", "gnu-statement-expression", "gnu-case-range", "gnu-empty-struct"]
ERRORS += ["incompatible-pointer-types", "pointer-to-int-cast", "int-to-pointer-cast"]
FLAGS = [*GCC_FLAGS, "-O0", "-g0", "-DNDEBUG", "-I.", "-fno-sanitize=undefined"]
FLAGS += ["-fno-stack-protector"]  # both would need a runtime library
FLAGS += [f"-Werror={name}" for name in ERRORS]
# Cython's own loops over a const array drop the qualifier, which every compiler accepts.
FLAGS += ["-Wno-incompatible-pointer-types-discards-qualifiers"]

# In place of the pyconfig.h that comes with each system's Python.
SHARED_CONFIG = (
    "HAVE_ERRNO_H HAVE_STDDEF_H HAVE_SYS_TYPES_H HAVE_WCHAR_H STDC_HEADERS SIZEOF_INT=4 "
    "SIZEOF_LONG_LONG=8 SIZEOF_SIZE_T=8 SIZEOF_VOID_P=8 ALIGNOF_SIZE_T=8"
)
TARGETS = {
    "aarch64-macos": "HAVE_PTHREAD_H HAVE_SSIZE_T HAVE_UNISTD_H SIZEOF_LONG=8 SIZEOF_WCHAR_T=4",
    "x86_64-windows": "HAVE_DECLSPEC_DLL MS_WIN64 MS_WINDOWS NT_THREADS Py_ENABLE_SHARED "
    "SIZEOF_LONG=4 SIZEOF_WCHAR_T=2",
}


def run(*words: object) -> str:
    result = subprocess.run([str(word) for word in words], capture_output=True, text=True)
    if result.returncode:
        sys.exit(f"{' '.join(map(str, words))}\n{result.stderr}")
    return result.stdout


def copy_headers(target: str) -> None:
    folder = WORK / target / "include"
    shutil.copytree(sysconfig.get_path("include"), folder, dirs_exist_ok=True)
    settings = (word.partition("=") for word in f"{SHARED_CONFIG} {TARGETS[target]}".split())
    lines = (f"#define {name} {value or 1}\n" for name, _, value in settings)
    (folder / "pyconfig.h").write_text("".join(lines))


def build(target: str, path: Path) -> None:
    extension = extension_of(path)
    stem, compiler = WORK / target / extension.name, [ZIG, "cc", "-target", target]
    sources = [Path("build/cython", path.with_suffix(".c")), *map(Path, extension.sources[1:])]
    objects = [f"{stem}.{source.stem}.o" for source in sources]
    includes = [f"-I{path.parent}", f"-I{WORK / target / 'include'}"]
    for source, output in zip(sources, objects, strict=True):
        run(*compiler, *FLAGS, *includes, "-c", source, "-o", output)
    if "windows" in target:  # Python's functions come from its DLL, and all else must be found
        names = set(re.findall(r" (?:__imp_)?(_?Py\w+)", run("nm", "--undefined-only", *objects)))
        Path(f"{stem}.def").write_text("\n".join(["LIBRARY python3.dll", "EXPORTS", *names]))
        run(ZIG, "dlltool", "-m", "i386:x86-64", "-d", f"{stem}.def", "-l", f"{stem}.a")
        # Zig would first spend minutes on compiling MinGW's runtime, which Debian has ready.
        run(MINGW, "-shared", *objects, f"{stem}.a", "-lucrt", "-o", f"{stem}.dll")
    else:
        python_later = ["-undefined", "dynamic_lookup"]
        run(*compiler, *FLAGS, "-shared", *python_later, *objects, "-o", f"{stem}.dylib")


def main() -> None:
    modules = sorted(Path("codec_ext").rglob("*.pyx"))
    for target in TARGETS:
        copy_headers(target)
        with ThreadPoolExecutor(JOBS) as pool:
            list(pool.map(build, [target] * len(modules), modules))
        print(f"{len(modules)} modules compile and link for {target}.", flush=True)


if __name__ == "__main__":
    main()
