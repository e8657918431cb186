"""STUN and TURN, through aioice. No server is contacted unless the user names it."""

import asyncio
import contextlib
import struct
from typing import Any, Self

from aioice import stun, turn

from protocol.transport.address import Address, TurnServer
from protocol.transport.errors import NetworkError, UnreachableError
from protocol.transport.udp import Handler, Route, UdpSocket, ip_header_bytes, resolve

KEEP_OPEN_S = 15.0  # many NATs forget an idle mapping after 30 s
_PATIENCE_S = 8.0
_STUN_WAITS_S = 0.25, 0.25, 0.5, 0.5, 1.0, 1.0
# A relay's permissions last 300 s. aioice renews them with the channel, by default after 500 s.
_CHANNEL_REFRESH_S = 120


class Relay(asyncio.DatagramProtocol):
    """A port on a TURN server."""

    _transport: turn.TurnTransport
    address: Address

    def __init__(self, handler: Handler, header_bytes: int) -> None:
        self._handler = handler
        self._header_bytes = header_bytes
        self.lost = asyncio.Event()

    @classmethod
    async def allocate(cls, server: TurnServer, handler: Handler) -> Self:
        failure = ""
        for place in await resolve(server.address):
            # The channel's header, then TCP's with padding, or UDP's.
            framing_bytes = 4 + (32 + 3 if server.over_tcp else 8)
            relay = cls(handler, ip_header_bytes(place.host) + framing_bytes)
            try:
                await asyncio.wait_for(relay._connect(server, place), _PATIENCE_S)
            except stun.TransactionFailed as error:
                number, reason = error.response.attributes.get("ERROR-CODE", (0, ""))
                if number == 401:
                    raise NetworkError(
                        f"the TURN server {server.address} refused the user name or password"
                    ) from None
                failure = f"refused to relay: {reason!r}"
            except (OSError, stun.TransactionError):
                failure = "does not answer"
            else:
                return relay
        raise UnreachableError(f"the TURN server {server.address} {failure}")

    async def _connect(self, server: TurnServer, place: Address) -> None:
        self._transport, _ = await turn.create_turn_endpoint(
            lambda: self,
            (place.host, place.port),
            server.user,
            server.password,
            channel_refresh_time=_CHANNEL_REFRESH_S,
            transport="tcp" if server.over_tcp else "udp",
        )
        self.address = Address(*self._transport.get_extra_info("sockname"))

    def route_to(self, remote: Address) -> Route:
        return Route(self, (remote.host, remote.port))

    def keep_open(self) -> None:
        """Let in callers that use the same server: a relay passes only what it has written to."""
        self.route_to(self.address).send(b"\0")

    def send(self, datagram: bytes, route: Route) -> None:
        self._transport.sendto(datagram, route.remote)

    def header_bytes(self, route: Route) -> int:
        return self._header_bytes

    async def close(self) -> None:
        """Give the port back, but do not wait long for the server to say so."""
        self._transport.close()
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self.lost.wait(), 0.5)

    def datagram_received(self, data: bytes, addr: tuple[str | Any, int]) -> None:
        self._handler(data, Route(self, addr))

    def connection_lost(self, exc: Exception | None) -> None:
        self.lost.set()


class Reflector:
    """Asks a STUN server which address a socket has on the far side of its NAT."""

    def __init__(self) -> None:
        self._request = stun.Message(stun.Method.BINDING, stun.Class.REQUEST)
        self._routes: list[Route] = []
        self._address = Address("")
        self._answered = asyncio.Event()

    async def ask(self, server: Address, udp: UdpSocket) -> Address:
        """Return the public address. The socket's handler must pass datagrams to `receive`."""
        self._routes = []
        for place in await resolve(server):
            with contextlib.suppress(OSError):
                self._routes.append(udp.route_to(place))
        for wait_s in _STUN_WAITS_S:
            self.keep_open()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._answered.wait(), wait_s)
                return self._address
        raise UnreachableError(f"the STUN server {server} does not answer")

    def keep_open(self) -> None:
        for route in self._routes:
            route.send(bytes(self._request))

    def receive(self, datagram: bytes) -> None:
        if datagram[8:20] == self._request.transaction_id:
            with contextlib.suppress(ValueError, KeyError, struct.error):
                self._address = Address(
                    *stun.parse_message(datagram).attributes["XOR-MAPPED-ADDRESS"]
                )
                self._answered.set()
