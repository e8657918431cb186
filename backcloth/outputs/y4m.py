"""Raw pictures on standard output."""

from typing import BinaryIO

from backcloth.outputs.consumer import FPS, Consumer, OutputError, Tick
from backcloth.standard_streams import write_all
from codec_ext.geometry import Size


class Y4mPipe(Consumer):
    name = "standard output"
    can_return = False  # a new reader would start in the middle of a picture

    def __init__(self, pipe: BinaryIO) -> None:
        self._pipe = pipe

    def open(self, size: Size) -> None:
        tags = "Ip A1:1 C420mpeg2 XCOLORRANGE=LIMITED"
        self._write(f"YUV4MPEG2 W{size[0]} H{size[1]} F{FPS}:1 {tags}\n".encode())

    def write(self, tick: Tick) -> None:
        self._write(b"FRAME\n" + tick.picture.tobytes())

    def close(self) -> None:
        self._pipe.close()

    def _write(self, data: bytes) -> None:
        try:
            write_all(self._pipe.fileno(), data)
        except BrokenPipeError:
            raise OutputError("the reader of standard output has gone") from None
        except OSError as error:
            raise OutputError(f"cannot write to standard output: {error.strerror}") from None
