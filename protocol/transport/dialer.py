"""The end that calls."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Self

from protocol.pairing.caller import Attempt
from protocol.pairing.messages import Refusal
from protocol.transport.address import Address, TurnServer
from protocol.transport.channel import SILENCE_S, Channel
from protocol.transport.dialing import Dialing
from protocol.transport.errors import BusyError, NetworkError, UnreachableError
from protocol.transport.handshake import Credentials
from protocol.transport.hole_punching import ShortRoute
from protocol.transport.nat import Reflector, Relay
from protocol.transport.udp import Route, UdpSocket, resolve

MAX_UNPROVEN_REPLIES = 10  # each gives whoever sent it one guess at the code
_RELAY_AFTER_S = 1.0  # the direct path's head start
_RETRY_S = 1.0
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
        self.obstacle: UnreachableError | None = None  # what kept the latest try from starting
        self._remote = remote
        self._code = code
        self._version = version
        self._say = say
        self._turn = turn
        self._credentials = Credentials(two_way=two_way)
        self._places: list[Address] = []  # what the name last stood for
        self._sockets: dict[str, UdpSocket] = {}  # by local host
        self._relay: Relay | None = None
        self._short_route: ShortRoute | None = None
        self._reflector = Reflector()
        self._dialing: Dialing | None = None
        self._channel: Channel | None = None
        self._said: set[str] = set()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._channel:
            self._channel.hang_up()
        for udp in self._sockets.values():
            udp.close()
        if self._short_route:
            self._short_route.close()
        if self._relay:
            await self._relay.close()

    async def open_nat(self, server: Address) -> list[Address]:
        """Return the public addresses at which the other end should knock, in that order."""
        place = min(await resolve(self._remote), key=lambda place: ":" in place.host)
        try:
            usual = self._socket_for(place)
        except OSError:
            raise UnreachableError(f"this machine has no way to reach {place}") from None
        public = await self._reflector.ask(server, usual)
        if self._short_route is None:
            self._short_route = ShortRoute(usual.address.host, place, self._receive)
        return [await self._short_route.open(server), public]

    async def connect(self) -> Channel:
        """Call until the other end answers. A busy line is an error only before the first call."""
        unproven = 0
        while unproven < MAX_UNPROVEN_REPLIES:
            attempt = Attempt(self._code, self._credentials.identity, self._version)
            try:
                if channel := await self._try(attempt):
                    self._channel = channel
                    self._said.clear()
                    return channel
            except UnreachableError as error:
                if isinstance(error, BusyError) and self._channel is None:
                    raise
                self._report(error)
                await asyncio.sleep(_RETRY_S)
            unproven += attempt.answered_copy is not None and not attempt.peer
        raise NetworkError(f"{self._remote} answers, but does not prove that it has the code")

    async def _try(self, attempt: Attempt) -> Channel | None:
        direct, relayed = await self._find_direct_routes(), await self._find_relayed_routes()
        if not direct and not relayed:
            raise UnreachableError(f"this machine has no way to reach {self._remote}")
        self.obstacle = None

        def routes(waited_s: float) -> list[Route]:
            short = self._short_route.routes if self._short_route else []
            return direct + short + (relayed if waited_s > _RELAY_AFTER_S else [])

        self._dialing = Dialing(attempt, self._credentials, routes, self._heed)
        try:
            return await self._dialing.run()
        finally:
            self._dialing = None

    async def _find_direct_routes(self) -> list[Route]:
        try:
            self._places = await resolve(self._remote)
        except UnreachableError:
            if not self._places:
                raise
        routes = []
        for place in self._places:
            with contextlib.suppress(OSError):  # this machine may have no IPv6
                routes.append(self._socket_for(place).route_to(place))
        return routes

    async def _find_relayed_routes(self) -> list[Route]:
        # The server may have restarted since the last try, so take a new port on it.
        if self._turn and not self._relay_is_in_use():
            old, self._relay = self._relay, None
            if old:
                await old.close()
            try:
                self._relay = await Relay.allocate(self._turn, self._receive)
            except UnreachableError as error:
                self._report(error)
        return [self._relay.route_to(place) for place in self._places] if self._relay else []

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
                raise BusyError(f"the line is busy: {self._remote} is in another call")
            case Refusal.TOO_MANY_GUESSES:
                self._say_once(f"{self._remote} has had too many wrong codes; waiting for a turn.")

    def _report(self, error: UnreachableError) -> None:
        self.obstacle = error
        self._say_once(f"Still calling, but {error}.")

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._say(text)

    def _receive(self, datagram: bytes, route: Route) -> None:
        # Each knows its own kind of datagram, and ignores the rest.
        self._reflector.receive(datagram)
        if self._channel:
            self._channel.deliver(datagram, route)
        if self._dialing:
            self._dialing.deliver(datagram, route)
