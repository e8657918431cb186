"""A webcam as a source."""

import logging
import math
import re
import threading
import time
from collections.abc import Generator
from functools import partial
from pathlib import Path

from codec_ext.geometry import Size, coded_size
from codec_ext.picture import grey_picture
from sender.errors import SourceError
from sender.sources.camera_device import Device, Image, to_picture
from sender.sources.camera_faults import NoSuchCamera
from sender.sources.source import Frame, Source
from sender.sources.timing import DEFAULT_FPS

_log = logging.getLogger(__name__)

_RETRY_S = 1.0
# From each rate up, the size that a camera is asked for. All are sizes that cameras have.
_SIZES_BY_RATE = ((1_000_000, (1280, 720)), (192_000, (640, 480)), (48_000, (320, 240)))
_SMALLEST_SIZE = (160, 120)


def names_camera(name: str) -> bool:
    """Say whether a `--source` is a camera's number or device, rather than a file."""
    if re.fullmatch(r"[0-9]{1,3}", name):
        return not Path(name).is_file()
    return name.startswith(("/dev/video", "/dev/v4l/"))


def camera_size(rate_bps: float) -> Size:
    """Return the picture size that suits a line."""
    return next((size for floor, size in _SIZES_BY_RATE if rate_bps >= floor), _SMALLEST_SIZE)


class CameraSource(Source):
    """Gives only the newest picture. While the camera is away it gives grey, and keeps trying.

    A camera that cannot be used at the start is an error, unless it exists and `waits` is set.
    """

    live = True

    def __init__(
        self, name: str, size: Size, fps: float | None, duration_s: float | None, waits: bool
    ) -> None:
        super().__init__(duration_s)
        self.name = f"camera {name}"
        self.fps = fps or DEFAULT_FPS
        self._open = partial(Device, name, size, self.fps)
        self._changed = threading.Condition()
        self._newest: tuple[Image, float] | None = None
        self._complaint = ""
        device = None
        try:
            device = self._open()
        except SourceError as error:
            if isinstance(error, NoSuchCamera) or not waits:
                raise
            self._complain(str(error))
        self._full_size = self._size = _shrunk(device.size if device else size, size)
        self.width, self.height = self._full_size
        self.fps = min(self.fps, device.fps) if device else self.fps
        self._thread = threading.Thread(target=self._watch, args=(device,), name="camera")
        self._thread.daemon = True  # a driver may never return from a read
        self._thread.start()

    def fit_in(self, box: Size) -> None:
        """Scale later pictures down to fit `box`, or back up to at most `width` and `height`."""
        self._size = _shrunk(self._full_size, box)

    def stop(self) -> None:
        super().stop()
        with self._changed:
            self._changed.notify_all()

    def close(self) -> None:
        self.stop()
        self._thread.join(_RETRY_S)

    def _read(self) -> Generator[Frame, None, None]:
        start_s: float | None = None
        time_s = -math.inf
        while not self._stopped.is_set():
            with self._changed:
                self._changed.wait_for(lambda: self._newest or self._stopped.is_set(), _RETRY_S)
                newest, self._newest = self._newest, None
            taken_s = newest[1] if newest else time.monotonic()
            start_s = taken_s if start_s is None else start_s
            if taken_s - start_s > time_s:
                time_s = taken_s - start_s
                size = self._size
                yield Frame(to_picture(newest[0], size) if newest else grey_picture(*size), time_s)

    def _watch(self, device: Device | None) -> None:
        while device or not self._stopped.wait(_RETRY_S):
            try:
                device = device or self._open()
            except NoSuchCamera:
                self._complain(f"{self.name} was unplugged")
            except SourceError as error:
                self._complain(str(error))
            else:
                self._drain(device)
                device.close()
                device = None

    def _drain(self, device: Device) -> None:
        """Read as fast as the camera gives, so that its queue never holds the past."""
        if self._complaint:
            _log.warning("%s works again", self.name)
            self._complaint = ""
        interval_s, due_s = 1 / self.fps, 0.0
        image: Image | None = device.first
        while image is not None and not self._stopped.is_set():
            now_s = time.monotonic()
            if now_s >= due_s - interval_s / 2:  # a camera faster than asked for is thinned
                due_s = max(due_s, now_s - interval_s / 2) + interval_s
                with self._changed:
                    self._newest = image, now_s
                    self._changed.notify_all()
            image = device.read()

    def _complain(self, complaint: str) -> None:
        if complaint != self._complaint:
            _log.warning("%s; going on without it until it is back", complaint)
            self._complaint = complaint


def _shrunk(size: Size, box: Size) -> Size:
    too_large = size[0] > box[0] or size[1] > box[1]
    return coded_size(*size, box if too_large else None)
