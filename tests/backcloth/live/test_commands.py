"""The commands as a user runs them, on loopback."""

import json
import shlex
import signal
import time

import pytest

from benchmarks.live.talking_clip import write_talking_clip
from benchmarks.live.verdicts import Recording
from sender.sources.scene.source import SceneSource


def read(path):
    return json.loads(path.read_text())


def test_the_demo_mends_an_upset_on_a_lossy_satellite_line(start, tmp_path):
    stats, record = tmp_path / "stats.json", tmp_path / "shown.mkv"
    faults = "--delay", "300ms", "--loss", "2%", "--ber", "1e-5", "--upset", "1s"
    demo = start("demo", "--duration", "4s", "--stats", stats, "--record", record, *faults)
    assert demo.wait() == 0
    assert "No window" in demo.output
    figures = read(stats)
    assert figures["frames_captured"] == 40
    assert figures["latency_ms"]["p50"] > 300
    assert figures["parity_mismatches"] > 0
    assert figures["in_sync"]
    assert figures["line_kbps"] <= 384
    assert Recording.play(record).pictures >= figures["frames_shown"] > 0


def test_ctrl_c_even_twice_leaves_a_whole_recording_and_statistics(start, tmp_path):
    stats, record = tmp_path / "stats.json", tmp_path / "shown.mp4"
    demo = start("demo", "--stats", stats, "--record", record)
    while not record.exists():
        assert demo.running
        time.sleep(0.05)
    time.sleep(0.5)
    demo.signal(signal.SIGINT)
    demo.signal(signal.SIGINT)
    assert demo.wait() == 0
    assert Recording.play(record).pictures == read(stats)["frames_shown"] > 0


def test_a_receiver_refuses_a_wrong_code_and_then_takes_the_printed_command(
    start, address, tmp_path
):
    stats = tmp_path / "stats.json"
    receiver = start("receive", "--listen", address, "--once", "--stats", stats)
    printed = shlex.split(receiver.expect(r"backcloth (send .*)")[1])
    stranger = start("send", address, "--code", "2222-2222")
    assert stranger.wait() == 1
    assert "wrong pairing code" in stranger.output
    assert start(*printed, "--duration", "1s").wait() == 0
    assert receiver.wait() == 0
    assert "has hung up" in receiver.output
    assert read(stats)["frames_shown"] > 0
    assert read(stats)["parity_mismatches"] == 0


def test_either_end_may_crash_and_return_with_no_new_code(start, address, tmp_path):
    receiver = start("receive", "--listen", address)
    printed = shlex.split(receiver.expect(r"backcloth (send .*)")[1])
    sender = start(*printed)
    sender.expect("Connected")
    receiver.signal(signal.SIGKILL)
    sender.expect("gone silent")

    record = tmp_path / "calls.mkv"
    receiver = start("receive", "--listen", address, "--record", record)
    for end in (sender, receiver):
        end.expect("Connected")
    sender.signal(signal.SIGKILL)
    receiver.expect("gone silent")

    assert start(*printed, "--duration", "1s").wait() == 0
    receiver.expect("has hung up")
    receiver.signal(signal.SIGTERM)
    assert receiver.wait() == 0
    assert Recording.play(record).pictures > 0


def test_a_call_outlasts_a_stalled_end_and_a_second_caller(start, address):
    receiver = start("receive", "--listen", address, "--code", "abc")
    sender = start("send", address, "--code", "abc")
    receiver.expect("Connected")
    second = start("send", address, "--code", "abc")
    assert second.wait() == 1
    assert "the line is busy" in second.output
    sender.signal(signal.SIGSTOP)
    receiver.expect("gone silent")
    sender.signal(signal.SIGCONT)
    receiver.expect("is back|Connected")


def test_a_call_carries_pictures_and_sound_both_ways(start, address, tmp_path):
    clip = tmp_path / "talk.mkv"
    write_talking_clip(clip, [f.picture for f in SceneSource((160, 120), 10, 2).frames()], 10)
    ends = {
        tmp_path / "caller.mp4": [address, "--loss", "5%"],  # it may start first
        tmp_path / "listener.mkv": ["--listen", address],
    }
    calls = [
        start("call", *flags, "--code", "abc", "--record", record, source=clip, audio=True)
        for record, flags in ends.items()
    ]
    assert [call.wait() for call in calls] == [0, 0]
    for record in ends:
        recording = Recording.play(record)
        assert recording.pictures > 0
        assert recording.audible_s > 0.5


@pytest.mark.parametrize(("waiting", "calling"), [("receive", "call"), ("call", "send")])
def test_call_goes_one_way_with_an_end_that_does(start, address, tmp_path, waiting, calling):
    stats = tmp_path / "stats.json"
    listener = start(waiting, "--listen", address, "--code", "abc", "--once", "--stats", stats)
    assert start(calling, address, "--code", "abc", "--duration", "0.5s").wait() == 0
    assert listener.wait() == 0
    assert read(stats)["frames_shown"] > 0
    assert "frames_captured" not in read(stats)
