import threading
from fractions import Fraction

import av
import numpy as np
import pytest

from receiver import recording_queue
from receiver.errors import RecordingError
from receiver.recording import Recorder
from receiver.video_files import SUFFIXES, Y4mWriter

MOVIES = [".mp4", ".mkv"]
BEEP = (8000 * np.sin(np.arange(960) * 2 * np.pi / 48)).astype(np.int16)
SILENCE = np.zeros(960, np.int16)


def flat(level, width=64, height=48):
    picture = np.full((height * 3 // 2, width), 128, np.uint8)
    picture[:height] = level
    return picture


def pictures_in(path):
    with av.open(path) as container:
        return [(frame.time, frame.to_ndarray()) for frame in container.decode(video=0)]


def levels_in(path):
    return [int(picture[20, 30]) for _, picture in pictures_in(path)]


def test_an_exact_y4m_has_each_picture_once_whatever_its_time(tmp_path):
    pictures = np.random.default_rng(0).integers(0, 256, (4, 27, 22), np.uint8)
    path = tmp_path / "a b 会議.Y4M"
    with Recorder(path, exact=True, fps=30000 / 1001, pixel_aspect=Fraction(12, 11)) as recorder:
        for picture, time_s in zip(pictures, (0, 0.001, 0.002, 99), strict=True):
            recorder.add_picture(picture, time_s)
    assert np.array_equal([picture for _, picture in pictures_in(path)], pictures)
    assert path.read_bytes().startswith(b"YUV4MPEG2 W22 H18 F30000:1001 Ip A12:11 ")


def test_a_live_y4m_finds_the_frame_rate_and_keeps_time_through_a_freeze(tmp_path):
    with Recorder(tmp_path / "a.y4m") as recorder:
        for number in (0, 1, 2, 6, 7, 8):
            recorder.add_picture(flat(20 + number), 100 + round(number / 15, 3))
    assert levels_in(tmp_path / "a.y4m") == [20, 21, 22, 22, 22, 22, 26, 27, 28]
    assert b" F15:1 " in (tmp_path / "a.y4m").read_bytes()[:40]


@pytest.mark.parametrize("suffix", MOVIES)
def test_sound_and_picture_keep_their_times_across_gaps(tmp_path, suffix):
    path = tmp_path / f"12:30{suffix}"
    with Recorder(path, sound=True) as recorder:
        for block in range(250):
            if block % 2 == 0 and not 50 < block < 80:
                recorder.add_picture(flat(200 if block == 200 else 30), 7 + block / 50)
            if not 20 < block < 190:  # muted
                recorder.add_sound(BEEP if block == 200 else SILENCE, 7 + block / 50)
    (flash_s,) = (time_s for time_s, picture in pictures_in(path) if picture[0, 0] > 100)
    with av.open(path) as container:
        assert container.streams.video[0].codec_context.colorspace == 6  # BT.601
        assert container.duration / av.time_base == pytest.approx(5, abs=0.06)
        loud = [(f.time, abs(f.to_ndarray()[0]) > 0.1) for f in container.decode(audio=0)]
    beep_s = next(time_s + np.argmax(mask) / 48_000 for time_s, mask in loud if mask.any())
    assert flash_s == pytest.approx(4, abs=0.03)
    assert beep_s == pytest.approx(flash_s, abs=0.005)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_calls_follow_each_other_and_a_new_shape_gets_bars(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    with Recorder(path, fps=10, sound=True) as recorder:
        recorder.add_picture(flat(50), 5)
        recorder.cut()
        recorder.add_picture(flat(200, 32, 32), 0)
        recorder.add_picture(flat(100), 1e9)  # a clock that jumps must not fill the disk
    times_s, pictures = zip(*pictures_in(path), strict=True)
    assert np.diff(times_s) == pytest.approx([0.1, 0.1])
    assert pictures[1][24, [2, 32, 61]] == pytest.approx([16, 200, 16], abs=2)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_full_disk_leaves_a_playable_file(tmp_path, suffix, caplog):
    resource = pytest.importorskip("resource")
    noise = np.random.default_rng(0).integers(0, 256, (120, 72, 64), np.uint8)
    path, limits = tmp_path / f"a{suffix}", resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, limits[1]))
    try:
        with Recorder(path, fps=30, sound=True, exact=True) as recorder:
            for number, picture in enumerate(noise):
                recorder.add_picture(picture, number / 30)
                recorder.add_sound(np.tile(BEEP, 2)[:1600], number / 30)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert 30 <= len(pictures_in(path)) < 120
    assert "the recording stopped: file too large" in caplog.text


def test_a_stalled_disk_loses_pictures_but_never_holds_up_the_call(tmp_path, monkeypatch, caplog):
    disk_is_back, append = threading.Event(), Y4mWriter._append
    monkeypatch.setattr(recording_queue, "_MAX_BYTES", 5 * flat(0).nbytes)
    monkeypatch.setattr(Y4mWriter, "_append", lambda *args: disk_is_back.wait(30) and append(*args))
    with Recorder(tmp_path / "a.y4m", fps=30) as recorder:
        for number in range(50):
            recorder.add_picture(flat(number), number / 30)
        disk_is_back.set()
    assert levels_in(tmp_path / "a.y4m")[:6] == list(range(6))
    assert "writing was too slow" in caplog.text


def test_without_a_picture_an_older_file_stays(tmp_path, caplog):
    (tmp_path / "a.mp4").write_text("older")
    with Recorder(tmp_path / "a.mp4", sound=True) as recorder:
        recorder.add_sound(BEEP, 0)
    assert (tmp_path / "a.mp4").read_text() == "older"
    assert "no picture arrived" in caplog.text


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(RecordingError, match=r"\.mp4, \.mov, \.mkv, \.y4m"):
        Recorder(tmp_path / "a.gif")
