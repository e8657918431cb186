"""The FFmpeg program of the imageio-ffmpeg wheel, which has libaom and VMAF's models."""

import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import imageio_ffmpeg

from codec_ext.picture import Picture, size_of


def run_ffmpeg(*arguments: str) -> bytes:
    """Return its standard output."""
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-loglevel", "error", *arguments]
    return subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout


@contextmanager
def raw_video(pictures: Sequence[Picture], fps: int = 30) -> Iterator[list[str]]:
    """Put pictures in a temporary file, and yield the arguments that make it an input."""
    width, height = size_of(pictures[0])
    with tempfile.NamedTemporaryFile() as file:
        file.writelines(picture.data for picture in pictures)
        file.flush()
        layout = ["-f", "rawvideo", "-pix_fmt", "yuv420p", "-s", f"{width}x{height}"]
        yield [*layout, "-r", str(fps), "-i", file.name]
