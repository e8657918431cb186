"""Connects an end as the settings ask: it calls a host, or waits and says how to call it."""

import asyncio
import ipaddress
import shlex
from collections.abc import Awaitable, Callable

import ifaddr

from backcloth.live.end import End
from backcloth.live.kept_code import KeptCode
from backcloth.settings.model import Settings
from codec_ext.format import WIRE_VERSION
from protocol.transport.address import DEFAULT_PORT, Address
from protocol.transport.dialer import Dialer
from protocol.transport.errors import UnreachableError
from protocol.transport.listener import Listener

Say = Callable[[str], None]

_HINT_AFTER_S = 5.0
_VIRTUAL_INTERFACES = ("docker", "br-", "virbr", "vmnet", "vboxnet", "lxc", "lxd")


async def connect(end: End, settings: Settings, say: Say) -> None:
    """Hold calls until cancelled, or until the first has ended with --once."""
    if settings.peer:
        await _dial(end, settings.peer, settings, say)
    else:
        await _listen(end, settings, say)


async def _dial(end: End, peer: Address, settings: Settings, say: Say) -> None:
    assert settings.code
    async with Dialer(
        peer, settings.code, WIRE_VERSION, say, two_way=end.receives, turn=settings.turn
    ) as dialer:
        if settings.stun and (public := await _ask(dialer.find_public_address(settings.stun), say)):
            say(f"Outside its NAT this end is {public}.")

        def hint() -> None:
            if not end.has_connected.is_set():
                say(
                    f"No answer yet. Is the other end waiting, and is its UDP port {peer.port} "
                    "open? Still calling."
                )

        timer = asyncio.get_running_loop().call_later(_HINT_AFTER_S, hint)
        try:
            await end.run(dialer, f"Calling {peer}", say, once=settings.once)
        finally:
            timer.cancel()


async def _listen(end: End, settings: Settings, say: Say) -> None:
    wanted = settings.listen or Address("")
    kept = KeptCode(wanted.port, settings.code)
    async with Listener(kept.code, WIRE_VERSION, say, two_way=end.sends) as listener:
        local = await listener.listen(wanted)

        def command(address: Address, *more: str) -> str:
            verb = "call" if end.sends else "send"
            return "    " + shlex.join(
                ["backcloth", verb, _typed(address), "--code", kept.code, *more]
            )

        first, *others = _hosts_of(local)
        lines = [
            f"Pairing code: {kept.code}",
            "On the other machine, run:",
            command(Address(first, local.port)),
        ]
        if others:
            lines.append(f"This machine also has the address {', '.join(others)}.")
        if settings.stun and (
            public := await _ask(listener.find_public_address(settings.stun), say)
        ):
            lines += ["From outside this network, if its NAT lets calls in:", command(public)]
        if settings.turn:
            relayed = await listener.listen_on_relay(settings.turn)
            lines += ["Through the relay:", command(relayed, "--turn", str(settings.turn))]
        with kept:
            print(*lines, sep="\n", flush=True)
            await end.run(listener, "Waiting for a caller", say, once=settings.once)


async def _ask(question: Awaitable[Address], say: Say) -> Address | None:
    """Return a STUN server's answer. A call can do without it."""
    try:
        return await question
    except UnreachableError as error:
        say(f"Going on without a public address: {error}.")
        return None


def _typed(address: Address) -> str:
    """Leave out the brackets where they are not needed, because shells need them quoted."""
    return address.host if ":" in address.host and address.port == DEFAULT_PORT else str(address)


def _hosts_of(local: Address) -> list[str]:
    """Return the addresses that reach a listening socket, the likeliest to be of use first."""
    if local.host not in ("", "::", "0.0.0.0"):
        return [local.host]
    ranked = []
    for adapter in ifaddr.get_adapters():
        for entry in adapter.ips:
            ip = ipaddress.ip_address(entry.ip if isinstance(entry.ip, str) else entry.ip[0])
            if not (
                ip.is_loopback or ip.is_link_local or (ip.version, local.host) == (6, "0.0.0.0")
            ):
                ranked.append((adapter.name.startswith(_VIRTUAL_INTERFACES), ip.version, str(ip)))
    return [host for *_, host in sorted(ranked, key=lambda entry: entry[:2])] or ["127.0.0.1"]
