"""UDP sockets, and the routes that lead through them."""

import asyncio
import contextlib
import errno
import socket
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol, Self

from protocol.transport.address import Address
from protocol.transport.errors import NetworkError, UnreachableError

_READ_BYTES = 1500  # a longer one is cut, and then fails its authentication
_BUFFER_BYTES = 1 << 20  # holds a fast line's packets while the event loop is held up
_READS_AT_ONCE = 64  # a flood must leave the event loop time for its other work
_MAPPED = "::ffff:"  # how an IPv6 socket writes an IPv4 address
_HAS_PKTINFO = hasattr(socket, "IPV6_RECVPKTINFO") and hasattr(socket.socket, "recvmsg")

SocketAddress = tuple[Any, ...]
Ancillary = list[tuple[int, int, bytes]]


class Port(Protocol):
    """Sends datagrams: a socket, or an allocation on a relay."""

    def send(self, datagram: bytes, route: "Route") -> None: ...

    def header_bytes(self, route: "Route") -> int:
        """Return what the line carries besides each datagram."""


@dataclass(frozen=True, slots=True)
class Route:
    """The way to one far socket."""

    port: Port
    remote: SocketAddress
    # The local address that the far end wrote to. A machine often has several, and the far
    # end's firewall drops an answer that comes from another.
    local: Ancillary = field(default_factory=list, compare=False)

    @property
    def address(self) -> Address:
        return Address(self.remote[0].removeprefix(_MAPPED), self.remote[1])

    def send(self, datagram: bytes) -> None:
        self.port.send(datagram, self)


Handler = Callable[[bytes, Route], None]


def ip_header_bytes(host: str) -> int:
    return 40 if ":" in host else 20


async def resolve(address: Address) -> list[Address]:
    """Return the numeric addresses of a host, best first."""
    loop = asyncio.get_running_loop()
    try:
        found = await loop.getaddrinfo(address.host, address.port, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        raise UnreachableError(f"cannot find the host {address.host}: {error.args[-1]}") from None
    if "%" in address.host:  # keep the interface of a link-local address
        return [address]
    return list(dict.fromkeys(Address(str(entry[4][0]), address.port) for entry in found))


class UdpSocket:
    """A bound socket that hands each datagram and its route to `handler`."""

    def __init__(self, local: Address, handler: Handler) -> None:
        """Bind to a numeric address; with no host, to every IPv4 and IPv6 address."""
        both = not local.host and socket.has_dualstack_ipv6()
        ipv6 = both or ":" in local.host
        self._handler = handler
        self._reads_local = ipv6 and _HAS_PKTINFO
        self._socket = socket.socket(socket.AF_INET6 if ipv6 else socket.AF_INET, socket.SOCK_DGRAM)
        try:
            if ipv6:
                self._socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
            if self._reads_local:
                self._socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
            self._socket.bind(self._socket_address(local) if local.host else ("", local.port))
        except OSError:
            self._socket.close()
            raise
        self._socket.setblocking(False)
        self.address = Address(local.host, self._socket.getsockname()[1])
        asyncio.get_running_loop().add_reader(self._socket.fileno(), self._read)

    @classmethod
    async def listen(cls, local: Address, handler: Handler) -> Self:
        """Bind to an address that the user chose."""
        found = await resolve(local) if local.host else [local]
        try:
            return cls(min(found, key=lambda address: ":" in address.host), handler)
        except OSError as error:
            cause = {
                errno.EADDRINUSE: "the port is in use; choose another with --listen",
                errno.EADDRNOTAVAIL: "this machine does not have that address",
            }.get(error.errno or 0, error.strerror)
            place = local if local.host else f"port {local.port}"
            raise NetworkError(f"cannot listen on {place}: {cause}") from None

    def route_to(self, remote: Address) -> Route:
        """Return the route to a numeric address; OSError if it is of the wrong family."""
        return Route(self, self._socket_address(remote))

    def send(self, datagram: bytes, route: Route) -> None:
        # No route, a full queue or a firewall's veto is a lost packet like any other.
        with contextlib.suppress(OSError):
            if route.local:
                self._socket.sendmsg([datagram], route.local, 0, route.remote)
            else:
                self._socket.sendto(datagram, route.remote)

    def header_bytes(self, route: Route) -> int:
        return ip_header_bytes(route.address.host) + 8

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._socket.fileno())
        self._socket.close()

    def _socket_address(self, address: Address) -> SocketAddress:
        family, host = self._socket.family, address.host
        if family == socket.AF_INET6 and ":" not in host:
            host = _MAPPED + host
        return socket.getaddrinfo(host, address.port, family, flags=socket.AI_NUMERICHOST)[0][4]

    def _read(self) -> None:
        for _ in range(_READS_AT_ONCE):
            local: Ancillary = []
            try:
                if self._reads_local:
                    datagram, local, _, remote = self._socket.recvmsg(_READ_BYTES, 64)
                else:
                    datagram, remote = self._socket.recvfrom(_READ_BYTES)
            except OSError:
                return
            # Keep the address, and leave the choice of interface to the routing table.
            local = [(level, kind, data[:16] + bytes(4)) for level, kind, data in local]
            self._handler(datagram, Route(self, remote, local))
