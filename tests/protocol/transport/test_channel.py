import asyncio
import contextlib
import random
import socket
import sys

import pytest

from protocol.transport.address import Address
from protocol.transport.udp import UdpSocket
from tests.protocol.transport.paths import (
    LOOPBACK,
    Path,
    assert_carries,
    connected,
    dialer_for,
    listening,
    now,
    stream,
    until,
    virtual,
)

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs all of 127.0.0.0/8")


def overhead_bps(path, since, forward):
    """The rate of all that is not the call's own data."""
    own = [p for p in path.packets if p.at >= since and p.datagram[1] != 96]
    return sum(8 * packet.size for packet in own if packet.forward == forward) / (now() - since)


@virtual
async def test_payloads_cross_encrypted_at_the_stated_cost():
    path = Path()
    async with connected(path) as (near, far):
        await assert_carries(far, near)
        await assert_carries(near, far)
        assert path.packets[-1].size - len(b"picture") == near.header_bytes == 42
    assert not any(b"picture" in packet.datagram for packet in path.packets)


@virtual
async def test_a_plain_call_addresses_only_its_peer_and_sends_no_stun(monkeypatch):
    sent, send = [], UdpSocket.send

    def watched(udp, datagram, route):
        sent.append((datagram, route.address.host))
        send(udp, datagram, route)

    monkeypatch.setattr(UdpSocket, "send", watched)
    async with connected() as (near, far):
        await assert_carries(near, far)
        await asyncio.sleep(30)
    assert {host for _, host in sent} == {"127.0.0.1"}
    assert not any(datagram[0] < 4 for datagram, _ in sent)  # STUN's first byte (RFC 7983)


@pytest.mark.skipif(not socket.has_dualstack_ipv6(), reason="this machine has no IPv6")
@virtual
async def test_ipv6_costs_twenty_bytes_more():
    async with listening(Address("::1", 0)) as (listener, address), dialer_for(address) as dialer:
        near, far = await asyncio.gather(dialer.connect(), listener.connect())
        await assert_carries(near, far)
        assert near.header_bytes == far.header_bytes == 62
        assert near.max_payload_bytes == 576 - 62


@on_linux
@pytest.mark.parametrize("host", ["", "0.0.0.0"])
@virtual
async def test_answers_leave_from_the_address_that_was_called(host):
    async with (
        listening(Address(host, 0)) as (listener, address),
        dialer_for(Address("127.0.0.3", address.port)) as dialer,
    ):
        near, far = await asyncio.gather(dialer.connect(), listener.connect())
        await assert_carries(far, near)
        assert near.route.address.host == "127.0.0.3"


@virtual
async def test_sequence_numbers_wrap():
    path = Path()
    async with connected(path) as (near, far):
        for number in (30_000, 60_000, 2**16 - 50):
            near._sent_number = number
            await assert_carries(near, far)
        arrived = []
        far.on_payload = arrived.append
        for n in range(100):
            near.send(bytes([n]))
        await until(lambda: b"\x63" in arrived)
        assert arrived[-100:] == [bytes([n]) for n in range(100)]
        path.move_caller()
        await assert_carries(far, near)


@virtual
async def test_a_hang_up_outlives_a_loss_and_sending_after_it_is_harmless():
    path = Path()
    async with connected(path) as (near, far):
        path.packets.clear()
        path.drops = lambda packet: len(path.packets) <= 2
        far.hang_up()
        await until(lambda: near.closed)
        near.send(b"late")
        far.send(b"late")
        await asyncio.sleep(1)
        assert len(path.packets) == 3


@virtual
async def test_a_handlers_exception_reaches_the_owner_and_leaves_the_transport_open():
    async with connected() as (near, far):
        far.on_payload = lambda payload: 1 / 0
        near.send(b"picture")
        await asyncio.sleep(0.1)
        with pytest.raises(ZeroDivisionError):
            far.send(b"reply")
        await assert_carries(near, far)


@virtual
async def test_an_idle_end_is_heard_at_slight_cost_and_a_dead_one_is_not():
    path = Path()
    async with connected(path) as (near, far):
        since = now()
        await asyncio.sleep(20)
        assert far.silent_s < 0.5
        assert overhead_bps(path, since, forward=True) < 900
        path.drops = lambda packet: True
        await until(lambda: far.silent_s > 3)
        path.drops = lambda packet: False
        await assert_carries(near, far)


@virtual
async def test_rubbish_from_the_peers_own_address_does_not_end_a_call():
    chance = random.Random(1)
    async with connected() as (near, far):
        for first in range(256):
            for end in (near, far):
                for start in (bytes([first]), bytes([128, first]), b"backcloth"):
                    end.route.send(start + chance.randbytes(chance.choice([0, 12, 60, 3000])))
                end.route.send(b"")
            await asyncio.sleep(0.001)
        await assert_carries(near, far)
        await assert_carries(far, near)
        assert near.path_changes == far.path_changes == 0


@virtual
async def test_a_thin_line_carries_no_probe():
    path = Path(16_000)
    async with connected(path) as (near, _):
        since = now()
        assert set(await stream(near, 15_000, 20)) == {534}
        assert overhead_bps(path, since, forward=True) == 0


@virtual
async def test_a_wide_path_is_found_at_once_and_kept_through_heavy_loss():
    path, chance = Path(), random.Random(1)
    async with connected(path) as (near, _):
        await stream(near, 384_000, 0.4)
        path.drops, since = lambda packet: chance.random() < 0.2, now()
        assert set(await stream(near, 384_000, 30)) == {1200}
        assert overhead_bps(path, since, forward=True) < 0.005 * 384_000


@pytest.mark.parametrize("midway", [False, True])
@pytest.mark.parametrize("forward", [True, False])
@pytest.mark.parametrize("mtu", [1124, 576])
@virtual
async def test_a_path_that_drops_large_packets_carries_the_call(mtu, forward, midway):
    def too_large(packet):
        return packet.forward == forward and packet.size > mtu

    path = Path() if midway else Path(drops=too_large)
    async with connected(path) as ends:
        source, sink = ends if forward else reversed(ends)
        if midway:
            assert (await stream(source, 384_000, 1))[-1] == 1200
            path.drops = too_large
            await stream(source, 384_000, 1.3)
        await asyncio.sleep(0.1)
        arrived = []
        sink.on_payload = lambda payload: arrived.append(len(payload))
        sent = await stream(source, 384_000, 5)
        await asyncio.sleep(0.1)
        assert arrived == sent
        assert mtu - 64 <= sent[-1] + source.header_bytes <= mtu


@pytest.mark.parametrize(
    "move",
    [
        Path.move_caller,
        pytest.param(lambda path: path.move_caller("127.0.0.2"), marks=on_linux),
        Path.move_listener,
    ],
)
@virtual
async def test_an_end_that_moves_is_followed_and_both_ends_know(move):
    path = Path()
    async with connected(path) as (near, far):
        for count in (1, 2):
            await asyncio.sleep(2)
            move(path)
            moved_at = now()
            await asyncio.gather(assert_carries(near, far), assert_carries(far, near))
            assert now() - moved_at < 0.15
            await asyncio.sleep(0.1)
            assert near.path_changes == far.path_changes == count


@virtual
async def test_neither_a_replay_nor_a_straggler_redirects_a_call():
    path, stolen = Path(), []
    async with connected(path) as (near, far):
        path.drops = lambda packet: True
        near.send(b"never arrived")
        await asyncio.sleep(0.1)
        path.drops = lambda packet: False
        await assert_carries(near, far)
        await asyncio.sleep(0.1)
        route, arrived = far.route, []
        far.on_payload = arrived.append
        with contextlib.closing(UdpSocket(LOOPBACK, lambda *got: stolen.append(got))) as other:
            for packet in path.packets:
                if packet.datagram[0] == 128:
                    other.route_to(route.port.address).send(packet.datagram)
            await asyncio.sleep(1)
        assert arrived == [b"never arrived"]
        assert (far.route, far.path_changes, stolen) == (route, 0, [])
