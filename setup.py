"""Builds every Cython module under codec_ext. All else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = bool(os.environ.get("BACKCLOTH_CHECKED"))  # bounds checks on, for fuzzing


class BuildExt(build_ext):
    """Adds the flags that only GCC and Clang know."""

    def build_extensions(self) -> None:
        if self.compiler.compiler_type != "msvc":
            for extension in self.extensions:
                # No fused multiply-add: the encoder then decides alike on every CPU.
                extension.extra_compile_args += ["-O3", "-ffp-contract=off"]
                extension.extra_compile_args += ["-g"] if CHECKED else ["-g0"]
        super().build_extensions()


extensions = [
    Extension(".".join(path.with_suffix("").parts), [path.as_posix()], include_dirs=["."])
    for path in sorted(Path("codec_ext").rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/checked" if CHECKED else "build/cython",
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
