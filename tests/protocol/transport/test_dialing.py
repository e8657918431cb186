"""The time and the bytes that connecting takes."""

import asyncio
import random
import statistics
from dataclasses import replace

import pytest

from protocol.transport.handshake import Credentials, Handshake, is_dtls
from protocol.transport.loop import run
from protocol.transport.udp import UdpSocket
from tests.protocol.transport.paths import LOOPBACK, Path, assert_carries, connected, now, virtual


async def time_to_connect(path):
    async with connected(path):
        return now() - path.packets[0].at


@pytest.mark.parametrize(("rate_bps", "most_s"), [(8000, 2.1), (16_000, 1.1), (24_000, 0.8)])
@virtual
async def test_a_thin_line_connects_with_no_repeat_and_is_left_empty(rate_bps, most_s):
    path = Path(rate_bps)
    async with connected(path):
        assert now() - path.packets[0].at < most_s
        assert max(path.free_at.values()) < now() + 0.1
    setup = [packet for packet in path.packets if packet.datagram[0] < 128]
    assert sum(packet.size for packet in setup) < 1850
    assert max(packet.size for packet in setup) + 20 <= 576, "over IPv6 too"


@pytest.mark.slow
def test_openssls_own_timer_adds_nothing_to_a_slow_line():
    """That timer runs on the real clock, and first rings after a second."""
    path = Path(delay_s=0.6)

    async def call():
        async with connected(path) as (near, far):
            await assert_carries(near, far)

    run(asyncio.wait_for(call(), 60))
    assert len({packet.datagram for packet in path.packets if is_dtls(packet.datagram)}) == 5


@virtual
async def test_a_satellite_takes_three_round_trips():
    assert await time_to_connect(Path(384_000, delay_s=0.3)) < 3 * 0.6 + 0.05


@pytest.mark.parametrize("lost", range(9))
@virtual
async def test_any_one_loss_costs_less_than_half_a_second(lost):
    path = Path(drops=lambda packet: len(path.packets) == lost + 1)
    async with connected(path) as (near, far):
        assert now() - path.packets[0].at < 0.12 + 0.5
        await assert_carries(near, far)


@virtual
async def test_a_fifth_of_the_packets_lost_seldom_costs_long():
    chance = random.Random(1)
    times_s = [
        await time_to_connect(Path(drops=lambda packet: chance.random() < 0.2)) for _ in range(20)
    ]
    assert statistics.median(times_s) < 1
    assert max(times_s) < 4


@virtual
async def test_calling_into_silence_is_slight_beside_the_thinnest_line():
    path = Path(drops=lambda packet: packet.at < path.packets[0].at + 30)
    took_s = await time_to_connect(path)
    assert sum(8 * packet.size for packet in path.packets if packet.forward) / took_s < 2000


@virtual
async def test_another_certificate_than_the_paired_one_is_refused():
    ends = []
    sockets = [UdpSocket(LOOPBACK, lambda *got, n=n: ends[n].deliver(*got)) for n in range(2)]
    own = [Credentials(two_way=False) for _ in sockets]
    expected = [replace(own[1].identity, fingerprint=bytes(32)), own[0].identity]
    for n, udp in enumerate(sockets):
        route = udp.route_to(sockets[1 - n].address)
        ends.append(
            Handshake(
                route,
                own[n],
                expected[n],
                calling=n == 0,
                on_flight=lambda n=n: ends[n].send_flight(),
            )
        )
    assert await ends[0].keys is None
    assert await ends[1].keys is not None
    for udp in sockets:
        udp.close()
