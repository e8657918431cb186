"""The public Encoder and Decoder."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import backcloth
from backcloth import Decoder, Encoder, StreamError
from backcloth.core.quality import psnr
from benchmarks.clips import CLIPS, load_clip
from benchmarks.metrics import longest_wait_s
from codec_ext.format import CODERS
from tests.codec_ext.coding import noise, scene


def coded(count=4, **settings):
    encoder = Encoder(98, 70, **settings)
    return [encoder.encode(scene(98, 70, n)) for n in range(count)]


def test_the_public_names():
    names = "CallError Decoder Encoder Receiver Sender StreamError"
    assert dir(backcloth) == names.split()


@pytest.mark.parametrize("coder", CODERS)
@pytest.mark.parametrize("background", [True, False])
def test_a_decoder_learns_all_from_the_stream(coder, background):
    decoder = Decoder()
    shown = [decoder.decode(data) for data in coded(rate=4e6, coder=coder, background=background)]
    assert all(psnr(scene(98, 70, n), shown[n]) > 30 for n in range(4))


@pytest.mark.parametrize("coder", CODERS)
@pytest.mark.parametrize(("fps", "rate"), [(30, 2_000), (30, 64_000), (7.5, 500_000)])
def test_no_frame_waits_longer_than_the_buffer(coder, fps, rate):
    encoder = Encoder(160, 96, fps, rate, coder)
    pictures = (noise(160, 96, n) if n % 20 > 11 else scene(160, 96, n) for n in range(50))
    sizes = [len(encoder.encode(picture)) for picture in pictures]
    assert sizes[0] > 0
    assert longest_wait_s(sizes, fps, rate) <= 0.2 + 1e-9


@pytest.mark.parametrize("effort", ["normal", "high"])
@pytest.mark.parametrize(("max_delay", "longest_s"), [(0.07, 0.07), (0.001, 1 / 30), (1, 1)])
def test_max_delay_is_the_buffer(effort, max_delay, longest_s):
    encoder = Encoder(160, 96, 30, 64_000, max_delay=max_delay, effort=effort)
    pictures = (noise(160, 96, n) if n % 20 > 15 else scene(160, 96, n) for n in range(30))
    sizes = [len(encoder.encode(picture)) for picture in pictures]
    assert longest_s / 2 < longest_wait_s(sizes, 30, 64_000) <= longest_s + 1e-9


def test_strided_and_read_only_pictures_give_the_same_bytes():
    picture = scene(98, 70, 0)
    forms = picture, np.asfortranarray(picture), np.repeat(picture, 2, axis=1)[:, ::2]
    assert len({Encoder(98, 70).encode(form) for form in forms}) == 1


@pytest.mark.parametrize(
    ("picture", "error", "cause"),
    [
        (np.zeros((70, 98, 3), np.uint8), ValueError, r"\(105, 98\), not \(70, 98, 3\)"),
        (np.zeros((105, 98)), TypeError, "uint8, not float64"),
        (bytes(105 * 98), TypeError, "numpy array, not bytes"),
    ],
)
def test_a_wrong_picture_is_refused(picture, error, cause):
    with pytest.raises(error, match=cause):
        Encoder(98, 70).encode(picture)


@pytest.mark.parametrize(
    ("settings", "error", "cause"),
    [
        ({"width": 99}, ValueError, "even"),
        ({"width": 14}, ValueError, "16x16 to 3840x2160"),
        ({"width": 3842}, ValueError, "16x16 to 3840x2160"),
        ({"height": 70.0}, TypeError, "height must be a whole number"),
        ({"fps": 0}, ValueError, "fps must be above zero"),
        ({"rate": float("nan")}, ValueError, "rate must be"),
        ({"rate": "384k"}, TypeError, "rate must be a number"),
        ({"rate": 384}, ValueError, "too low"),
        ({"max_delay": 0}, ValueError, "max_delay must be above zero"),
        ({"max_delay": 200}, ValueError, "max_delay must be .* at most 10"),
        ({"effort": 3}, ValueError, 'effort must be "normal" or "high"'),
        ({"threads": 0}, ValueError, "threads must be"),
        ({"coder": "h264"}, ValueError, "choose from hybrid, classic"),
        ({"options": {"speed": 1}}, ValueError, "no option 'speed'"),
        ({"options": {"background": 1}}, ValueError, "must be false or true"),
    ],
)
def test_wrong_settings_are_refused(settings, error, cause):
    with pytest.raises(error, match=cause):
        Encoder(**{"width": 98, "height": 70} | settings)


def test_damage_is_an_error_and_leaves_the_decoder_as_it_was():
    frames = coded()
    expected = list(map(Decoder().decode, frames))
    decoder = Decoder()
    for data, picture in zip(frames, expected, strict=True):
        for at in range(len(data)):
            for bad in data[: max(at, 1)], data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]:
                with pytest.raises(StreamError):
                    decoder.decode(bad)
        assert np.array_equal(decoder.decode(bytearray(data)), picture)


@pytest.mark.parametrize("coder", CODERS)
def test_a_skipped_frame_gives_the_last_picture_again(coder):
    decoder = Decoder()
    with pytest.raises(StreamError):
        decoder.decode(b"")
    shown = decoder.decode(coded(coder=coder)[0])
    expected = shown.copy()
    shown[:] = 0
    assert np.array_equal(decoder.decode(b""), expected)


def test_a_missing_frame_is_an_error_until_a_new_stream_starts():
    frames, decoder = coded(), Decoder()
    decoder.decode(frames[0])
    for late in decoder, Decoder():
        with pytest.raises(StreamError, match="missing"):
            late.decode(frames[2])
    assert decoder.decode(Encoder(32, 16).encode(scene(32, 16, 0))).shape == (24, 32)


def test_the_example_runs():
    example = Path(__file__).parents[2] / "docs/example.py"
    environment = {"PYTHONPATH": str(example.parents[1])}
    output = subprocess.check_output([sys.executable, example], env=environment, text=True)
    assert "60 frames" in output


@pytest.mark.parametrize("name", CLIPS)
def test_the_memories_agree_on_real_clips(clips, name):
    clip = load_clip(clips, name, 40)
    for rate in 12_000, 4000 * clip.lowest_kbps:
        encoder, decoder = Encoder(clip.width, clip.height, clip.fps, rate), Decoder()
        for picture in clip.pictures:
            if data := encoder.encode(picture):
                shown = decoder.decode(data)
                assert encoder._coder.memory.snapshot() == decoder._coder.memory.snapshot()
    assert psnr(picture, shown) > 35
