"""A virtual webcam, which Zoom, OBS or a browser can choose."""

import importlib
import sys
from typing import Any

from backcloth.errors import UserError
from backcloth.outputs.consumer import FPS, Consumer, OutputError, Tick
from codec_ext.geometry import Size

_REMEDY = (
    "make one with `sudo modprobe v4l2loopback exclusive_caps=1`"
    if sys.platform == "linux"
    else "install OBS Studio, and start and stop its virtual camera once"
)


class VirtualCamera(Consumer):
    name = "the virtual camera"
    size = (1280, 720)  # fixed, so that it can be chosen before the call

    def __init__(self) -> None:
        try:
            self._library = importlib.import_module("pyvirtualcam")
        except ImportError:
            raise UserError(
                f"--output camera needs pyvirtualcam: {sys.executable} -m pip install pyvirtualcam"
            ) from None
        self._camera: Any = None

    def open(self, size: Size) -> None:
        self.close()
        try:
            self._camera = self._library.Camera(*size, FPS, fmt=self._library.PixelFormat.I420)
        except RuntimeError:
            raise OutputError(f"no virtual camera is free ({_REMEDY})") from None

    def write(self, tick: Tick) -> None:
        try:
            self._camera.send(tick.picture)
        except RuntimeError as error:
            raise OutputError(f"the virtual camera failed: {error}") from None

    def close(self) -> None:
        if self._camera:
            self._camera.close()
            self._camera = None
