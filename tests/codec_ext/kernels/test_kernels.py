"""Builds and runs check.c, which holds every vector kernel to its plain twin."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ROOT = HERE.parents[2]


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler called cc")
def test_every_kernel_equals_its_plain_twin(tmp_path):
    kernels, program = ROOT / "codec_ext/kernels", tmp_path / "check"
    sources = [HERE / "check.c", *kernels.glob("*.c")]
    subprocess.run(["cc", "-O2", f"-I{ROOT}", *sources, "-o", program], check=True)
    result = subprocess.run([program], capture_output=True, text=True, timeout=60)
    assert result.returncode == 0, result.stdout
    picked = re.findall(r"kernels->(\w+) = PICK", "".join(map(Path.read_text, sources)))
    assert sorted(line.split()[0] for line in result.stdout.splitlines()) == sorted(picked)
