import math

import numpy as np
import pytest

from protocol.emulator.bottleneck import Bottleneck
from protocol.emulator.emulated_path import EmulatedPath
from protocol.emulator.faults import Faults, Outage
from protocol.events import Event, EventLog


def carry(count=20_000, size=4, name="out", **faults):
    """Send a numbered packet each millisecond. Return the arrivals and the events."""
    events, arrivals = EventLog(), []
    channel = EmulatedPath(Faults(**faults), name, False, events)
    for number in range(count):
        channel.put(number.to_bytes(size), 0, number / 1000)
        arrivals += channel.take(number / 1000)
    arrivals += channel.take(math.inf)
    return [(int.from_bytes(packet), at) for packet, at in arrivals], events.counts


@pytest.mark.parametrize(("burst", "mean_run"), [(1, 1 / 0.9), (4, 4)])
def test_loss_has_its_rate_and_its_runs(burst, mean_run):
    arrivals, events = carry(loss=0.1, burst=burst)
    runs = np.diff([number for number, _ in arrivals]) - 1
    assert events[Event.LOST] == 20_000 - len(arrivals) == pytest.approx(2000, rel=0.12)
    assert runs[runs > 0].mean() == pytest.approx(mean_run, rel=0.1)


@pytest.mark.parametrize("loss", [0.9, 1.0])
def test_loss_too_high_for_its_burst_keeps_its_rate(loss):
    assert carry(loss=loss, burst=2)[1][Event.LOST] == pytest.approx(20_000 * loss, rel=0.02)


@pytest.mark.parametrize("ami", [False, True])
def test_bit_errors_have_their_rate(ami):
    arrivals, events = carry(1000, size=125, ber=1e-3, ami=ami)
    wrong = sum((got ^ sent).bit_count() for sent, (got, _) in enumerate(arrivals))
    assert wrong == events[Event.BIT_ERROR] == pytest.approx(1000, rel=0.1)
    assert bool(events[Event.VIOLATION]) == ami


@pytest.mark.parametrize(("ber", "wrong"), [(1e-320, 0), (1.0, 320)])
def test_the_extremes_of_the_bit_error_rate(ber, wrong):
    assert carry(10, ber=ber)[1][Event.BIT_ERROR] == wrong


def test_jitter_reorders_within_its_range():
    arrivals, _ = carry(500, delay_s=0.05, jitter_s=0.01)
    delays = [at - number / 1000 for number, at in arrivals]
    assert 0.04 <= min(delays) < 0.041 < 0.059 < max(delays) <= 0.06
    assert arrivals != sorted(arrivals)


def test_an_outage_takes_just_its_time():
    arrivals, _ = carry(1000, outages=(Outage(0.25, 0.5),))
    assert [number for number, _ in arrivals] == [*range(250), *range(750, 1000)]


def test_duplicates_are_counted():
    arrivals, events = carry(2000, duplicate=0.25)
    assert len(arrivals) - 2000 == events[Event.DUPLICATED] == pytest.approx(500, rel=0.15)


def test_a_bottleneck_queues_and_then_drops():
    arrivals, _ = carry(1000, bottleneck=Bottleneck(16_000, queue_s=0.1))
    assert len(arrivals) == pytest.approx(550, abs=2)
    assert max(at - number / 1000 for number, at in arrivals) == pytest.approx(0.1, abs=0.003)


def test_the_seed_and_the_direction_fix_the_faults():
    def lossy(**how):
        return carry(300, loss=0.3, **how)[0]

    assert lossy(seed=1) == lossy(seed=1)
    assert lossy(seed=1) != lossy(seed=2)
    assert lossy(seed=1) != lossy(seed=1, name="in")
