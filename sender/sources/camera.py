"""A webcam as a source, through OpenCV."""

import logging
import math
import os
import re
import sys
import threading
import time
from collections.abc import Generator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from codec_ext.picture import Picture, grey_picture
from sender.errors import SourceError
from sender.sources.camera_faults import NoSuchCamera, diagnose
from sender.sources.geometry import Size, coded_size, fit
from sender.sources.source import Frame, Source
from sender.sources.timing import DEFAULT_FPS

_log = logging.getLogger(__name__)

_RETRY_S = 1.0
_FIRST_READS = 5  # some cameras fail a read or two while they wake
# From each rate up, the size that a camera is asked for. All are sizes that cameras have.
_SIZES_BY_RATE = ((1_000_000, (1280, 720)), (192_000, (640, 480)), (48_000, (320, 240)))
_SMALLEST_SIZE = (160, 120)
_USUAL_SIZE = (640, 480)


def names_camera(name: str) -> bool:
    """Say whether a `--source` is a camera's number or device, rather than a file."""
    if re.fullmatch(r"[0-9]{1,3}", name):
        return not Path(name).is_file()
    return name.startswith(("/dev/video", "/dev/v4l/"))


def camera_size(rate_bps: int | None) -> Size:
    """Return the picture size that suits a line, whose rate may be unknown."""
    if rate_bps is None:
        return _USUAL_SIZE
    return next((size for floor, size in _SIZES_BY_RATE if rate_bps >= floor), _SMALLEST_SIZE)


def load_opencv() -> Any:
    os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")  # our messages name the causes
    try:
        import cv2
    except ImportError as error:
        raise SourceError(f"cameras need OpenCV, which does not load: {error}") from None
    cv2.setNumThreads(1)
    return cv2


class Device:
    """An open camera that has given its `first` image. Images are BGR, as OpenCV has them."""

    def __init__(self, name: str, size: Size, fps: float) -> None:
        if sys.platform == "linux" and isinstance(fault := diagnose(name, False), NoSuchCamera):
            raise fault  # without loading OpenCV
        cv2 = load_opencv()
        backend = cv2.CAP_V4L2 if sys.platform == "linux" else cv2.CAP_ANY
        self._capture = cv2.VideoCapture(int(name) if name.isdecimal() else name, backend)
        opened = self._capture.isOpened()
        if opened:
            # Uncompressed, USB 2 carries large pictures at only a few frames a second.
            if size[0] * size[1] > _USUAL_SIZE[0] * _USUAL_SIZE[1]:
                self._capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
            self._capture.set(cv2.CAP_PROP_FRAME_WIDTH, size[0])
            self._capture.set(cv2.CAP_PROP_FRAME_HEIGHT, size[1])
            self._capture.set(cv2.CAP_PROP_FPS, fps)
        images = (self.read() for _ in range(_FIRST_READS * opened))
        first = next((image for image in images if image is not None), None)
        if first is None:
            self.close()
            raise diagnose(name, opened)
        # A camera may ignore any request, so only what it really gives counts.
        self.first = first
        self.size: Size = first.shape[1], first.shape[0]
        granted_fps = float(self._capture.get(cv2.CAP_PROP_FPS))
        self.fps = granted_fps if granted_fps >= 1 else fps

    def read(self) -> Picture | None:
        try:
            succeeded, image = self._capture.read()
        except load_opencv().error:  # as for a torn JPEG when the plug is pulled
            return None
        return np.asarray(image, np.uint8) if succeeded else None

    def close(self) -> None:
        self._capture.release()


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
        self._newest: tuple[Picture, float] | None = None
        self._complaint = ""
        device = None
        try:
            device = self._open()
        except SourceError as error:
            if isinstance(error, NoSuchCamera) or not waits:
                raise
            self._complain(str(error))
        own = device.size if device else size
        too_large = own[0] > size[0] or own[1] > size[1]
        self.width, self.height = coded_size(*own, size if too_large else None)
        self.fps = min(self.fps, device.fps) if device else self.fps
        self._thread = threading.Thread(target=self._watch, args=(device,), name="camera")
        self._thread.daemon = True  # a driver may never return from a read
        self._thread.start()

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
                size = self.width, self.height
                yield Frame(_to_i420(newest[0], size) if newest else grey_picture(*size), time_s)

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
        image: Picture | None = device.first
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


def _to_i420(image: Picture, size: Size) -> Picture:
    cv2 = load_opencv()
    own = image.shape[1], image.shape[0]
    if own != size:
        width, height = fit(*own, size)
        image = cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA)
        across, down = size[0] - width, size[1] - height
        bars = (down // 2, down - down // 2), (across // 2, across - across // 2), (0, 0)
        image = np.pad(image, bars) if across or down else image
    return np.asarray(cv2.cvtColor(image, cv2.COLOR_BGR2YUV_I420), np.uint8)
