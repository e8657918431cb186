"""The line, its repairs and its measurements, between two connections."""

import numpy as np
import pytest

from protocol.emulator.faults import Faults
from protocol.events import Event
from tests.protocol.full_line import Run


@pytest.mark.parametrize("rate_bps", [24_000, 384_000, 3_000_000])
def test_no_stretch_of_time_holds_more_than_the_rate(rate_bps):
    run = Run(rate_bps, Faults(loss=0.1, burst=2, ber=1e-4, delay_s=0.02)).until(3, b"s" * 20)
    times, sizes = np.array(run.packets).T
    assert all(np.diff(times, prepend=0) >= sizes * 8 / rate_bps - 1e-9)
    assert max(sizes) <= 1256
    assert run.used_bps(0, 3) > 0.9 * rate_bps


def test_a_clean_line_needs_no_repair_and_little_framing():
    run = Run(384_000, Faults(delay_s=0.025)).until(4)
    assert not run.events.counts
    assert run.near.mux.budget(run.now).video_bps > 0.94 * 384_000


@pytest.mark.parametrize(
    ("faults", "repair"),
    [
        (Faults(delay_s=0.025, loss=0.05), Event.RESENT),
        (Faults(delay_s=0.3, loss=0.02), Event.RECOVERED),
        (Faults(delay_s=0.025, ber=1e-3), Event.CORRECTED),
        (Faults(delay_s=0.025, jitter_s=0.025, duplicate=0.2), Event.DUPLICATED),
    ],
)
def test_every_frame_arrives_once_and_in_order(faults, repair):
    run = Run(384_000, faults).until(6)
    assert [number for number, _ in run.frames][:125] == run.sent[:125]
    assert max(run.latencies_s(run.frames)) < faults.delay_s + 0.4
    assert run.events.counts[repair]


def test_sound_goes_ahead_of_video_in_the_same_packets():
    run = Run(64_000, Faults(duplicate=0.3)).until(6, sound=bytes(40))
    assert [number for number, _ in run.sounds][:140] == list(range(140))
    assert max(run.latencies_s(run.sounds)) < 0.13
    assert np.mean(run.latencies_s(run.sounds)) < np.mean(run.latencies_s(run.frames)) - 0.02
    assert len(run.packets) < 1.05 * len(run.sounds)


def test_loss_round_trip_and_clock_offset_are_measured():
    run = Run(384_000, Faults(delay_s=0.04, loss=0.1), offset_s=1.5).until(10)
    path = run.near.mux.path
    assert run.near.mux.controller.loss == pytest.approx(0.1, abs=0.04)
    assert path.rtt_s == pytest.approx(0.08, abs=0.005)
    assert path.clock_offset_s == pytest.approx(1.5, abs=0.002)
    assert run.far.mux.path.clock_offset_s == pytest.approx(-1.5, abs=0.002)


@pytest.mark.slow
def test_every_counter_wraps():
    """A short buffer makes small packets, so that 65536 of them go by soon."""
    run = Run(1_000_000, Faults(delay_s=0.005, loss=0.001))
    run.near.mux.window.buffer.max_delay_s = 0.002
    run.until(90)
    assert len(run.packets) > 66_000
    assert [number for number, _ in run.frames] == run.sent[: len(run.frames)]
    assert run.frames[-1][1] > 89.9
    assert min(run.rates) == 1_000_000
