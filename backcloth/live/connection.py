"""Connects an end as the settings ask: it calls a host, or waits and says how to call it."""

import asyncio
import contextlib
import logging
import os
import shlex
from collections.abc import Awaitable, Callable, Coroutine
from pathlib import Path
from typing import Any, TypeVar

from backcloth.live.end import End
from backcloth.live.kept_code import KeptCode
from backcloth.live.typed_lines import typed_lines
from backcloth.settings.model import Settings
from codec_ext.format import WIRE_VERSION
from protocol.pairing.code import is_short
from protocol.transport.address import DEFAULT_PORT, STUN_PORT, Address, TurnServer
from protocol.transport.dialer import Dialer
from protocol.transport.errors import PortInUseError, UnreachableError
from protocol.transport.hole_punching import read_line, write_line
from protocol.transport.interfaces import hosts_of
from protocol.transport.listener import Listener
from sender.sources.location import is_standard_input

Say = Callable[[str], None]
_Result = TypeVar("_Result")

_log = logging.getLogger(__name__)

_HINT_AFTER_S = 5.0
_RETRY_S = 2.0
_USE_A_RELAY = "one of the two NATs allows no direct call: give both ends the same --turn"


async def connect(end: End, settings: Settings, say: Say) -> None:
    """Hold calls until cancelled, or until the first has ended with --once."""
    if settings.code and is_short(settings.code):
        _log.warning(
            "this code is short and easy to guess, and it alone guards the camera; "
            "without --code, the end that waits makes a strong one"
        )
    if settings.peer:
        await _dial(end, settings.peer, settings, say)
    else:
        await _listen(end, settings, say)


async def _dial(end: End, peer: Address, settings: Settings, say: Say) -> None:
    assert settings.code
    dialer = Dialer(
        peer, settings.code, WIRE_VERSION, say, two_way=end.receives, turn=settings.turn
    )

    async def advise() -> None:
        hint = f"Is the other end waiting, and is its UDP port {peer.port} open?"
        if stun := settings.stun:
            line = write_line(await _keep_trying(lambda: dialer.open_nat(stun), say))
            _print("", "If the other end is behind a NAT, have this pasted there:", f"    {line}")
            hint = f"If the line has been pasted at the other end, {_USE_A_RELAY}."
        await asyncio.sleep(_HINT_AFTER_S)
        if not end.has_connected.is_set() and not dialer.obstacle:
            say(f"No answer yet. {hint} Still calling.")

    async with dialer:
        await _with_errands(end.run(dialer, f"Calling {peer}", say, once=settings.once), advise())


async def _listen(end: End, settings: Settings, say: Say) -> None:
    wanted = settings.listen or Address("")
    kept = KeptCode(wanted.port, settings.code)
    listener = Listener(kept.code, WIRE_VERSION, say, two_way=end.sends)

    def command(address: Address, *more: str) -> str:
        verb = "call" if end.sends else "send"
        return "    " + shlex.join(["backcloth", verb, _typed(address), "--code", kept.code, *more])

    async def offer_public_address(stun: Address) -> None:
        public = await _keep_trying(lambda: listener.find_public_address(stun), say)
        server = _typed(stun, STUN_PORT)
        _print("", "From outside this network, run:", command(public, "--stun", server))
        if not (settings.source and _takes_standard_input(settings.source)):
            _print("That prints a line with the caller's address. Paste it here, and press Enter.")
            await _let_callers_in(listener, say)

    async def offer_relay(turn: TurnServer) -> None:
        relayed = await _keep_trying(lambda: listener.listen_on_relay(turn), say)
        _print("", "Through the relay:", command(relayed, "--turn", str(turn)))

    async with listener:
        try:
            local = await _keep_trying(lambda: listener.listen(wanted), say)
        except PortInUseError as error:
            raise PortInUseError(f"{error}; choose another with --listen") from None
        first, *others = hosts_of(local)
        with kept:
            _print(
                f"Pairing code: {kept.code}",
                "On the other machine, run:",
                command(Address(first, local.port)),
                *([f"This machine also has the address {', '.join(others)}."] if others else []),
            )
            await _with_errands(
                end.run(listener, "Waiting for a caller", say, once=settings.once),
                *([offer_public_address(settings.stun)] if settings.stun else []),
                *([offer_relay(settings.turn)] if settings.turn else []),
            )


async def _let_callers_in(listener: Listener, say: Say) -> None:
    """Knock at the address in the latest line that was pasted."""

    async def knock(addresses: list[Address]) -> None:
        say(f"Opening the way for {addresses[0].host}.")
        await asyncio.gather(listener.knock(addresses), advise(listener.calls))

    async def advise(calls_before: int) -> None:
        await asyncio.sleep(_HINT_AFTER_S)
        if listener.calls == calls_before and not listener.is_busy:
            say(f"No call has come through. If the caller is still calling, {_USE_A_RELAY}.")

    knocking: asyncio.Task[None] | None = None
    async with asyncio.TaskGroup() as group:
        async for line in typed_lines():
            try:
                addresses = read_line(line)
            except ValueError as error:
                if line.strip():
                    say(f"Ignored: {error}.")
                continue
            if knocking:
                knocking.cancel()
            knocking = group.create_task(knock(addresses))


async def _with_errands(*jobs: Coroutine[Any, Any, None]) -> None:
    """Run the first job, and the others beside it. An error in any ends them all."""
    main, *_ = tasks = [asyncio.create_task(job) for job in jobs]
    try:
        for finished in asyncio.as_completed(tasks):
            await finished
            if main.done():
                return main.result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


async def _keep_trying(job: Callable[[], Awaitable[_Result]], say: Say) -> _Result:
    """Wait for a name or a server that cannot be had yet, as when the machine has just started."""
    try:
        return await job()
    except UnreachableError as error:
        say(f"Still trying, but {error}.")
    while True:
        await asyncio.sleep(_RETRY_S)
        with contextlib.suppress(UnreachableError):
            return await job()


def _takes_standard_input(source: str) -> bool:
    """Whether a source is standard input, by any of its names."""
    with contextlib.suppress(OSError):
        return is_standard_input(source) or os.path.samestat(Path(source).stat(), os.fstat(0))
    return False


def _print(*lines: str) -> None:
    """What is to be copied to the other end goes to standard output.

    Once there is a status line, begin with an empty line so as not to write over it.
    """
    print(*lines, sep="\n", flush=True)


def _typed(address: Address, default_port: int = DEFAULT_PORT) -> str:
    """Leave out the brackets where they are not needed, because shells need them quoted."""
    return address.host if ":" in address.host and address.port == default_port else str(address)
