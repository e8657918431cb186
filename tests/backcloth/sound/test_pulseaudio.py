"""The real commands and a real sound server, whose null sinks stand for a mouth and an ear."""

import ctypes.util
import shutil
import signal
import subprocess
import sys
import time

import av
import numpy as np
import pytest

from benchmarks.live.processes import Process
from protocol.sound.samples import SAMPLE_RATE

pytestmark = pytest.mark.skipif(
    not (shutil.which("pulseaudio") and ctypes.util.find_library("portaudio")),
    reason="needs PulseAudio and PortAudio",
)

PITCH_HZ = 500


@pytest.fixture
def server(tmp_path, monkeypatch):
    socket = tmp_path / "s"
    for name in ("HOME", "XDG_RUNTIME_DIR", "XDG_STATE_HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("PULSE_SERVER", f"unix:{socket}")
    monkeypatch.setenv("PULSE_SOURCE", "mouth.monitor")
    monkeypatch.setenv("PULSE_SINK", "ear")
    (tmp_path / ".asoundrc").write_text("pcm.!default pulse\n")
    modules = [
        *(f"module-null-sink sink_name={sink} norewinds=1" for sink in ("mouth", "ear")),
        f"module-native-protocol-unix socket={socket} auth-anonymous=1",
    ]
    flags = ["-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm", "-v"]
    with Process(["pulseaudio", *flags, *(f"--load={module}" for module in modules)]) as server:
        server.expect("Daemon startup complete")
        yield server


def pacat(direction, device):
    form = ["--format=s16le", f"--rate={SAMPLE_RATE}", "--channels=1", "--latency-msec=100"]
    return ["pacat", direction, f"--device={device}", *form]


def is_the_tone(samples):
    """Whether most of the power is at the pitch, and at about the level that was played."""
    power = np.abs(np.fft.rfft(samples)) ** 2
    near = np.abs(np.fft.rfftfreq(len(samples), 1 / SAMPLE_RATE) - PITCH_HZ) < 20
    return power[near].sum() > 0.9 * power.sum() and 0.1 < samples.std() < 0.25


def listen_for_the_tone():
    deadline = time.monotonic() + 60
    with subprocess.Popen(pacat("--record", "ear.monitor"), stdout=subprocess.PIPE) as ear:
        heard = False
        while not heard and time.monotonic() < deadline:
            heard = is_the_tone(np.frombuffer(ear.stdout.read(SAMPLE_RATE), np.int16) / 32_768)
        ear.terminate()
    return heard


def test_sound_goes_from_microphone_to_speaker_and_file_and_the_call_outlives_the_server(
    server, tmp_path
):
    tone, recording = tmp_path / "tone.raw", tmp_path / "call.mkv"
    phase = 2 * np.pi * PITCH_HZ * np.arange(90 * SAMPLE_RATE) / SAMPLE_RATE
    (8000 * np.sin(phase)).astype(np.int16).tofile(tone)
    backcloth = [sys.executable, "-m", "backcloth"]
    receive = ["receive", "--listen", "127.0.0.1:0", "--once", "--no-window", "--record", recording]
    send = ["--source", "scene", "--size", "64x48", "--coder", "dpcm", "--code", "abc"]
    with (
        Process([*pacat("--playback", "mouth"), tone]),
        Process([*backcloth, *receive, "--code", "abc"]) as receiver,
        Process([*backcloth, "send", receiver.expect(r"127\.0\.0\.1:\d+")[0], *send]) as sender,
    ):
        for _ in range(3):  # the start of the recording may hold only a part of the first
            assert listen_for_the_tone(), receiver.output + sender.output
        server.signal(signal.SIGKILL)
        sender.expect("No sound is sent: the microphone has stopped")
        receiver.expect("No sound is played: the speaker has stopped")
        sender.signal(signal.SIGINT)
        assert (sender.wait(), receiver.wait()) == (0, 0)

    with av.open(recording) as container:
        frames = container.decode(audio=0)
        samples = np.concatenate([frame.to_ndarray()[0] for frame in frames])
    tenths = samples[: len(samples) // 4800 * 4800].reshape(-1, 4800)
    assert sum(map(is_the_tone, tenths)) >= 3
