"""Builds every Cython module under codec_ext. All else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = bool(os.environ.get("BACKCLOTH_CHECKED"))  # bounds checks on, for fuzzing
JOBS = os.cpu_count() or 1
KERNELS = Path("codec_ext/kernels")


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
                # No fused multiply-add: the encoder then decides alike on every CPU.
                # Wrapping: sums of damaged values may overflow, and CFLAGS hides Python's flag.
                extension.extra_compile_args += ["-ffp-contract=off", "-fno-math-errno", "-fwrapv"]
                extension.extra_compile_args += ["-O1", "-g"] if CHECKED else ["-O3", "-g0"]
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


if __name__ == "__main__":  # on Windows and macOS, Cython's workers import this file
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
