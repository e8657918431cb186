"""A call with no sound card: the microphone and the listener are elsewhere."""

import time

import numpy as np
import pytest

from backcloth.core.station import Setup, Station
from backcloth.settings.model import Settings
from backcloth.sound.call import CallSound
from protocol.clock import monotonic
from protocol.sound.samples import FRAME_S, FRAME_SAMPLES, SAMPLE_RATE
from tests.backcloth.sound.stand_in import tone


def test_live_sound_reaches_a_subscriber_in_even_frames():
    near, far = (Station(Setup(384e3, coder="dpcm"), sends, not sends) for sends in (True, False))
    frames, gone, position = [], [], 0
    with (
        CallSound(Settings("send"), False, False, wake=lambda: None) as talking,
        CallSound(Settings("receive"), False, False, wake=lambda: None) as hearing,
    ):
        hearing.subscribe(lambda *frame: frames.append(frame))
        hearing.subscribe(lambda *frame: gone.append(frame))()
        started_at = monotonic()
        talking.connect(near, started_at)
        hearing.connect(far, started_at)
        while sum(samples.std() > 5000 for samples, _ in frames[:]) < 10:
            now = monotonic() - started_at
            assert now < 30
            while position + 480 < now * SAMPLE_RATE:
                talking.add_live(tone(position, 480, SAMPLE_RATE))
                position += 480
            talking.send(now)
            for datagram in near.poll(now).datagrams:
                far.receive(datagram, now)
            hearing.receive(far.poll(now), now)
            time.sleep(0.005)
    samples, times = zip(*frames[:], strict=True)
    assert {len(each) for each in samples} == {FRAME_SAMPLES}
    assert np.diff(times) == pytest.approx(FRAME_S)
    assert len(gone) < 2
