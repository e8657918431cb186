"""Fixtures that run the real commands, each in a process of its own."""

import contextlib
import socket
import sys

import pytest

from benchmarks.live.namespaces import Network, obstacle
from benchmarks.live.processes import Process


@pytest.fixture
def start(tmp_path):
    """Starts `backcloth` with no display. No process may print a traceback."""
    environment = {"XDG_STATE_HOME": str(tmp_path), "DISPLAY": "", "WAYLAND_DISPLAY": ""}
    started = []

    def start(command, *flags, host=None, source="scene", audio=False):
        words = [sys.executable, "-m", "backcloth", command, *flags]
        if command != "receive":
            words += ["--size", "160x120", "--fps", "10", *(["--source", source] if source else [])]
        words += [] if audio else ["--no-audio"]
        started.append(running.enter_context(Process(words, host, environment)))
        return started[-1]

    with contextlib.ExitStack() as running:
        yield start
    for process in started:
        assert "Traceback" not in process.output


@pytest.fixture
def address():
    """A free port on loopback."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture
def network():
    if reason := obstacle():
        pytest.skip(reason)
    with Network() as network:
        yield network
