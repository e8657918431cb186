"""Count the instructions that each NEON kernel executes, over those of its AVX2 twin.

    python -m benchmarks.instructions

Needs an x86-64 Linux with gcc, gcc-aarch64-linux-gnu and qemu-user. A count is not a time.
"""

import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from benchmarks.table import print_table

ROOT = Path(__file__).parents[1]
SIZES = (4, 8, 16, 32, 64)
MOST_RATIO = 2.5


def calls_in(trace: Iterable[str]) -> list[int]:
    """Return the length of each call of a kernel, from qemu's line for every instruction."""
    lengths: list[int] = []
    inside = False
    for line in trace:
        function = line.split()[-1].partition(".")[0]
        if re.fullmatch(r"[a-z]\w+_(avx2|neon)", function) and not inside:
            lengths.append(0)
            inside = True
        elif function.startswith(("main", "trace", "run_")):
            inside = False
        if inside:  # what the kernel calls, such as memcpy, counts too
            lengths[-1] += 1
    return lengths


def count(compiler: str, *emulator: str) -> Counter[tuple[str, int]]:
    """Return the instructions by kernel and block size."""
    sources = [ROOT / "tests/codec_ext/kernels/check.c", *ROOT.glob("codec_ext/kernels/*.c")]
    usage = subprocess.run([emulator[0], "-h"], capture_output=True, text=True).stdout
    stepping = "-one-insn-per-tb" if "-one-insn-per-tb" in usage else "-singlestep"
    with tempfile.TemporaryDirectory() as folder:
        program, log = Path(folder, "check"), Path(folder, "log")
        flags = ["-O3", "-fwrapv", "-static", f"-I{ROOT}"]
        subprocess.run([compiler, *flags, *sources, "-o", program], check=True)
        names = subprocess.check_output(
            [*emulator, stepping, "-d", "exec,nochain", "-D", log, program, "--trace"], text=True
        )
        with log.open() as trace:
            lengths = calls_in(trace)
    counts: Counter[tuple[str, int]] = Counter()
    for line, length in zip(names.splitlines(), lengths, strict=True):
        name, size = line.split()
        counts[name, int(size)] += length
    return counts


def main() -> int:
    avx2 = count("gcc", "qemu-x86_64", "-cpu", "max")
    neon = count("aarch64-linux-gnu-gcc", "qemu-aarch64")
    rows = [
        [name, *(f"{neon[name, size] / avx2[name, size]:.2f}" for size in SIZES)]
        for name in dict.fromkeys(name for name, _ in avx2)
    ]
    print_table(["kernel", *(f"{size}x{size}" for size in SIZES)], rows)
    worst = max(neon[key] / avx2[key] for key in avx2)
    print(f"The largest ratio is {worst:.2f}, and the limit {MOST_RATIO}.")
    return int(worst > MOST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
