"""Real sockets, on loopback only."""

import asyncio
import contextlib
import functools
import random
import socket
from dataclasses import replace

import pytest
from aiortc import RTCDtlsTransport

from protocol.transport import channel as channel_module
from protocol.transport import dialer as dialer_module
from protocol.transport.address import Address
from protocol.transport.channel import Channel, Credentials
from protocol.transport.dialer import Dialer
from protocol.transport.errors import NetworkError
from protocol.transport.listener import Listener
from protocol.transport.loop import run
from protocol.transport.udp import UdpSocket

CODE = "k7mq-x4tz"
LOOPBACK = Address("127.0.0.1", 0)


def asynchronous(test):
    @functools.wraps(test)
    def wrapper(*args, **kwargs):
        run(asyncio.wait_for(test(*args, **kwargs), 60))

    return wrapper


async def until(condition):
    while not condition():
        await asyncio.sleep(0.01)


@contextlib.asynccontextmanager
async def listening(local=LOOPBACK, say=print):
    async with Listener(CODE, 1, say, two_way=False) as listener:
        yield listener, await listener.listen(local)


def dialer_for(address, code=CODE, version=1):
    return Dialer(address, code, version, print, two_way=False)


@contextlib.asynccontextmanager
async def connected(local=LOOPBACK):
    async with listening(local) as (listener, address), dialer_for(address) as dialer:
        yield await asyncio.gather(dialer.connect(), listener.connect())


async def assert_carries(source, sink):
    arrived = []
    sink.on_payload = arrived.append
    while not arrived:
        await source.send(b"picture")
        await asyncio.sleep(0.02)
    assert arrived[0] == b"picture"


@pytest.fixture
def wire(monkeypatch):
    """Holds every datagram that is sent; `wire.drops(datagram)` says which to lose."""

    class Wire(list):
        delay_s = 0

        def drops(self, datagram):
            return False

    def send(udp, datagram, route, send=UdpSocket.send):
        sent.append((datagram, route.address.host))
        if sent.delay_s:
            asyncio.get_running_loop().call_later(sent.delay_s, send, udp, datagram, route)
        elif not sent.drops(datagram):
            send(udp, datagram, route)

    sent = Wire()
    monkeypatch.setattr(UdpSocket, "send", send)
    return sent


def test_aiortc_still_has_the_private_names():
    assert callable(RTCDtlsTransport._send_rtp)
    assert callable(RTCDtlsTransport._register_rtp_receiver)


@pytest.mark.parametrize(
    ("host", "ip_bytes", "header_bytes"), [("localhost", 28, 56), ("::1", 48, 76)]
)
@asynchronous
async def test_payloads_cross_encrypted_at_the_stated_cost(wire, host, ip_bytes, header_bytes):
    if host == "::1" and not socket.has_dualstack_ipv6():
        pytest.skip("this machine has no IPv6")
    async with connected(Address(host, 0)) as (near, far):
        await assert_carries(near, far)
        await assert_carries(far, near)
        await near.send(b"picture")
        assert len(wire[-1][0]) + ip_bytes - len(b"picture") == near.header_bytes == header_bytes
    assert not any(b"picture" in datagram for datagram, _ in wire)
    assert {host for _, host in wire} <= {"127.0.0.1", "::1"}, "no STUN server was named"


@asynchronous
async def test_a_call_connects_when_the_first_copy_of_everything_is_lost(wire):
    wire.drops = lambda datagram: datagram[0] < 128 and [d for d, _ in wire].count(datagram) == 1
    async with connected() as (near, far):
        await assert_carries(near, far)
        await near.close()
        await until(lambda: far.closed)


@asynchronous
async def test_a_call_connects_over_a_satellite_and_nothing_checks_consent(wire):
    wire.delay_s = 0.3
    async with connected() as (near, far):
        await assert_carries(near, far)
    assert not any(datagram[0] < 4 for datagram, _ in wire), "no STUN"


@asynchronous
async def test_sequence_numbers_wrap():
    async with connected() as (near, far):
        near._packet.sequence_number = 2**16 - 50
        await assert_carries(near, far)
        arrived = []
        far.on_payload = arrived.append
        for n in range(100):
            await near.send(bytes([n]))
        await until(lambda: b"\x63" in arrived)
        assert arrived[-100:] == [bytes([n]) for n in range(100)]


@asynchronous
async def test_sending_after_a_close_is_harmless():
    async with connected() as (near, far):
        await far.close()
        await until(lambda: near.closed)
        await near.send(b"late")
        await far.send(b"late")


@asynchronous
async def test_a_handlers_exception_reaches_the_owner_and_leaves_the_transport_open():
    async with connected() as (near, far):
        far.on_payload = lambda payload: 1 / 0
        await near.send(b"picture")
        with pytest.raises(ZeroDivisionError):
            while True:
                await far.send(b"reply")
                await asyncio.sleep(0.01)
        await assert_carries(near, far)


@asynchronous
async def test_an_idle_end_is_heard_and_a_dead_one_is_not(wire):
    async with connected() as (near, far):
        await until(lambda: far._heard_at)
        wire.drops = lambda datagram: True
        await until(lambda: far.silent_s > 1)
        wire.drops = lambda datagram: False
        await until(lambda: far.silent_s < 1)
        await assert_carries(near, far)


@asynchronous
async def test_rubbish_from_the_peers_own_address_does_not_end_a_call():
    chance = random.Random(1)
    async with connected() as (near, far):
        await assert_carries(near, far)
        for first in range(256):
            near.route.send(bytes([first]) + chance.randbytes(chance.choice([0, 12, 60, 3000])))
            near.route.send(b"backcloth" + chance.randbytes(first))
            near.route.send(b"")
            await asyncio.sleep(0)
        await assert_carries(near, far)
        assert not far.closed


@asynchronous
async def test_another_certificate_than_the_paired_one_is_refused():
    ends = []
    sockets = [UdpSocket(LOOPBACK, lambda *got, n=n: ends[n].deliver(*got)) for n in range(2)]
    own = [Credentials(two_way=False) for _ in sockets]
    expected = [replace(own[1].identity, fingerprint=bytes(32)), own[0].identity]
    for n, udp in enumerate(sockets):
        route = udp.route_to(sockets[1 - n].address)
        ends.append(Channel(route, own[n], expected[n], calling=n == 0))
    other = asyncio.create_task(ends[1].open())
    assert not await ends[0].open()
    other.cancel()
    for udp in sockets:
        udp.close()


@asynchronous
async def test_refusals_name_their_cause_and_the_listener_keeps_waiting(monkeypatch):
    monkeypatch.setattr(dialer_module, "_BUSY_S", 0.1)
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


@asynchronous
async def test_a_caller_may_start_first(wire):
    async with listening() as (_, address):
        pass
    async with dialer_for(address) as dialer:
        calling = asyncio.create_task(dialer.connect())
        await until(lambda: wire)
        async with listening(address) as (listener, _):
            await assert_carries(await calling, await listener.connect())


@asynchronous
async def test_a_caller_that_crashed_and_came_straight_back_is_not_told_busy():
    async with listening() as (listener, address), dialer_for(address) as crashed:
        near, first = await asyncio.gather(crashed.connect(), listener.connect())
        near._beating.cancel()
        async with dialer_for(address) as dialer:
            await assert_carries(await dialer.connect(), await listener.connect())
        assert first.closed
        assert first.silent_s >= channel_module.SILENCE_S


@asynchronous
async def test_a_finished_handshake_is_not_repeated_to_a_listener_that_restarts(wire):
    """Its old records would spoil the next handshake from the same port."""
    wire.drops = lambda datagram: datagram[0] >= 128  # the listener is never heard
    async with connected() as (_, far):
        far._beating.cancel()
        wire.clear()
        await until(lambda: any(datagram[0] >= 128 for datagram, _ in wire))  # a heartbeat
        assert all(datagram[0] >= 128 for datagram, _ in wire)


@asynchronous
async def test_a_listener_that_never_proves_the_code_gets_few_guesses(wire, monkeypatch):
    monkeypatch.setattr(dialer_module, "_ATTEMPT_S", 0.01)
    monkeypatch.setattr(dialer_module, "_REPEAT_S", 0.05)
    wire.drops = lambda datagram: datagram.startswith(b"backcloth\x01\x02")  # every PROOF
    async with listening() as (_, address), dialer_for(address) as dialer:
        with pytest.raises(NetworkError, match="does not prove"):
            await dialer.connect()
    proofs = {datagram for datagram, _ in wire if wire.drops(datagram)}
    assert len(proofs) <= dialer_module.MAX_UNPROVEN_REPLIES


@asynchronous
async def test_a_port_in_use_is_named():
    async with listening() as (_, address):
        with pytest.raises(NetworkError, match=f"{address}: the port is in use"):
            async with listening(address):
                pass
