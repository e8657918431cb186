"""Carries UDP on loopback across a link. It is a process of its own, so that it keeps time."""

import asyncio
import json
import random
import selectors
import socket
import sys
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.live.versus_chromium.links import WARM_UP_S, Bottleneck, Link

_IP_UDP_BYTES = 28
_SEGMENT_BYTES = 1500
_NOTICING_LOSS_S = 0.15  # about a round trip through a full queue


class SharedPath:
    """Counts what each flow offers to the bottleneck after the warm-up, and what overflows."""

    def __init__(self, link: Link, traces: Path) -> None:
        self.link = link
        self.offered_bytes, self.dropped_bytes = Counter[str](), Counter[str]()
        self.began = asyncio.Event()
        self._began_at = 0.0
        self._forward = Bottleneck(link, traces)
        self._backward = Bottleneck(link, traces) if link.symmetric else None
        self._random = random.Random(1)

    def carry(self, flow: str | None, size: int, deliver: Callable[[], object]) -> bool:
        """Return whether the packet will arrive. With no `flow`, it is on the way back."""
        if not self.began.is_set():
            self._began_at = time.monotonic()
            self.began.set()
            print(f"first packet {self._began_at}", flush=True)
        now = time.monotonic() - self._began_at
        bottleneck = self._forward if flow else self._backward
        passed_at = bottleneck.admit(size, now) if bottleneck else now
        if flow and now >= WARM_UP_S:
            self.offered_bytes[flow] += size
            self.dropped_bytes[flow] += size if passed_at is None else 0
        if passed_at is None or self._random.random() < self.link.loss:
            return False
        asyncio.get_running_loop().call_at(self._began_at + passed_at + self.link.delay_s, deliver)
        return True


def forward(path: SharedPath, flow: str, receiver_port: int) -> int:
    """Return a port that leads to the receiver. Its answers go to whoever last sent there."""
    port, receiver = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), ("127.0.0.1", receiver_port)
    port.bind(("127.0.0.1", 0))
    sender = receiver

    def on_datagram() -> None:
        nonlocal sender
        datagram, origin = port.recvfrom(65_535)
        size = len(datagram) + _IP_UDP_BYTES
        if origin == receiver:
            path.carry(None, size, partial(port.sendto, datagram, sender))
        else:
            sender = origin
            path.carry(flow, size, partial(port.sendto, datagram, receiver))

    asyncio.get_running_loop().add_reader(port, on_datagram)
    return int(port.getsockname()[1])


class RenoFlow:
    """An endless upload with TCP's window (RFC 5681): a loss halves it, once a round trip."""

    def __init__(self, path: SharedPath) -> None:
        self._path = path
        self._window, self._threshold = 4.0, float("inf")
        self._sent = self._in_flight = self._recovered_from = 0
        self._fill()

    def _fill(self) -> None:
        later = asyncio.get_running_loop().call_later
        while self._in_flight < int(self._window):
            self._sent += 1
            self._in_flight += 1
            answer = partial(later, self._path.link.delay_s, self._on_ack)
            if not self._path.carry("rival", _SEGMENT_BYTES, answer):
                later(_NOTICING_LOSS_S, self._on_loss, self._sent)

    def _on_ack(self) -> None:
        self._window += 1 if self._window < self._threshold else 1 / self._window
        self._in_flight -= 1
        self._fill()

    def _on_loss(self, number: int) -> None:
        if number > self._recovered_from:
            self._window = self._threshold = max(self._window / 2, 2)
            self._recovered_from = self._sent
        self._in_flight -= 1
        self._fill()


async def relay(link: Link, traces: Path, receiver_ports: list[int]) -> None:
    path = SharedPath(link, traces)
    flows = zip(("call", "rival"), receiver_ports, strict=False)
    print("ports", [forward(path, *flow) for flow in flows], flush=True)
    await path.began.wait()
    if link.rival == "tcp":
        RenoFlow(path)
    await asyncio.sleep(WARM_UP_S + link.seconds)
    print(f"offered {path.offered_bytes['call']} dropped {path.dropped_bytes['call']}", flush=True)


if __name__ == "__main__":
    link_json, traces, *ports = sys.argv[1:]
    # Unlike epoll, select does not round its waits up to a millisecond.
    loop = asyncio.SelectorEventLoop(selectors.SelectSelector())
    loop.run_until_complete(relay(Link(**json.loads(link_json)), Path(traces), [*map(int, ports)]))
