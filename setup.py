"""Builds every Cython module under codec_ext. All else is in pyproject.toml."""

import contextlib
import os
import platform
import sys
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Distribution, Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

CHECKED = bool(os.environ.get("BACKCLOTH_CHECKED"))  # bounds checks on, for fuzzing
JOBS = os.cpu_count() or 1
KERNELS = Path("codec_ext/kernels")
# No fused multiply-add: the encoder then decides alike on every CPU.
# Wrapping: sums of damaged values may overflow, and CFLAGS hides Python's flag.
GCC_FLAGS = ["-ffp-contract=off", "-fno-math-errno", "-fwrapv"]
OPTIMISATION = os.environ.get("BACKCLOTH_OPTIMISATION", "-O1 -g" if CHECKED else "-O3 -g0").split()

INSTALL_TOOLS = {
    "darwin": "xcode-select --install",
    "win32": "winget install Microsoft.VisualStudio.2022.BuildTools --override "
    '"--passive --wait --add Microsoft.VisualStudio.Workload.VCTools --includeRecommended"',
    "debian": "sudo apt install gcc python3-dev",
    "fedora": "sudo dnf install gcc python3-devel",
    "arch": "sudo pacman -S gcc",
    "suse": "sudo zypper install gcc python3-devel",
}


class BuildExt(build_ext):
    """Compiles in parallel, and adds the flags that only GCC and Clang know."""

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or JOBS
        if self.editable_mode:  # pip's temporary folders would make every build a full one
            self.build_lib, self.build_temp = "build/editable/lib", "build/editable/temp"

    def build_extensions(self) -> None:
        if self.compiler.compiler_type != "msvc":
            for extension in self.extensions:
                extension.extra_compile_args += GCC_FLAGS + OPTIMISATION
        super().build_extensions()


def extension_of(path: Path) -> Extension:
    """The C kernels are linked once, into their table. Other modules call them through it."""
    sources = [path, *sorted(KERNELS.glob("*.c"))] if path == KERNELS / "table.pyx" else [path]
    return Extension(
        ".".join(path.with_suffix("").parts),
        [source.as_posix() for source in sources],
        depends=[header.as_posix() for header in sorted(path.parent.glob("*.h"))],
        include_dirs=["."],
    )


def check_compiler() -> None:
    """Build an empty module, so that a missing tool is named before minutes of other work."""
    with tempfile.TemporaryDirectory() as folder:
        probe = Path(folder, "probe.c")
        probe.write_text("#include <Python.h>\nPyMODINIT_FUNC PyInit_probe(void) { return 0; }\n")
        command = build_ext(Distribution({"ext_modules": [Extension("probe", [str(probe)])]}))
        command.build_lib = command.build_temp = folder
        command.ensure_finalized()
        try:
            command.run()
        except (BaseError, CCompilerError, OSError) as error:
            sys.exit(
                f"{error}\n\nBackcloth needs a C compiler and Python's headers. To install them:"
                f"\n\n    {install_command()}\n"
            )


def install_command() -> str:
    systems = [sys.platform]
    with contextlib.suppress(OSError):
        release = platform.freedesktop_os_release()
        systems += [release["ID"], *release.get("ID_LIKE", "").split()]
    known = (INSTALL_TOOLS[system] for system in systems if system in INSTALL_TOOLS)
    return next(known, f"{INSTALL_TOOLS['debian']}  # or this system's own form of that")


if __name__ == "__main__":  # on Windows and macOS, Cython's workers import this file
    check_compiler()
    setup(
        ext_modules=cythonize(
            [extension_of(path) for path in sorted(Path("codec_ext").rglob("*.pyx"))],
            build_dir="build/checked" if CHECKED else "build/cython",
            nthreads=JOBS,
            compiler_directives={
                "language_level": 3,
                "boundscheck": CHECKED,
                "initializedcheck": CHECKED,
                "wraparound": False,
                "cdivision": True,
                "auto_pickle": False,
            },
        ),
        cmdclass={"build_ext": BuildExt},
    )
