"""Sound beside pictures, through real stations on a virtual clock."""

import itertools

import numpy as np
import pytest

from backcloth.core.station import Output, Setup, Station
from backcloth.settings.model import Settings
from backcloth.sound.call import CallSound
from backcloth.sound.track import SoundTrack
from benchmarks.sound.room import room_noise
from benchmarks.sound.virtual_call import VirtualCall, beep_delays_s, beeps, skews_s
from protocol.demultiplexer import ArrivedSound
from protocol.emulator.bottleneck import Bottleneck
from protocol.emulator.faults import Faults, Outage
from protocol.events import Event
from protocol.sound.samples import FRAME_S, FRAME_SAMPLES
from sender.sources.scene.source import SceneSource


def call(seconds, rate_bps, drift=0.0, fps=15, size=(64, 48), **faults):
    """The pictures are noise, which fills any line that lets them."""
    noise = np.random.default_rng(1).integers(0, 255, (7, size[1] * 3 // 2, size[0]), np.uint8)
    setup = Setup(rate_bps, fps=fps, coder="dpcm", faults=Faults(delay_s=0.025, **faults))
    return VirtualCall(setup, drift).run(beeps(seconds), itertools.cycle(noise))


@pytest.mark.slow
def test_sound_and_picture_stay_within_80_ms_for_ten_minutes_with_clocks_100_ppm_apart():
    heard = call(600, 64e3, drift=1e-4, fps=2, size=(16, 16))
    _, delays_s = beep_delays_s(heard)
    assert len(delays_s) == 599
    # Left alone, the four clocks would add 180 ms.
    assert np.ptp([np.median(minute) for minute in np.array_split(delays_s, 10)]) < 0.04
    assert delays_s.max() < 0.32
    assert len(heard.shown_at) > 1150
    assert np.abs(skews_s(heard)).max() < 0.08


@pytest.mark.parametrize("rate_bps", [64e3, 384e3])
def test_sound_gets_through_a_full_and_lossy_line_within_the_rate(rate_bps):
    heard = call(15, rate_bps, drift=-1e-3, size=(128, 96), loss=0.05, jitter_s=0.01)
    _, delays_s = beep_delays_s(heard)
    assert len(delays_s) == 14
    assert delays_s.max() < 0.6
    assert skews_s(heard).min() > -0.08
    assert np.mean(skews_s(heard) < 0.08) > 0.9  # the sound does not wait for every resent picture
    assert 0.8 * rate_bps < heard.line_bps <= rate_bps * 1.0001


def test_sound_is_back_at_once_after_an_outage():
    heard_at, delays_s = beep_delays_s(call(9, 384e3, outages=(Outage(3.6, 2.0),)))
    assert heard_at.astype(int).tolist() == [1, 2, 3, 6, 7, 8]
    assert delays_s.max() < 0.4


def test_sound_goes_on_over_a_path_far_thinner_than_the_rate(caplog):
    heard_at, delays_s = beep_delays_s(call(15, 64e3, bottleneck=Bottleneck(18e3)))
    assert len(heard_at[heard_at > 10]) == 5
    assert delays_s[-1] < 0.9
    assert caplog.messages == []


def test_the_picture_gets_the_share_of_a_quiet_room():
    def picture_bps(sound):
        pictures = itertools.cycle(np.random.default_rng(1).integers(0, 255, (7, 72, 64), np.uint8))
        heard = VirtualCall(Setup(64e3, fps=15)).run(sound, pictures)
        return heard.line_bps - 8 * sum(map(len, heard.payloads)) / 6

    assert picture_bps(room_noise(6, -50)) > 0.9 * 64e3 > picture_bps(room_noise(6, -20)) + 5e3


def test_at_384k_mouth_to_ear_is_at_most_170_ms():
    setup = Setup(384e3, fps=15, faults=Faults(delay_s=0.025, jitter_s=0.005))
    pictures = (frame.picture for frame in SceneSource((160, 120), 15).frames())
    heard = VirtualCall(setup).run(beeps(6), pictures)
    assert np.median(beep_delays_s(heard)[1]) <= 0.17
    assert np.mean(np.abs(skews_s(heard)) < 0.08) > 0.95


def test_a_line_too_thin_for_sound_says_so_once(caplog):
    heard = call(3, 20e3)
    assert not heard.samples.any()
    assert caplog.messages == ["No sound is sent while the line is under 24k."]


def test_payloads_that_cannot_be_true_are_counted_as_dropped():
    station = Station(Setup(384e3), sends=False, receives=True)
    sounds = [ArrivedSound(payload, 1.0) for payload in (b"", b"\xff\xff\xff\xff\1a")]
    assert SoundTrack(station).receive(Output([], [], sounds), 1.0) == []
    assert station.tally.events.counts[Event.DROPPED] == 2


def test_nothing_that_is_said_while_muted_is_sent():
    setup = Setup(384e3, coder="dpcm")
    near, far = Station(setup, sends=True, receives=False), Station(setup, False, True)
    sound = CallSound(Settings("send"), listens=False, speaks=False, wake=lambda: None)
    sound.connect(near, 0.0)
    listener = SoundTrack(far)
    noise = np.random.default_rng(1).integers(-9000, 9000, FRAME_SAMPLES, np.int16)
    recorded, arrivals = [], []
    for now in np.arange(0, 3, FRAME_S):
        sound.muted = 1 <= now < 2
        sound.add(noise if sound.muted else noise * 0, now)
        sound.send(now)
        for datagram in near.poll(now).datagrams:
            far.receive(datagram, now)
        output = far.poll(now)
        arrivals += [now for _ in output.sounds]
        recorded += listener.receive(output, now)
    assert {int(at) for _, at in recorded} == {0, 1, 2}
    assert not [at for at in arrivals if 1.1 < at < 2]
    assert max(np.abs(samples).max() for samples, _ in recorded) < 10
