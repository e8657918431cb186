from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.live.versus_chromium import match
from benchmarks.live.versus_chromium.camera import bars_of, number_of
from benchmarks.live.versus_chromium.links import Bottleneck, Link
from benchmarks.live.versus_chromium.screen import Sightings


@pytest.mark.parametrize(
    ("link", "longest_s"),
    [
        (Link(100e3, queue_s=0.2), 0.28),
        (Link(100e3), 256 * 0.08),
        (Link(100e3, burst_bytes=3000), 0),
    ],
)
def test_a_flooded_bottleneck_carries_its_rate_behind_its_queue(link, longest_s):
    bottleneck, times = Bottleneck(link, Path()), np.arange(0, 100, 0.01)
    passed = [(at, done) for at in times if (done := bottleneck.admit(1000, at)) is not None]
    assert sum(done < 100 for _, done in passed) * 8000 / 100 == pytest.approx(100e3, rel=0.01)
    assert max(done - at for at, done in passed) == pytest.approx(longest_s, abs=0.011)


def test_a_trace_is_entered_midway_wastes_what_is_not_used_and_repeats(tmp_path):
    (tmp_path / "trace").write_text("100\n200\n300\n1000\n")
    bottleneck = Bottleneck(Link(trace="trace", start_s=0.15), tmp_path)
    passed_at = [bottleneck.admit(1000, now) for now in (0, 0, 0, 0.9)]
    assert passed_at == pytest.approx([0.05, 0.15, 0.15, 0.95])
    assert bottleneck.least_delay_s(0.2) == pytest.approx(0.65 + 0.02)


def test_a_bar_code_gives_its_number_or_none():
    bars = bars_of(4321)
    assert number_of(bars) == 4321
    bars[-1] ^= True
    assert number_of(bars) is None


def test_a_picture_that_is_never_shown_waits_for_a_later_one(monkeypatch):
    monkeypatch.setattr(match, "psnr_db", lambda *_: 30)
    camera = SimpleNamespace(taken_at=lambda n: n / 10, number_at=lambda at: round(at * 10))
    shown_at = {n: n / 10 + 0.05 for n in range(100) if not 50 <= n < 60}
    figures = match.picture_figures(camera, Sightings(shown_at, [(0, None)]), 0, 10)
    assert figures["delay p50 / p95"] == "50 / 555 ms"
    assert (figures["frozen"], figures["fps"]) == ("11.0%", "9")
