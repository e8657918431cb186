"""A user's files that have the names of our packages."""

import subprocess
import sys

import pytest

from backcloth.siblings import ALL


@pytest.fixture
def run_python(tmp_path):
    for name in ALL:
        (tmp_path / f"{name}.py").write_text("MINE = True\n")
    return lambda *words: subprocess.run(
        [sys.executable, *words], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )


def test_a_script_named_sender_can_use_the_library(run_python, tmp_path):
    script = "import backcloth\nbackcloth.Encoder(64, 48)\nprint(backcloth.Sender.__name__)\n"
    (tmp_path / "sender.py").write_text(script)
    result = run_python("sender.py")
    assert (result.stdout, result.stderr) == ("Sender\n", "")


def test_the_command_runs_in_a_folder_of_such_files(run_python):
    assert "satellite" in run_python("-m", "backcloth", "presets").stdout


def test_a_module_that_the_user_has_imported_is_named_only_if_it_is_in_the_way(run_python):
    script = "import protocol, backcloth; backcloth.Encoder; print(protocol.MINE); backcloth.Sender"
    result = run_python("-c", script)
    assert result.stdout == "True\n"
    assert "protocol.py has been imported under that name" in result.stderr
