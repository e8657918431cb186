"""How old a live source's pictures are: python -m benchmarks.sources"""

import asyncio
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from multiprocessing.sharedctypes import SynchronizedArray
from pathlib import Path

import numpy as np

from backcloth.live.capture import play
from benchmarks.sources.cameras import FPS, Camera, HttpCamera, RtspCamera
from sender.sources.source import Frame
from sender.sources.streams.opening import open_stream

_PICTURES = 250
_STALL_S = 2.0


def write_pipe(path: Path, written_at: "SynchronizedArray[float]") -> None:
    with path.open("wb", buffering=0) as pipe:
        pipe.write(b"YUV4MPEG2 W640 H480 F30:1\n")
        for number in range(_PICTURES):
            data = b"FRAME\n" + bytes([number]) * (640 * 720)
            time.sleep(1 / FPS)
            written_at[number] = time.monotonic()
            pipe.write(data)


def pipe_delays_ms() -> list[float]:
    """From the start of a picture's write into a FIFO until the event loop has it."""
    written_at, delays_ms = multiprocessing.Array("d", _PICTURES), []

    def note(frame: Frame, _: float) -> None:
        delays_ms.append(1000 * (time.monotonic() - written_at[int(frame.picture[0, 0])]))

    with tempfile.TemporaryDirectory() as folder:
        os.mkfifo(path := Path(folder, "camera"))
        multiprocessing.Process(target=write_pipe, args=(path, written_at)).start()
        with open_stream(str(path)) as source:
            asyncio.run(play(source, note))
    return delays_ms


def ages_ms(camera: Camera, url: str) -> list[float]:
    """From the camera to the far end's `--output -`, in the seconds after a stall."""
    command = [sys.executable, "-m", "backcloth", "demo", "--source", url, "--no-window"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with camera, subprocess.Popen([*command, "--output", "-"], **pipes) as demo:

        def watch(seconds: float) -> list[float]:
            shown = (demo.stdout.read(6 + 64 * 72)[6:] for _ in range(round(seconds * FPS)))
            return [camera.age(np.frombuffer(each, np.uint8)[None]) * 1000 / FPS for each in shown]

        demo.stdout.readline()
        camera.flowing.clear()
        watch(_STALL_S)
        camera.flowing.set()
        ages = watch(6)[FPS:]
        demo.terminate()
    return ages


def main() -> None:
    rtsp, http = RtspCamera(), HttpCamera()
    print("| source | median, ms | 95th percentile, ms |\n| --- | --- | --- |")
    for name, delays_ms in {
        "FIFO, to the event loop": pipe_delays_ms(),
        "RTSP": ages_ms(rtsp, rtsp.url),
        "MJPEG": ages_ms(http, http.url),
        "snapshot": ages_ms(http, f"http://{http.place}/still.jpg"),
    }.items():
        print(f"| {name} | {np.median(delays_ms):.1f} | {np.percentile(delays_ms, 95):.1f} |")


if __name__ == "__main__":
    main()
