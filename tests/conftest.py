"""Fixtures for the whole suite."""

import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The same examples on every run, and no verdict that depends on the machine's speed.
settings.register_profile(
    "repeatable", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")


@pytest.fixture(autouse=sys.platform == "win32")
def without_posix(monkeypatch):
    """Skip a test at the point where it asks for something that Windows lacks."""

    def skip(*_, **__):
        pytest.skip("needs named pipes, terminals or process groups of POSIX")

    for name in ("os.mkfifo", "os.openpty", "benchmarks.live.processes.Process.__init__"):
        monkeypatch.setattr(name, skip, raising=False)


@pytest.fixture(scope="session")
def clips():
    """The folder of real clips: BACKCLOTH_CLIPS, or ../shared/clips beside the checkout."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "clips"
    folder = Path(os.environ.get("BACKCLOTH_CLIPS") or beside)
    if not folder.is_dir():
        pytest.skip(f"there are no clips in {folder}; BACKCLOTH_CLIPS names another folder")
    return folder
