"""The end that waits for calls."""

import asyncio
import contextlib
import math
from collections.abc import Callable
from typing import Self

from protocol.clock import monotonic
from protocol.pairing.gate import Gate
from protocol.pairing.messages import MAGIC, Identity, Message, Refusal
from protocol.transport.address import Address, TurnServer
from protocol.transport.channel import SILENCE_S, Channel
from protocol.transport.handshake import Credentials, Handshake, Keys, is_dtls
from protocol.transport.hole_punching import KNOCK
from protocol.transport.nat import KEEP_OPEN_S, Reflector, Relay
from protocol.transport.udp import Route, UdpSocket

_QUIET_S = 5.0  # between two reports of the same kind of refusal
_FIRST_KNOCK_S = 0.1  # the wait doubles, up to KEEP_OPEN_S


class Listener:
    """Answers callers on one port, and has a channel to at most one of them."""

    def __init__(
        self, code: str, version: int, say: Callable[[str], None], *, two_way: bool
    ) -> None:
        self.calls = 0
        self._credentials = Credentials(two_way=two_way)
        self._gate = Gate(code, self._credentials.identity, version)
        self._version = version
        self._say = say
        self._said_at: dict[Refusal, float] = {}
        self._handshake: Handshake | None = None  # the latest, whose last flight may be lost
        self._channel: Channel | None = None
        self._opened: asyncio.Queue[Channel] = asyncio.Queue()
        self._reflector = Reflector()
        self._cleanup = contextlib.AsyncExitStack()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self._drop_handshake()
        if self._channel:
            self._channel.hang_up()
        await self._cleanup.aclose()

    @property
    def is_busy(self) -> bool:
        channel = self._channel
        return channel is not None and not channel.closed and channel.silent_s < SILENCE_S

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

    async def knock(self, addresses: list[Address]) -> None:
        """Keep this end's NAT open for a caller at these addresses, until cancelled."""
        wait_s = _FIRST_KNOCK_S
        while True:
            for address in [] if self.is_busy else addresses:
                with contextlib.suppress(OSError):  # of a family that the port does not have
                    self._udp.route_to(address).send(KNOCK)
            await asyncio.sleep(wait_s)
            wait_s = min(2 * wait_s, KEEP_OPEN_S)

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
        if datagram.startswith(MAGIC):
            self._pair(datagram, route)
        elif self._handshake and is_dtls(datagram):
            self._handshake.deliver(datagram, route)
        else:
            self._reflector.receive(datagram)
            if self._channel:
                self._channel.deliver(datagram, route)

    def _pair(self, datagram: bytes, route: Route) -> None:
        busy = self.is_busy
        outcome = self._gate.receive(datagram, monotonic(), busy=busy, host=route.address.host)
        if outcome.answer:
            route.send(outcome.answer.pack())
        # A caller that cannot hear this end calls again from within its own call.
        is_in_call = busy and self._channel and route == self._channel.route
        if outcome.refused is not None and not is_in_call:
            self._report(outcome.refused, datagram, route)
        if outcome.admitted:
            self._shake_hands(route, outcome.admitted)

    def _shake_hands(self, route: Route, peer: Identity) -> None:
        """The call that there is goes on until the new one is ready."""

        def finish(task: asyncio.Task[Keys | None]) -> None:
            if self._handshake is handshake and not task.cancelled() and (keys := task.result()):
                if self._channel:
                    self._channel.hang_up()
                self._channel = Channel(route, keys, peer, calling=False)
                self.calls += 1
                self._opened.put_nowait(self._channel)

        self._drop_handshake()
        handshake: Handshake = Handshake(
            route, self._credentials, peer, calling=False, on_flight=lambda: handshake.send_flight()
        )
        handshake.keys.add_done_callback(finish)
        self._handshake = handshake

    def _drop_handshake(self) -> None:
        if self._handshake:
            self._handshake.keys.cancel()
            self._handshake = None

    def _report(self, refusal: Refusal, datagram: bytes, route: Route) -> None:
        now = monotonic()
        request = Message.unpack(datagram, self._version)
        if request is None or now < self._said_at.get(refusal, -math.inf) + _QUIET_S:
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
