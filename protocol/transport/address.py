"""Addresses of ends and of STUN and TURN servers, as users type them."""

import ipaddress
import os
import re
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import unquote

DEFAULT_PORT = 6359
STUN_PORT = 3478
PASSWORD_VARIABLE = "BACKCLOTH_TURN_PASSWORD"

_HOST_AND_PORT = re.compile(r"(?:\[(?P<ipv6>[^\]]+)\]|(?P<name>[\w.-]*))(?::(?P<port>[0-9]+))?")


@dataclass(frozen=True, slots=True)
class Address:
    """A host name or IP address, and a port. To listen, an empty host means every address."""

    host: str
    port: int = DEFAULT_PORT

    @classmethod
    def parse(cls, text: str, default_port: int = DEFAULT_PORT) -> Self:
        """Read HOST, HOST:PORT, [IPV6]:PORT, a bare IPv6 address, :PORT or PORT."""
        text = text.strip()
        if _is_ipv6(text):
            return cls(text, default_port)
        match = _HOST_AND_PORT.fullmatch(f":{text}" if text.isdecimal() else text)
        if not text or not match or (match["ipv6"] and not _is_ipv6(match["ipv6"])):
            raise ValueError(f"{text!r} is not an address; write HOST, HOST:PORT or [IPV6]:PORT")
        port = int(match["port"] or default_port)
        if port > 65535:
            raise ValueError(f"port {port} is past the last one, 65535")
        return cls(match["ipv6"] or match["name"], port)

    @classmethod
    def parse_remote(cls, text: str, default_port: int = DEFAULT_PORT) -> Self:
        """Read the address of another machine, which needs a host and a real port."""
        address = cls.parse(text, default_port)
        if not address.host or not address.port:
            raise ValueError(f"{text!r} names no machine and port to reach; write HOST[:PORT]")
        return address

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True, slots=True)
class TurnServer:
    """A relay and an account on it. No text made from this holds the password."""

    address: Address
    user: str
    password: str = field(repr=False)
    over_tcp: bool = False

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read [turn:]USER[:PASSWORD]@HOST[:PORT][?transport=tcp]."""
        account, _, place = re.sub(r"^turn://|^turn:(?=.*:.*@)", "", text).rpartition("@")
        user, _, password = account.partition(":")
        password = unquote(password) or os.environ.get(PASSWORD_VARIABLE, "")
        place, _, transport = place.partition("?transport=")
        try:
            if not user or not password or transport not in ("", "udp", "tcp"):
                raise ValueError
            address = Address.parse_remote(place, STUN_PORT)
        except ValueError:
            # The text is not quoted, because the password may be anywhere in it.
            raise ValueError(
                "write USER:PASSWORD@HOST[:PORT][?transport=tcp], "
                f"or USER@HOST with the password in {PASSWORD_VARIABLE}"
            ) from None
        return cls(address, unquote(user), password, transport == "tcp")

    def __str__(self) -> str:
        return f"{self.user}:PASSWORD@{self.address}" + "?transport=tcp" * self.over_tcp


def parse_stun(text: str) -> Address:
    """Read [stun:]HOST[:PORT]."""
    return Address.parse_remote(re.sub(r"^stun:(//|(?![0-9]+$))", "", text), STUN_PORT)


def _is_ipv6(text: str) -> bool:
    try:
        ipaddress.IPv6Address(text)
    except ValueError:
        return False
    return True
