"""Each kind of URL, into FFmpeg's own program on loopback."""

import contextlib
import shutil
import socket
import threading
import time
from pathlib import Path

import av
import numpy as np
import pytest

from backcloth.outputs.targets import open_outputs
from benchmarks.live.processes import Process

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("ffmpeg"), reason="FFmpeg is not installed"),
]
SDP = Path(__file__).parents[3] / "docs" / "output.sdp"
TONE = (8000 * np.sin(np.arange(960) * 2 * np.pi / 48)).astype(np.int16)  # 1 kHz


def free_ports(count):
    """Return the first of a row of ports that are free for UDP, and itself for TCP."""
    while True:
        with contextlib.suppress(OSError, OverflowError), contextlib.ExitStack() as probes:
            first = probes.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
            for port in range(first, first + count):
                probes.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(
                    ("127.0.0.1", port)
                )
            return first


@contextlib.contextmanager
def calling(url):
    """Give an output one picture, and a tone for as long as the block lasts."""
    over = threading.Event()

    def speak(output):
        heard_at = time.monotonic() + 0.3
        while not over.wait(heard_at - 0.3 - time.monotonic()):
            output.hear(TONE, heard_at)
            heard_at += 0.02

    with open_outputs([url], sound=True) as (output,):
        output.add_picture(np.full((72, 64), 90, np.uint8), 0)
        threading.Thread(target=speak, args=(output,)).start()
        try:
            yield output
        finally:
            over.set()


def record(path, *flags):
    command = ["ffmpeg", "-y", "-v", "error", "-analyzeduration", "1100k", *flags]
    with Process([*command, "-t", 1, "-c", "copy", path]) as consumer:
        assert consumer.wait() == 0, consumer.output
    with av.open(path) as recording:
        frames = list(recording.decode())
    pictures = [frame for frame in frames if isinstance(frame, av.VideoFrame)]
    sound = np.concatenate([f.to_ndarray()[0] for f in frames if isinstance(f, av.AudioFrame)])
    return pictures, sound


@pytest.mark.parametrize("scheme", ["udp", "rtp", "rtsp", "rtmp"])
def test_a_real_consumer_gets_steady_pictures_and_sound(tmp_path, scheme):
    port = free_ports(4)
    url = f"{scheme}://127.0.0.1:{port}" + "/live/key" * (scheme in ("rtsp", "rtmp"))
    sdp = tmp_path / "a.sdp"
    sdp.write_text(SDP.read_text().replace("5004", str(port)).replace(" 5006", f" {port + 2}"))
    flags = {
        "udp": ["-i", url],
        "rtp": ["-protocol_whitelist", "file,udp,rtp", "-i", sdp],
        "rtsp": ["-rtsp_flags", "listen", "-i", url],
        "rtmp": ["-listen", 1, "-i", url],
    }
    with calling(url):
        pictures, sound = record(tmp_path / "a.nut", *flags[scheme])
    assert np.median(np.diff([each.time for each in pictures])) == pytest.approx(1 / 30, abs=0.002)
    assert all(abs(int(each.to_ndarray()[0, 0]) - 90) < 3 for each in pictures)
    assert np.argmax(abs(np.fft.rfft(sound[-4800:]))) == 100


def test_a_server_that_never_answers_holds_nothing_up_and_is_tried_again(tmp_path, caplog):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        mute.settimeout(30)
        url = f"rtmp://127.0.0.1:{mute.getsockname()[1]}/live/secret"
        with calling(url):
            with mute.accept()[0] as connection:  # this thread runs, so the GIL is free
                mute.close()
                connection.settimeout(30)
                while connection.recv(4096):
                    pass
            pictures, _ = record(tmp_path / "a.nut", "-listen", 1, "-i", url)
    assert pictures
    assert "it took nothing for 5 s" in caplog.text
    assert "works again" in caplog.text
    assert "secret" not in caplog.text
