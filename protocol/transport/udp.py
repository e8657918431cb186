"""UDP sockets, and the routes that lead through them."""

import asyncio
import contextlib
import errno
import socket
import struct
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol, Self

from protocol.transport.address import Address
from protocol.transport.errors import NetworkError, PortInUseError, UnreachableError

_READ_BYTES = 1500  # a longer one is cut, and then fails its authentication
_BUFFER_BYTES = 1 << 20  # holds a fast line's packets while the event loop is held up
_READS_AT_ONCE = 64  # a flood must leave the event loop time for its other work
_MAPPED = "::ffff:"  # how an IPv6 socket writes an IPv4 address
# Python names this option only from 3.12. Windows has no `recvmsg`, and chooses the address itself.
_IP_PKTINFO = {"linux": 8, "darwin": 26}.get(sys.platform)
_IPV6_RECVPKTINFO = getattr(socket, "IPV6_RECVPKTINFO", None) if _IP_PKTINFO else None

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

    @property
    def header_bytes(self) -> int:
        return self.port.header_bytes(self)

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
    except UnicodeError:
        raise NetworkError(f"cannot find the host {address.host}: it is no valid name") from None
    except OSError as error:  # before the network is up, any name may be reported as unknown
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
        self._reads_local = False
        self._socket = socket.socket(socket.AF_INET6 if ipv6 else socket.AF_INET, socket.SOCK_DGRAM)
        try:
            if ipv6:
                self._socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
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
        """Bind to an address that the user chose. Its routes answer from the address called."""
        found = await resolve(local) if local.host else [local]
        try:
            udp = cls(min(found, key=lambda address: ":" in address.host), handler)
        except OSError as error:
            cause = {
                errno.EADDRINUSE: "the port is in use",
                errno.EADDRNOTAVAIL: "this machine does not have that address",
            }.get(error.errno or 0, error.strerror)
            place = local if local.host else f"port {local.port}"
            kind = PortInUseError if error.errno == errno.EADDRINUSE else NetworkError
            raise kind(f"cannot listen on {place}: {cause}") from None
        udp._ask_for_local_addresses()
        return udp

    def route_to(self, remote: Address) -> Route:
        """Return the route to a numeric address; OSError if it is of the wrong family."""
        return Route(self, self._socket_address(remote))

    def send(self, datagram: bytes, route: Route) -> None:
        if route.local:
            try:
                self._socket.sendmsg([datagram], route.local, 0, route.remote)
                return
            except BlockingIOError:
                return
            except OSError:
                pass  # This machine has lost that address. The far end will follow it to another.
        # No route, a full queue or a firewall's veto is a lost packet like any other.
        with contextlib.suppress(OSError):
            self._socket.sendto(datagram, route.remote)

    def header_bytes(self, route: Route) -> int:
        return ip_header_bytes(route.address.host) + 8

    def limit_hops(self, hops: int | None) -> None:
        """Set the time to live of what is sent, or with None the usual one."""
        level, option = socket.IPPROTO_IP, socket.IP_TTL
        if self._socket.family == socket.AF_INET6:
            level, option = socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS
        self._socket.setsockopt(level, option, hops or 64)

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._socket.fileno())
        self._socket.close()

    def _ask_for_local_addresses(self) -> None:
        level, option = socket.IPPROTO_IP, _IP_PKTINFO
        if self._socket.family == socket.AF_INET6:
            level, option = socket.IPPROTO_IPV6, _IPV6_RECVPKTINFO
        if option:
            self._socket.setsockopt(level, option, 1)
            self._reads_local = True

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
            self._handler(datagram, Route(self, remote, [_as_source(*each) for each in local]))


def _as_source(level: int, kind: int, info: bytes) -> tuple[int, int, bytes]:
    """Make a packet's destination the source of its answers. Routing chooses the interface."""
    if level == socket.IPPROTO_IPV6:
        return level, kind, struct.pack("16sI", info[:16], 0)  # in6_pktinfo
    return level, kind, struct.pack("I4s4x", 0, info[8:12])  # in_pktinfo
