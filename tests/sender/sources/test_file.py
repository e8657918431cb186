"""Files play at the right speed, with their sound, and say what is wrong with them."""

import functools
import http.server
import threading
import wave
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest

from sender.errors import SourceError
from sender.sources.file import FileSource
from sender.sources.source import Sound
from sender.sources.timing import Thinner


def play(path, **options):
    source = FileSource(path, **options)
    frames = list(source.frames())
    return source, [int(frame.picture[0, 0]) for frame in frames], [f.time_s for f in frames]


def noise(count):
    pictures = np.random.default_rng(0).integers(16, 236, (count, 72, 64), np.uint8)
    return [av.VideoFrame.from_ndarray(picture, "yuv420p") for picture in pictures]


@pytest.mark.parametrize("name", ["multi_face.avi", "changeLighting.wmv", "salesman_qcif.mp4"])
def test_ordinary_clips_come_through_unaltered(clips, caplog, name):
    with av.open(clips / name) as container:
        pairs = zip(FileSource(str(clips / name)).frames(), container.decode(video=0), strict=True)
        assert all(np.array_equal(ours.picture, theirs.to_ndarray()) for ours, theirs in pairs)
    assert not caplog.records


@pytest.mark.parametrize(
    ("own", "wanted", "fps", "kept"),
    [
        (60, 30, 30, [0, 2, 4, 6, 8, 10]),
        (Fraction(60000, 1001), 30, 30000 / 1001, [0, 2, 4, 6, 8, 10]),
        (30, 20, 20, [0, 1, 3, 4, 6, 7, 9, 10]),
        (30, 30, 30, list(range(12))),
        (25, 30, 25, list(range(12))),
        (240, None, 120, [0, 2, 4, 6, 8, 10]),
    ],
)
def test_a_lower_frame_rate_leaves_frames_out_and_keeps_the_speed(
    write_video, own, wanted, fps, kept
):
    source, levels, times_s = play(write_video("a.mp4", range(12), fps=own), fps=wanted)
    assert (source.fps, levels) == (pytest.approx(fps), kept)
    assert times_s == pytest.approx([float(number / own) for number in kept])


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
@pytest.mark.parametrize("fps", [30, 25, 24, 7])
def test_frames_left_undecoded_change_nothing(write_video, suffix, fps):
    def add_b_frames(video):
        video.codec_context.options["x264-params"] = "bframes=3:b-adapt=0:b-pyramid=normal"

    path = write_video(f"a.{suffix}", noise(60), fps=60, prepare=add_b_frames)
    whole, thinner = list(FileSource(path).frames()), Thinner(60, fps)
    expected = [frame.picture for frame in whole if thinner.keeps(frame.time_s)]
    assert np.array_equal([frame.picture for frame in FileSource(path, fps=fps).frames()], expected)


@pytest.mark.parametrize(
    ("stamps_ms", "expected_ms", "fps"),
    [
        ([0, 20, 40, 940, 1000], [0, 20, 40, 940, 1000], 4),
        ([5000, 5040, 5080], [0, 40, 80], 25),
        ([0, 0, 80, 80, 160], [0, 40, 80, 120, 160], 25),
        ([0, 0, 0], [0, 40, 80], 25),
        ([0, 30_000], [0, 30_000], 1 / 30),
        ([0, 40, 9_000_000, 9_000_040], [0, 40, 80, 120], 25),
    ],
    ids=["variable", "late start", "repeated", "all the same", "slides", "damaged"],
)
def test_timestamps(write_video, stamps_ms, expected_ms, fps):
    source, _, times_s = play(write_video("a.mkv", range(len(stamps_ms)), stamps_ms=stamps_ms))
    assert np.array(times_s) * 1000 == pytest.approx(expected_ms)
    assert source.fps == pytest.approx(fps)


def test_a_bare_stream_of_pictures_takes_the_frame_rate_that_is_given(write_video):
    frames = [frame.reformat(format="yuvj420p") for frame in noise(3)]
    assert play(write_video("a.mjpeg", frames, "mjpeg"), fps=10)[2] == pytest.approx([0, 0.1, 0.2])


def test_a_file_loops_until_the_duration(write_video):
    _, levels, times_s = play(write_video("a b 会議:%d.mp4", range(3)), duration_s=0.32)
    assert levels == [0, 1, 2, 0, 1, 2, 0, 1]
    assert times_s == pytest.approx(np.arange(8) / 25)


def test_sound_is_gapless_mono_and_stays_in_step_through_loops(write_video):
    path = write_video("a.mkv", range(31), fps=30, sound=(0.3, 0.4))
    items = list(FileSource(path, duration_s=3, sound=True))
    blocks = [item for item in items if isinstance(item, Sound)]
    assert np.diff([item.time_s for item in items]).min() > -1e-4
    assert [block.time_s for block in blocks] == pytest.approx(np.arange(150) / 50)
    samples = np.concatenate([block.samples for block in blocks])
    loud = np.flatnonzero(abs(samples) > 2000)
    onsets_s = loud[np.diff(loud, prepend=0) > 4800] / 48_000
    assert onsets_s == pytest.approx(0.3 + np.arange(3) * 31 / 30, abs=0.005)
    assert np.argmax(abs(np.fft.rfft(samples[:48_000]))) == 1000


def test_sound_that_ends_early_does_not_hold_back_the_pictures(write_video):
    source = FileSource(write_video("a.mkv", [50] * 500, sound=(0, 0.2)), sound=True)
    kinds = [isinstance(item, Sound) for item in source]
    assert (kinds.count(False), kinds.count(True)) == (500, 1000)


@pytest.mark.parametrize(
    ("suffix", "codec"),
    [("mp4", "libx264"), ("mkv", "libx264"), ("avi", "mpeg4"), ("y4m", "rawvideo")],
)
def test_a_cut_off_file_plays_as_far_as_it_goes_and_says_so(write_video, caplog, suffix, codec):
    path = Path(write_video(f"a.{suffix}", noise(50), codec))
    assert len(play(str(path))[1]) == 50
    assert not caplog.records
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert 5 < len(play(str(path))[1]) < 30
    assert "is cut off" in caplog.text


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("missing.mp4", None, "does not exist"),
        ("", None, "is a folder"),
        ("a.mp4", b"", "is empty"),
        ("a.mp4", b"\0\0\0\x10ftypisom\0\0\0\0\0\0\1\0mdat", "is cut off before its index"),
        ("a.mkv", b"no video here" * 99, "is not a video file"),
        ("a.txt", b"no video here\n" * 999, "is not a video file"),
        ("a.y4m", b"YUV4MPEG2 W64 H48 F25:1\n", "has no picture"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_useless_file_is_named_with_the_cause(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(SourceError, match=f"{name} {cause}"):
        FileSource(str(tmp_path / name))


def test_a_file_of_sound_alone(tmp_path):
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(bytes(1600))
    with pytest.raises(SourceError, match="only sound and no video"):
        FileSource(str(tmp_path / "a.wav"))


def test_a_url_plays_and_its_secrets_stay_out_of_messages(write_video, tmp_path, monkeypatch):
    monkeypatch.delenv("http_proxy", raising=False)
    write_video("a.mkv", range(5))
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        place = f"127.0.0.1:{server.server_port}"
        try:
            assert play(f"http://{place}/a.mkv")[1] == list(range(5))
            with pytest.raises(SourceError, match=f"^cannot read http://{place}/b.mkv: .*404"):
                FileSource(f"http://me:secret@{place}/b.mkv?token=secret")
        finally:
            server.shutdown()
