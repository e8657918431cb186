"""The recipe of docs/outputs.md, in two network namespaces."""

import contextlib
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks.live import namespaces
from benchmarks.live.namespaces import Host, Network
from benchmarks.live.processes import Process

CONFIGURATION = Path(__file__).resolve().parents[2] / "docs" / "janus"
_BOTH = ("--code", "k7mq-x4tz-k7mq", "--no-window")


@dataclass(frozen=True)
class Stage:
    near: Host  # sends
    far: Host  # receives, and runs Janus and the viewers
    receiver: Process
    janus: Process


def obstacle() -> str | None:
    return namespaces.obstacle() if shutil.which("janus") else "Janus is not installed"


@contextlib.contextmanager
def stage(*sender_flags: object) -> Iterator[Stage]:
    """Janus is fed and asked on loopback. Its WebRTC avoids loopback, and takes the cable's end."""
    with Network() as network, contextlib.ExitStack() as running:
        near, far = network.pair()
        janus = running.enter_context(Process(["janus", "--configs-folder", CONFIGURATION], far))
        janus.expect("WebSockets thread started")
        output = ("--output", "rtp://127.0.0.1:5004")
        receiver = Process.module("backcloth", "receive", *_BOTH, *output, host=far)
        running.enter_context(receiver)
        address = receiver.expect(r"backcloth send (\S+)")[1]
        sender = Process.module("backcloth", "send", address, *_BOTH, *sender_flags, host=near)
        running.enter_context(sender)
        receiver.expect("Connected")
        yield Stage(near, far, receiver, janus)
