"""Real pipes, and cameras on loopback."""

import contextlib
import functools
import http.server
import itertools
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from benchmarks.sources.cameras import (
    HttpCamera,
    RtspCamera,
    coded,
    number_of,
    picture,
)
from sender.errors import SourceError
from sender.sources import container
from sender.sources.source import Sound
from sender.sources.streams import source as live
from sender.sources.streams.opening import open_stream

PATIENCE_S = 20
FRESH = 9  # pictures of age: 300 ms


@pytest.fixture(autouse=True)
def _prompt(monkeypatch):
    monkeypatch.delenv("http_proxy", raising=False)
    monkeypatch.setattr(live, "_RETRY_S", 0.05)
    monkeypatch.setattr(live, "_REPEAT_S", 0.1)


@pytest.fixture
def http_camera():
    camera = HttpCamera()
    yield camera
    camera.release()


@pytest.fixture(params=[HttpCamera, RtspCamera])
def camera(request):
    camera = request.param()
    yield camera
    camera.release()


@pytest.fixture
def fifo(tmp_path):
    """Return a function that has a thread write the chunks of an iterable into a new FIFO."""

    def write(path, chunks):
        with contextlib.suppress(BrokenPipeError), path.open("wb", buffering=0) as pipe:
            for chunk in chunks:
                pipe.write(chunk)

    def feed(chunks):
        os.mkfifo(path := tmp_path / "fifo")
        threading.Thread(target=write, args=(path, chunks), daemon=True).start()
        return str(path)

    return feed


def watch(location, **options):
    return open_stream(location, duration_s=PATIENCE_S, **options)


def comes_fresh(frames, camera):
    return any(not is_grey(f) and camera.age(f.picture) < FRESH for f in frames)


def is_grey(frame):
    return frame.picture[0, 0] == 128


def y4m_camera(opened, then):
    """It claims a picture a minute, gives 30 a second until it is `opened`, and then a burst."""
    yield b"YUV4MPEG2 W64 H48 F1:60\n"
    while not opened.wait(1 / 30):
        yield b"FRAME\n" + picture(0).tobytes()
    yield b"".join(b"FRAME\n" + picture(number).tobytes() for number in range(1, 50))
    then.wait(PATIENCE_S)


def test_a_pipe_s_backlog_is_skipped_and_its_last_picture_waits_for_no_other(fifo):
    opened, seen = threading.Event(), threading.Event()
    with watch(fifo(y4m_camera(opened, seen))) as source:
        frames = source.frames()
        next(frames)
        opened.set()
        time.sleep(0.3)  # as while the call is busy
        resumed_at, numbers = time.monotonic(), []
        while 49 not in numbers:
            frame = next(frames)
            numbers.append(number_of(frame.picture))
        assert len(numbers) < 10
        assert len(numbers) > 1 or source.epoch + frame.time_s < resumed_at
        seen.set()
        assert {number_of(frame.picture) for frame in frames} <= {49}
        assert time.monotonic() - source.epoch < PATIENCE_S  # it ended with the pipe


def test_the_duration_is_real_time_even_if_nothing_comes(fifo):
    opened, over = threading.Event(), threading.Event()
    with open_stream(fifo(y4m_camera(opened, over)), duration_s=0.3) as source:
        opened.set()
        times_s = [frame.time_s for frame in source.frames()]
        assert 0.299 < time.monotonic() - source.epoch < PATIENCE_S / 2
        assert times_s == sorted(set(times_s))
        over.set()


@pytest.mark.parametrize(
    ("codec", "form"),
    [
        ("libx264", "h264"),
        ("libx264", "mpegts"),
        ("libx264", "matroska"),
        ("mjpeg", "mpjpeg"),
        ("rawvideo", "yuv4mpegpipe"),
    ],
)
@pytest.mark.parametrize("way", ["cat", "sized", "unsized"])
def test_a_recording_plays_whole_at_its_own_speed(fifo, http_camera, caplog, way, codec, form):
    http_camera.recording = data = coded(codec, 40, 25, form)
    with http_camera:
        source = open_stream(fifo([data]) if way == "cat" else f"http://{http_camera.place}/{way}")
        frames = list(source.frames())
    assert not source.live
    assert [number_of(frame.picture) for frame in frames] == list(range(40))
    assert [frame.time_s for frame in frames] == pytest.approx(np.arange(40) / 25)
    assert not caplog.records


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can look into the pipe")
def test_raw_pictures_from_a_slow_disk_are_a_recording(fifo):
    def copy():
        data = b"YUV4MPEG2 W640 H480 F5:1\n" + (b"FRAME\n" + bytes(460_800)) * 16
        cuts = [0, *range(230_000, len(data), 460_806), len(data)]
        for start, end in itertools.pairwise(cuts):
            yield data[start:end]
            time.sleep(0.02)

    source = open_stream(fifo(copy()))
    assert (source.live, len(list(source.frames()))) == (False, 16)


def test_an_endless_recording_is_not_read_without_end(fifo):
    def endless():
        yield b"YUV4MPEG2 W16 H16 F25:1\n"
        while True:
            yield (b"FRAME\n" + bytes(384)) * 100

    assert len(list(open_stream(fifo(endless()), duration_s=1).frames())) == 25


def test_standard_input():
    program = "from sender.sources.streams.opening import *; print(len([*open_stream('-')]))"
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, input=coded("libx264", 7, form="h264"), capture_output=True)
    assert (done.stdout.strip(), done.stderr) == (b"7", b"")


@pytest.mark.slow
def test_a_camera_is_fresh_after_a_wait_for_the_call_and_after_a_stall(camera):
    with camera, watch(camera.url) as source:
        time.sleep(0.4)
        frames = source.frames()
        assert comes_fresh(frames, camera)
        camera.flowing.clear()
        time.sleep(0.6)
        camera.stamp_offset = 60 * 90_000
        camera.flowing.set()
        assert comes_fresh(frames, camera)
        assert not source.needs_microphone


def test_a_camera_that_is_away_at_the_start_and_midway_is_reported_and_retried(camera, caplog):
    with watch(camera.url) as source:
        frames = source.frames()
        assert "refused; going on without it until it is back" in caplog.text
        for turn in (1, 2):
            with camera:
                first = next(frame for frame in frames if not is_grey(frame))
                assert first.picture.shape == (72, 64)
                assert comes_fresh(frames, camera)
                assert caplog.text.count("works again") == turn
            assert any(map(is_grey, frames))
    assert "secret" not in caplog.text


@pytest.mark.slow
def test_a_camera_that_falls_silent_is_called_again(camera, monkeypatch, caplog):
    with camera:
        monkeypatch.setattr(container, "silence_limit_s", lambda _: 1.0)
        with watch(camera.url) as source:
            frames = source.frames()
            assert comes_fresh(frames, camera)
            camera.flowing.clear()
            assert any(map(is_grey, frames))
            camera.flowing.set()
            assert comes_fresh(frames, camera)
    assert "works again" in caplog.text


@pytest.mark.slow
def test_a_lower_frame_rate_and_size(http_camera, monkeypatch):
    monkeypatch.setattr(live, "_REPEAT_S", 60)
    with http_camera, open_stream(http_camera.url, (32, 32), 5, duration_s=0.7) as source:
        frames = list(source.frames())
    assert len(frames) <= 6
    assert all(frame.picture.shape == (36, 32) for frame in frames)
    assert source.fps == 5


@pytest.mark.parametrize("path", ["still.jpg", "still?unsized"])
def test_a_snapshot_is_polled_politely(http_camera, path):
    began_at = time.monotonic()
    with http_camera, watch(f"http://{http_camera.place}/{path}") as source:
        numbers, frames = set(), source.frames()
        while len(numbers) < 3:
            numbers.add(number_of(next(frames).picture))
        assert http_camera.requests <= 2 + 5 * (time.monotonic() - began_at)


def test_what_cannot_be_waited_for_is_an_error(http_camera):
    for path, waits in (("talk.mp4", True), ("video", False)):
        with pytest.raises(SourceError, match=f"{path}: Connection refused"):
            open_stream(f"http://{http_camera.place}/{path}", waits=waits)
    http_camera.recording = b"<html>Please log in</html>"
    with http_camera, pytest.raises(SourceError, match="is not a video"):
        open_stream(f"http://{http_camera.place}/sized")


def test_a_recording_that_was_away_at_the_start_plays_once(http_camera):
    http_camera.recording = coded("libx264", 10, 25, "mpegts")
    with watch(f"http://{http_camera.place}/sized") as source, http_camera:
        frames = list(source.frames())
    assert number_of(frames[-1].picture) == 9
    assert frames[-1].time_s - frames[0].time_s > 0.2
    assert http_camera.requests <= 3  # FFmpeg looks at the end, for the length


def test_a_recording_that_its_server_paces_ends_at_its_length(http_camera, caplog):
    http_camera.recording, http_camera.pieces = coded("mjpeg", 40, 30, "matroska"), 40
    with http_camera, watch(f"http://{http_camera.place}/unsized") as source:
        assert number_of(list(source.frames())[-1].picture) == 39
    assert (http_camera.requests, caplog.text) == (1, "")


def test_live_hls_starts_at_the_last_segment_and_is_paced(tmp_path):
    (tmp_path / "new.ts").write_bytes(coded("libx264", 30, form="mpegts"))
    segments = "".join(f"#EXTINF:1,\n{name}.ts\n" for name in ("gone", "old", "new"))
    (tmp_path / "a.m3u8").write_text(f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n{segments}")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            with watch(f"http://127.0.0.1:{server.server_port}/a.m3u8") as source:
                late = next(f for f in source.frames() if number_of(f.picture) >= 20)
        finally:
            server.shutdown()
    assert late.time_s > 0.3


@pytest.mark.slow
def test_a_live_pipe_brings_its_sound(fifo, write_video):
    data = Path(write_video("a.mkv", [50] * 300, fps=30, sound=(0, 10))).read_bytes()

    def trickle():
        for chunk in np.array_split(np.frombuffer(data, np.uint8), 100):
            time.sleep(0.1)
            yield chunk

    with watch(fifo(trickle()), sound=True) as source:
        block = next(item for item in source if isinstance(item, Sound))
        assert block.time_s < time.monotonic() - source.epoch + 0.25
    assert source.live
    assert (len(block.samples), abs(block.samples).max()) == (960, pytest.approx(8000, rel=0.1))
