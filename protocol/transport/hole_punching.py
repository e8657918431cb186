"""A direct path between two ends that are each behind a NAT.

The caller's HELLOs open its own NAT for the listener's address. Once the listener has been told
the caller's public address it knocks there, which opens its NAT for those HELLOs. See Ford,
Srisuresh and Kegel, "Peer-to-Peer Communication Across Network Address Translators", 2005.
"""

import contextlib
import ipaddress
import re

from protocol.pairing.messages import MAGIC
from protocol.transport.address import Address
from protocol.transport.nat import Reflector
from protocol.transport.udp import Handler, Route, UdpSocket

KNOCK = MAGIC  # too short to be a pairing message
_PAST_OWN_ROUTER = 2  # hops
_MAX_PORTS = 2


def write_line(addresses: list[Address]) -> str:
    """Return what the caller's user hands to the listener's: HOST:PORT,PORT."""
    return str(addresses[0]) + "".join(f",{address.port}" for address in addresses[1:])


def read_line(text: str) -> list[Address]:
    """Find the caller's addresses in a line that may hold other words."""
    for place, more in re.findall(r"((?:\[[\da-fA-F:]+\]|[\d.]+):\d+)((?:,\d+)*)", text):
        with contextlib.suppress(ValueError):
            first = Address.parse_remote(place)
            ipaddress.ip_address(first.host)
            ports = [first.port, *map(int, more.split(",")[1:])][:_MAX_PORTS]
            return [Address.parse_remote(str(Address(first.host, port))) for port in ports]
    raise ValueError("that is not the caller's line, which looks like 203.0.113.5:40001,40002")


class ShortRoute:
    """A second port of the caller, whose packets die on the way until a knock has come.

    Some routers note an unasked packet as a flow of their own. They then give the listener's
    knock another port, which the caller's NAT does not let in. A packet that never gets that far
    cannot do this. The usual port is still needed where the caller has two NATs in a row.
    """

    def __init__(self, local_host: str, remote: Address, handler: Handler) -> None:
        self.routes: list[Route] = []  # none until it is open
        self._remote = remote
        self._handler = handler
        self._reflector = Reflector()
        self._udp = UdpSocket(Address(local_host, 0), self._receive)

    async def open(self, server: Address) -> Address:
        """Return the port's public address."""
        public = await self._reflector.ask(server, self._udp)
        self._udp.limit_hops(_PAST_OWN_ROUTER)
        self.routes = [self._udp.route_to(self._remote)]
        self.routes[0].send(KNOCK)  # before anyone can know the address
        return public

    def close(self) -> None:
        self._udp.close()

    def _receive(self, datagram: bytes, route: Route) -> None:
        if datagram.startswith(MAGIC) and route in self.routes:
            self._udp.limit_hops(None)
        self._reflector.receive(datagram)
        self._handler(datagram, route)
