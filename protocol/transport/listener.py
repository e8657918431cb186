"""The end that waits for calls."""

import asyncio
import contextlib
import time
from collections.abc import Callable
from typing import Self

from protocol.pairing.gate import Gate
from protocol.pairing.messages import MAGIC, Message, Refusal
from protocol.transport.address import Address, TurnServer
from protocol.transport.channel import SILENCE_S, Channel, Credentials
from protocol.transport.nat import KEEP_OPEN_S, Reflector, Relay
from protocol.transport.udp import Route, UdpSocket

_QUIET_S = 5.0  # between two reports of the same kind of refusal


class Listener:
    """Answers callers on one port, and has a channel to at most one of them."""

    def __init__(
        self, code: str, version: int, say: Callable[[str], None], *, two_way: bool
    ) -> None:
        self._credentials = Credentials(two_way=two_way)
        self._gate = Gate(code, self._credentials.identity, version)
        self._version = version
        self._say = say
        self._said_at: dict[Refusal, float] = {}
        self._channel: Channel | None = None
        self._opening: asyncio.Task[None] | None = None
        self._opened: asyncio.Queue[Channel] = asyncio.Queue()
        self._reflector = Reflector()
        self._cleanup = contextlib.AsyncExitStack()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._opening:
            self._opening.cancel()
        if self._channel:
            await self._channel.close()
        await self._cleanup.aclose()

    async def listen(self, local: Address) -> Address:
        """Open the port and return its address."""
        self._udp = await UdpSocket.listen(local, self._receive)
        self._cleanup.callback(self._udp.close)
        return self._udp.address

    async def find_public_address(self, server: Address) -> Address:
        """Return the port's address outside the NAT, and keep the NAT from forgetting it."""
        address = await self._reflector.ask(server, self._udp)
        self._cleanup.callback(asyncio.create_task(self._keep_reflected()).cancel)
        return address

    async def listen_on_relay(self, server: TurnServer) -> Address:
        """Open a second port on a relay, for callers that use the same one."""
        relay = await Relay.allocate(server, self._receive)
        self._cleanup.push_async_callback(relay.close)
        self._cleanup.callback(asyncio.create_task(self._keep_relayed(relay)).cancel)
        return relay.address

    async def connect(self) -> Channel:
        """Wait for the next caller. One is admitted only when the last is gone or silent."""
        return await self._opened.get()

    def _receive(self, datagram: bytes, route: Route) -> None:
        channel = self._channel
        if not datagram.startswith(MAGIC):
            self._reflector.receive(datagram)
            if channel:
                channel.deliver(datagram, route)
            return
        busy = channel is not None and not channel.closed and channel.silent_s < SILENCE_S
        outcome = self._gate.receive(datagram, time.monotonic(), busy=busy)
        if outcome.answer:
            route.send(outcome.answer.pack())
        # A caller that cannot hear this end calls again from within its own call.
        if outcome.refused is not None and not (busy and channel and route == channel.route):
            self._report(outcome.refused, datagram, route)
        if outcome.admitted:
            if self._opening:
                self._opening.cancel()
            self._channel = Channel(route, self._credentials, outcome.admitted, calling=False)
            self._opening = asyncio.create_task(self._open(self._channel, channel))

    async def _open(self, channel: Channel, replaced: Channel | None) -> None:
        if replaced:
            await replaced.close()
        if await channel.open():
            self._opened.put_nowait(channel)

    def _report(self, refusal: Refusal, datagram: bytes, route: Route) -> None:
        now = time.monotonic()
        request = Message.unpack(datagram, self._version)
        if request is None or now < self._said_at.get(refusal, -_QUIET_S) + _QUIET_S:
            return
        self._said_at[refusal] = now
        reason = {
            Refusal.VERSION: f"it has wire version {request.version}, this end {self._version}",
            Refusal.BUSY: "the line is busy",
            Refusal.WRONG_CODE: "wrong code",
            Refusal.TOO_MANY_GUESSES: "there were too many wrong codes just now",
        }[refusal]
        self._say(f"Refused a caller at {route.address.host}: {reason}.")

    async def _keep_reflected(self) -> None:
        while True:
            await asyncio.sleep(KEEP_OPEN_S)
            self._reflector.keep_open()

    async def _keep_relayed(self, relay: Relay) -> None:
        while not relay.lost.is_set():
            relay.keep_open()
            await asyncio.sleep(KEEP_OPEN_S)
        self._say("The TURN server has dropped this end. Start again to get a new relayed address.")
