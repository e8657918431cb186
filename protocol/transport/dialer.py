"""The end that calls."""

import asyncio
import contextlib
import time
from collections.abc import Callable
from typing import Self

from protocol.pairing.caller import Attempt
from protocol.pairing.messages import MAGIC, Refusal
from protocol.transport.address import Address, TurnServer
from protocol.transport.channel import SILENCE_S, Channel, Credentials
from protocol.transport.errors import NetworkError, UnreachableError
from protocol.transport.nat import Reflector, Relay
from protocol.transport.udp import Route, UdpSocket, resolve

MAX_UNPROVEN_REPLIES = 10  # each gives whoever sent it one guess at the code
_REPEAT_S = 0.25
_RELAY_AFTER_S = 1.0  # the direct path's head start
_ATTEMPT_S = 5.0  # without an answer; then look the name up again and start afresh
_BUSY_S = SILENCE_S + 1  # a listener is busy for SILENCE_S with a caller that crashed


class Dialer:
    """Calls one address, as often as it is asked to, from the same local ports."""

    def __init__(
        self,
        remote: Address,
        code: str,
        version: int,
        say: Callable[[str], None],
        *,
        two_way: bool,
        turn: TurnServer | None = None,
    ) -> None:
        self._remote = remote
        self._code = code
        self._version = version
        self._say = say
        self._turn = turn
        self._credentials = Credentials(two_way=two_way)
        self._sockets: dict[str, UdpSocket] = {}  # by local host
        self._relay: Relay | None = None
        self._reflector = Reflector()
        self._answers: asyncio.Queue[tuple[bytes, Route]] = asyncio.Queue(64)
        self._channel: Channel | None = None
        self._has_connected = False
        self._said = ""

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._channel:
            await self._channel.close()
        for udp in self._sockets.values():
            udp.close()
        if self._relay:
            await self._relay.close()

    async def find_public_address(self, server: Address) -> Address:
        """Return the address from which calls leave the NAT."""
        return await self._reflector.ask(server, self._socket_for((await resolve(server))[0]))

    async def connect(self) -> Channel:
        """Call until the other end answers. Once it has, what may pass is no longer an error."""
        unproven = 0
        while unproven < MAX_UNPROVEN_REPLIES:
            attempt = Attempt(self._code, self._credentials.identity, self._version)
            try:
                channel = await self._try(attempt)
            except UnreachableError as error:
                if not self._has_connected:
                    raise
                self._say_once(f"Still calling, but {error}.")
                await asyncio.sleep(1)
                channel = None
            if channel:
                self._has_connected, self._said = True, ""
                return channel
            unproven += attempt.replied and not attempt.peer
        raise NetworkError(f"{self._remote} answers, but does not prove that it has the code")

    async def _try(self, attempt: Attempt) -> Channel | None:
        route = await self._pair(attempt, *await self._find_routes())
        if route is None or attempt.peer is None:
            return None
        self._channel = Channel(route, self._credentials, attempt.peer, calling=True)
        return self._channel if await self._channel.open() else None

    async def _find_routes(self) -> tuple[list[Route], list[Route]]:
        places = await resolve(self._remote)
        direct = []
        for place in places:
            with contextlib.suppress(OSError):  # this machine may have no IPv6
                direct.append(self._socket_for(place).route_to(place))
        # The server may have restarted since the last attempt, so take a new port on it.
        if self._turn and not (self._relay and self._relay_is_in_use()):
            if self._relay:
                await self._relay.close()
            self._relay = await Relay.allocate(self._turn, self._receive)
        relayed = [self._relay.route_to(place) for place in places] if self._relay else []
        if not direct and not relayed:
            raise UnreachableError(f"this machine has no way to reach {self._remote}")
        return direct, relayed

    def _relay_is_in_use(self) -> bool:
        channel = self._channel
        return channel is not None and not channel.closed and channel.route.port is self._relay

    def _socket_for(self, remote: Address) -> UdpSocket:
        if remote.host == "::1" or remote.host.startswith("127."):
            host = "::1" if ":" in remote.host else "127.0.0.1"
        else:
            host = "::" if ":" in remote.host else "0.0.0.0"
        if host not in self._sockets:
            self._sockets[host] = UdpSocket(Address(host, 0), self._receive)
        return self._sockets[host]

    async def _pair(
        self, attempt: Attempt, direct: list[Route], relayed: list[Route]
    ) -> Route | None:
        """Repeat the attempt's request until it is accepted; return the route that answered."""
        started_at = answered_at = time.monotonic()
        refused_since: float | None = None
        chosen: Route | None = None
        while attempt.peer is None:
            now = time.monotonic()
            if now > answered_at + _ATTEMPT_S:
                return None
            candidates = direct + relayed if now > started_at + _RELAY_AFTER_S else direct
            for route in [chosen] if chosen else candidates:
                route.send(attempt.request)
            if answering := await self._await_answer(attempt, chosen):
                answered_at = time.monotonic()
                if attempt.refusal is None:
                    chosen, refused_since = answering, None
                else:
                    refused_since = refused_since or answered_at
                    self._heed(attempt, refused_s=answered_at - refused_since)
                    await asyncio.sleep(_REPEAT_S)
        return chosen

    async def _await_answer(self, attempt: Attempt, chosen: Route | None) -> Route | None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_REPEAT_S):
                while True:
                    datagram, route = await self._answers.get()
                    if chosen in (None, route) and attempt.receive(datagram):
                        return route
        return None

    def _heed(self, attempt: Attempt, refused_s: float) -> None:
        match attempt.refusal:
            case Refusal.WRONG_CODE:
                raise NetworkError(f"{self._remote} refused the call: wrong pairing code")
            case Refusal.VERSION:
                raise NetworkError(
                    f"{self._remote} has wire version {attempt.peer_version} and this end has "
                    f"{self._version}; install the same release of Backcloth on both"
                )
            case Refusal.BUSY if refused_s > _BUSY_S:
                raise UnreachableError(f"the line is busy: {self._remote} is in another call")
            case Refusal.TOO_MANY_GUESSES:
                self._say_once(f"{self._remote} has had too many wrong codes; waiting for a turn.")

    def _say_once(self, text: str) -> None:
        if text != self._said:
            self._said = text
            self._say(text)

    def _receive(self, datagram: bytes, route: Route) -> None:
        if not datagram.startswith(MAGIC):
            self._reflector.receive(datagram)
            if self._channel:
                self._channel.deliver(datagram, route)
        elif not self._answers.full():
            self._answers.put_nowait((datagram, route))
