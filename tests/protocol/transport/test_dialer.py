"""Finding the other end, and being refused by it."""

import asyncio
import contextlib
import socket

import pytest

from protocol.transport.address import Address, TurnServer
from protocol.transport.channel import SILENCE_S
from protocol.transport.dialer import MAX_UNPROVEN_REPLIES, Dialer
from protocol.transport.errors import NetworkError
from tests.protocol.transport.paths import (
    CODE,
    Path,
    assert_carries,
    dialer_for,
    listening,
    now,
    virtual,
)


@pytest.fixture
def names(monkeypatch):
    """The only names that resolve."""

    def look_up(host, *args, real=socket.getaddrinfo, **kwargs):
        return real(known.get(host, host), *args, **kwargs | {"flags": socket.AI_NUMERICHOST})

    known = {}
    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    return known


@virtual
async def test_refusals_name_their_cause_and_the_listener_keeps_waiting():
    said = []
    async with listening(say=said.append) as (listener, address):

        async def refused(cause, **changes):
            async with dialer_for(address, **changes) as dialer:
                with pytest.raises(NetworkError, match=cause):
                    await dialer.connect()

        await refused("wrong pairing code", code="other")
        await refused("wire version 1 and this end has 7", version=7)
        async with dialer_for(address) as dialer:
            near, far = await asyncio.gather(dialer.connect(), listener.connect())
            await refused("the line is busy")
            await assert_carries(near, far)
    assert [line.split(": ")[1] for line in said[:3]] == [
        "wrong code.",
        "it has wire version 7, this end 1.",
        "the line is busy.",
    ]


@virtual
async def test_the_right_code_waits_its_turn_after_many_wrong_ones():
    said = []
    async with listening() as (listener, address):
        for _ in range(5):
            async with dialer_for(address, "wrong") as dialer:
                with pytest.raises(NetworkError):
                    await dialer.connect()
        async with dialer_for(address, say=said.append) as dialer:
            await assert_carries(await dialer.connect(), await listener.connect())
    assert said == [f"{address} has had too many wrong codes; waiting for a turn."]


@virtual
async def test_a_caller_may_start_first():
    async with listening() as (_, address):
        pass
    async with dialer_for(address) as dialer:
        calling = asyncio.create_task(dialer.connect())
        await asyncio.sleep(23)
        async with listening(address) as (listener, _):
            started_at = now()
            near = await calling
            assert now() - started_at <= 1
            await assert_carries(near, await listener.connect())


@virtual
async def test_a_name_is_tried_until_it_resolves_and_then_remembered(names):
    said = []
    async with (
        listening() as (listener, address),
        dialer_for(Address("studio.test", address.port), say=said.append) as dialer,
    ):
        calling = asyncio.create_task(dialer.connect())
        await asyncio.sleep(30)
        assert len(said) == 1
        assert "cannot find the host studio.test" in said[0]
        names["studio.test"] = address.host
        near = await calling
        await assert_carries(near, await listener.connect())
        near.hang_up()
        names.clear()
        await assert_carries(await dialer.connect(), await listener.connect())


@virtual
async def test_a_name_that_can_never_resolve_is_an_error():
    async with dialer_for(Address("two..dots")) as dialer:
        with pytest.raises(NetworkError, match="no valid name"):
            await dialer.connect()


@virtual
async def test_a_relay_that_cannot_be_found_does_not_stop_a_direct_call(names):
    said, turn = [], TurnServer.parse("ann:secret@relay.test")
    async with (
        listening() as (listener, address),
        Dialer(address, CODE, 1, said.append, two_way=False, turn=turn) as dialer,
    ):
        await assert_carries(await dialer.connect(), await listener.connect())
    assert "cannot find the host relay.test" in said[0]


@virtual
async def test_a_caller_that_crashed_and_came_straight_back_is_not_told_busy():
    with contextlib.closing(Path()) as path:
        async with listening() as (listener, address), dialer_for(path.open(address)) as crashed:
            _, first = await asyncio.gather(crashed.connect(), listener.connect())
            path.drops = lambda packet: True
            async with dialer_for(address) as dialer:
                await assert_carries(await dialer.connect(), await listener.connect())
            assert first.closed
            assert first.silent_s >= SILENCE_S


@virtual
async def test_a_listener_that_restarts_is_called_again_from_the_same_port():
    with contextlib.closing(Path()) as path:
        async with contextlib.AsyncExitStack() as stack:
            async with listening() as (listener, address):
                dialer = await stack.enter_async_context(dialer_for(path.open(address)))
                await asyncio.gather(dialer.connect(), listener.connect())
                path.drops = lambda packet: not packet.forward
            await asyncio.sleep(1)
            path.drops = lambda packet: False
            async with listening(address) as (listener, _):
                await assert_carries(await dialer.connect(), await listener.connect())


@virtual
async def test_a_listener_that_never_proves_the_code_gets_few_guesses():
    def is_accept(packet):
        return packet.datagram.startswith(b"backcloth\x01\x03")

    with contextlib.closing(Path(drops=is_accept)) as path:
        async with listening() as (_, address), dialer_for(path.open(address)) as dialer:
            with pytest.raises(NetworkError, match="does not prove"):
                await dialer.connect()
    accepts = {packet.datagram for packet in path.packets if is_accept(packet)}
    assert len(accepts) == MAX_UNPROVEN_REPLIES


@virtual
async def test_a_port_in_use_is_named():
    async with listening() as (_, address):
        with pytest.raises(NetworkError, match=f"{address}: the port is in use"):
            async with listening(address):
                pass
