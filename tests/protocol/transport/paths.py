"""Calls through real sockets on loopback, by way of a path with faults, on a virtual clock."""

import asyncio
import contextlib
import functools
import selectors
import socket
from dataclasses import dataclass
from unittest import mock

from protocol.transport import channel, dialing, listener
from protocol.transport.address import Address
from protocol.transport.dialer import Dialer
from protocol.transport.udp import UdpSocket

CODE = "k7mq-x4tz"
LOOPBACK = Address("127.0.0.1", 0)


class _SkippingSelector(selectors.DefaultSelector):
    """Skips the time in which nothing would happen."""

    now = 1000.0

    def select(self, timeout=None):
        ready = super().select(0) or super().select(0.001 if timeout > 0.05 else 0)
        if not ready:
            self.now += timeout
        return ready


class _VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self._clock = _SkippingSelector()
        super().__init__(self._clock)

    def time(self):
        return self._clock.now + 1e-9

    async def getaddrinfo(self, *args, **kwargs):
        return socket.getaddrinfo(*args, **kwargs)


def now():
    return asyncio.get_running_loop().time()


def virtual(test):
    """Run an async test. An exception in a callback fails it."""

    @functools.wraps(test)
    def wrapper(*args, **kwargs):
        errors = []
        with contextlib.ExitStack() as stack:
            for module in (channel, dialing, listener):
                stack.enter_context(mock.patch.object(module, "monotonic", now))
            runner = stack.enter_context(asyncio.Runner(loop_factory=_VirtualLoop))
            runner.get_loop().set_exception_handler(lambda _, context: errors.append(context))
            result = runner.run(asyncio.wait_for(test(*args, **kwargs), 300))
        assert not errors
        return result

    return wrapper


async def until(condition):
    while not condition():
        await asyncio.sleep(0.01)


@dataclass
class Packet:
    at: float
    forward: bool  # from the caller
    datagram: bytes

    @property
    def size(self):
        return 28 + len(self.datagram)


class Path:
    """A NAT, and a bottleneck each way whose queue has no limit. `drops` is given each Packet."""

    def __init__(self, rate_bps=1e9, delay_s=0.02, drops=lambda packet: False):
        self.rate_bps, self.delay_s, self.drops = rate_bps, delay_s, drops
        self.packets = []
        self.free_at = {True: 0.0, False: 0.0}
        self._open = True

    def open(self, far):
        self._far, self._caller = far, None
        self._inside = UdpSocket(LOOPBACK, functools.partial(self._carry, True))
        self._outside = UdpSocket(LOOPBACK, functools.partial(self._carry, False))
        return self._inside.address

    def move_caller(self, host="127.0.0.1"):
        """Give the caller another address, as the listener sees it. The old one is dead."""
        old = self._outside
        self._outside = UdpSocket(Address(host, 0), functools.partial(self._carry, False))
        old.close()

    def move_listener(self):
        old = self._inside
        self._inside = UdpSocket(LOOPBACK, functools.partial(self._carry, True))
        old.close()

    def close(self):
        self._open = False
        self._inside.close()
        self._outside.close()

    def _carry(self, forward, datagram, route):
        packet = Packet(now(), forward, datagram)
        self.packets.append(packet)
        if forward:
            self._caller = route.address
        self.free_at[forward] = max(self.free_at[forward], now()) + packet.size * 8 / self.rate_bps
        if not self.drops(packet):
            due_at = self.free_at[forward] + self.delay_s
            asyncio.get_running_loop().call_at(due_at, self._hand_over, packet)

    def _hand_over(self, packet):
        udp, to = (self._outside, self._far) if packet.forward else (self._inside, self._caller)
        if self._open:
            udp.route_to(to).send(packet.datagram)


@contextlib.asynccontextmanager
async def listening(local=LOOPBACK, say=print):
    async with listener.Listener(CODE, 1, say, two_way=False) as waiting:
        yield waiting, await waiting.listen(local)


def dialer_for(address, code=CODE, version=1, say=print):
    return Dialer(address, code, version, say, two_way=False)


@contextlib.asynccontextmanager
async def connected(path=None):
    """Yield the caller's channel and the listener's."""
    with contextlib.closing(path or Path()) as path:
        async with listening() as (waiting, address), dialer_for(path.open(address)) as dialer:
            yield await asyncio.gather(dialer.connect(), waiting.connect())


async def assert_carries(source, sink):
    arrived = []
    sink.on_payload = arrived.append
    while not arrived:
        source.send(b"picture")
        await asyncio.sleep(0.02)
    assert arrived[0] == b"picture"


async def stream(source, rate_bps, seconds):
    """Send the largest payloads that the channel allows; return the size of each."""
    sizes, end = [], now() + seconds
    while now() < end:
        sizes.append(source.max_payload_bytes)
        source.send(bytes(sizes[-1]))
        await asyncio.sleep((sizes[-1] + source.header_bytes) * 8 / rate_bps)
    return sizes
