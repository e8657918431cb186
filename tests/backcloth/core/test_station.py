"""What a live call asks of a station, beyond what the simulation does."""

import heapq
import itertools
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from backcloth.core.station import Setup, Station
from backcloth.core.statistics import Tally, summarise
from protocol.emulator.faults import Faults
from protocol.events import EventLog
from protocol.wire import packet

SETUP = Setup(128_000)


def picture(number):
    rows, columns = np.indices((72, 64))
    return (100 + 50 * np.sin((columns + number) / 5) + rows).astype(np.uint8)


def talk(left, right, seconds, job_s=0.0, tamper=lambda datagram: datagram, source=picture):
    """Join two stations. Each job takes `job_s`. Return what each one puts out."""
    outputs, jobs, order = {left: [], right: []}, [], itertools.count()
    for tick in range(round(seconds * 200)):
        now = tick / 200
        while jobs and jobs[0][0] <= now:
            *_, station, job = heapq.heappop(jobs)
            job.run()
            station.finish(job, now)
        for station, other in (left, right), (right, left):
            started = [station.start_decoding(now)]
            if station.tally.sends and tick % 8 == 0:
                started.append(station.start_encoding(source(tick // 8), now, now))
                station.send_sound(b"%d" % tick, now)
            for job in filter(None, started):
                heapq.heappush(jobs, (now + job_s, next(order), station, job))
            outputs[station].append(station.poll(now))
            for datagram in outputs[station][-1].datagrams:
                other.receive(tamper(datagram), now)
    return outputs[left], outputs[right]


def one_way(setup=SETUP, tally=None):
    return Station(setup, True, False), Station(SETUP, False, True, tally)


def test_both_ends_talk_over_one_line_each():
    lossy = replace(SETUP, faults=Faults(loss=0.05, delay_s=0.02))
    ends = Station(lossy, True, True), Station(SETUP, True, True)
    for station, outputs in zip(ends, talk(*ends, 4, job_s=0.015), strict=True):
        stats = summarise(station.tally)
        assert stats["frames_shown"] >= 85
        assert stats["in_sync"]
        assert stats["line_kbps"] <= 128
        assert 80 <= sum(len(output.sounds) for output in outputs) <= 100


def test_a_busy_encoder_skips_pictures():
    sender, receiver = one_way()
    talk(sender, receiver, 2, job_s=0.05)
    assert summarise(sender.tally)["modes"]["skip"] == 25
    assert summarise(receiver.tally)["parity_mismatches"] == 0


def test_a_slow_decoder_drops_frames_instead_of_falling_behind():
    sender, receiver = one_way()
    start = receiver.start_decoding
    receiver.start_decoding = lambda now: start(now) if round(now * 200) % 20 == 0 else None
    talk(sender, receiver, 6)
    stats = summarise(receiver.tally)
    assert stats["latency_ms"]["max"] < 1000
    assert stats["frames_shown"] > 30
    assert stats["refreshes"]


def test_an_end_that_only_sends_can_inject_an_upset():
    sender, receiver = one_way(replace(SETUP, faults=Faults(upsets=(1.0,))))
    talk(sender, receiver, 2, source=lambda _: picture(0))  # movement could overwrite the damage
    stats = summarise(receiver.tally)
    assert (stats["parity_mismatches"], stats["refreshes"], stats["in_sync"]) == (1, 1, True)


def test_the_receiver_knows_how_the_sender_is_doing():
    sender, receiver = one_way(replace(SETUP, rate_bps=64_000, fps=25))
    receiver.inspect = True
    _, outputs = talk(sender, receiver, 3)
    status = receiver.status(3)
    assert (status.received.rate_bps, status.received.fps, status.sent) == (64_000, 25, None)
    assert status.received.line_bps == pytest.approx(sender.status(3).sent.line_bps, rel=0.1)
    assert status.in_sync
    assert status.silence_s < 0.3
    assert receiver.status(10).silence_s > 7
    shown = [each for output in outputs for each in output.pictures][-1]
    assert shown.background.shape == shown.picture.shape


def test_a_receiver_stops_at_its_own_layer_and_ignores_its_other_options():
    def error(options):
        sender = Station(Setup(4e6, coder="pyramid"), True, False)
        receiver = Station(Setup(4e6, options=options), False, True)
        _, outputs = talk(sender, receiver, 0.5)
        assert receiver.tally.in_sync
        shown = [each for output in outputs for each in output.pictures][-1]
        return np.abs(shown.picture.astype(int) - picture(round(25 * shown.captured_at))).mean()

    assert error({"layers": 2}) < 0.5 < error({"finest_layer": 2}) < 10


def test_a_full_line_reads_near_its_rate_from_the_first_second_and_never_above():
    sender, receiver = one_way(replace(SETUP, rate_bps=64_000, coder="dpcm", fps=25))
    talk(sender, receiver, 1)
    sender.set_rate(32_000)
    assert sender.status(1).sent.line_bps == 32_000
    assert 50_000 < receiver.status(1).received.line_bps <= 64_000


def test_a_lone_end_writes_the_statistics_that_it_can_know():
    sender, receiver = one_way()
    talk(sender, receiver, 1)
    shared = {"line_kbps", "modes", "refreshes", "events"}
    assert summarise(sender.tally).keys() == shared | {"frames_captured"}
    assert summarise(receiver.tally).keys() == shared | {
        "frames_shown",
        "latency_ms",
        "delay_ms",
        "frozen_share",
        "longest_freeze_ms",
        "background_share",
        "parity_mismatches",
        "in_sync",
    }


def test_a_tally_adds_up_call_after_call():
    tally = Tally()
    talk(*one_way(tally=tally), 1)
    first = summarise(tally)
    talk(*one_way(tally=tally), 1)
    assert summarise(tally) == first | {
        "frames_shown": 2 * first["frames_shown"],
        "modes": {mode: 2 * count for mode, count in first["modes"].items()},
    }


@pytest.mark.parametrize("seed", range(12))
def test_hostile_messages_with_a_good_crc_are_survived(seed):
    random, reader = Random(seed), packet.PacketReader(EventLog())

    def tamper(datagram):
        number, body = reader.open(datagram, 0)
        if random.random() < 0.5:
            return datagram
        body = bytearray(body[: random.choice([len(body), random.randint(0, len(body))])])
        for _ in range(random.randint(1, 3) * bool(body)):  # mostly in the headers
            body[min(int(random.expovariate(1 / 25)), len(body) - 1)] = random.randrange(256)
        return packet.seal(number, bytes(body), 0)

    ends = Station(SETUP, True, True), Station(SETUP, True, True)
    talk(*ends, 3, tamper=tamper)
    for station in ends:
        stats = summarise(station.tally)
        assert stats["events"]["dropped"]
        assert stats["line_kbps"] <= 128
