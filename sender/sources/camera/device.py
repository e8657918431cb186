"""One open camera, as OpenCV gives it."""

import logging
import sys
import threading
from contextlib import ExitStack

import numpy as np
from numpy.typing import NDArray

from codec_ext.geometry import Size, fit
from codec_ext.picture import Picture
from protocol.clock import monotonic
from sender.errors import SourceError
from sender.sources.camera.faults import NoSuchCamera, diagnose
from sender.sources.camera.listing import Camera, is_gone, list_cameras
from sender.sources.camera.opencv import opencv, overheard
from sender.sources.timing import DEFAULT_FPS

_log = logging.getLogger(__name__)

Image = NDArray[np.uint8]  # rows of BGR pixels

_USUAL_SIZE = (640, 480)
_FIRST_READS = 5  # some cameras fail a read or two while they wake
_WAKING_S = 8.0
_SLOW_S = 3.0


class Device:
    """An open camera that has given its `first` image."""

    def __init__(self, camera: Camera, size: Size, fps: float) -> None:
        if sys.platform == "linux" and is_gone(camera):
            raise NoSuchCamera(camera.name)  # without loading OpenCV
        address = camera.address or _address_of(camera.name)
        with overheard() as said:
            self._capture = opencv().VideoCapture(*address)
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            if opened := self._capture.isOpened():
                self._request(size, fps)
            deadline = monotonic() + _WAKING_S
            images = (self.read() for _ in range(_FIRST_READS * opened) if monotonic() < deadline)
            first = next((image for image in images if image is not None), None)
            if first is None:
                raise diagnose(camera, opened, "".join(said))
            on_failure.pop_all()
        # A camera may ignore any request, so only what it really gives counts.
        self.camera = camera
        self.first = first
        self.size: Size = first.shape[1], first.shape[0]
        granted_fps = float(self._capture.get(opencv().CAP_PROP_FPS))
        self.fps = granted_fps if granted_fps >= 1 else fps

    def read(self) -> Image | None:
        """Return the next image. It is None after 1 s without one on macOS, and 10 s elsewhere."""
        try:
            succeeded, image = self._capture.read()
        except opencv().error:  # as for a torn JPEG when the plug is pulled
            return None
        return np.asarray(image, np.uint8) if succeeded else None

    def close(self) -> None:
        self._capture.release()

    def _request(self, size: Size, fps: float) -> None:
        """Ask only for what differs, as each request restarts the camera on Windows."""
        cv2, capture = opencv(), self._capture
        # Uncompressed, USB 2 carries large pictures at only a few frames a second.
        # The other systems choose the format themselves.
        if sys.platform == "linux" and size[0] * size[1] > _USUAL_SIZE[0] * _USUAL_SIZE[1]:
            capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
        if size != (capture.get(cv2.CAP_PROP_FRAME_WIDTH), capture.get(cv2.CAP_PROP_FRAME_HEIGHT)):
            capture.set(cv2.CAP_PROP_FRAME_WIDTH, size[0])
            capture.set(cv2.CAP_PROP_FRAME_HEIGHT, size[1])
        if round(fps) != round(capture.get(cv2.CAP_PROP_FPS)):
            capture.set(cv2.CAP_PROP_FPS, fps)


def open_aloud(camera: Camera, size: Size, fps: float) -> Device:
    """Open a camera for a user who is waiting, and say so if it takes long."""
    notice = threading.Timer(_SLOW_S, _log.warning, ["camera %s is slow to open", camera.name])
    notice.start()
    try:
        return Device(camera, size, fps)
    finally:
        notice.cancel()


def _address_of(name: str) -> tuple[int | str, int]:
    cv2 = opencv()
    backends = {"linux": cv2.CAP_V4L2, "darwin": cv2.CAP_AVFOUNDATION}
    return int(name) if name.isdecimal() else name, backends.get(sys.platform, cv2.CAP_ANY)


def to_picture(image: Image, size: Size) -> Picture:
    """Convert an image, with black bars if its shape is not that of `size`."""
    cv2 = opencv()
    own = image.shape[1], image.shape[0]
    if own != size:
        width, height = fit(*own, size)
        image = cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA)
        across, down = size[0] - width, size[1] - height
        bars = (down // 2, down - down // 2), (across // 2, across - across // 2), (0, 0)
        image = np.pad(image, bars) if across or down else image
    return np.asarray(cv2.cvtColor(image, cv2.COLOR_BGR2YUV_I420), np.uint8)


def describe_cameras() -> list[str]:
    """Return a line for each camera: its number for `--source`, and its format or its fault."""
    lines: list[str] = []
    for camera in list_cameras():
        title = f"{camera.name:<3} {camera.label or 'camera'}"
        try:
            device = open_aloud(camera, _USUAL_SIZE, DEFAULT_FPS)
        except NoSuchCamera:
            continue
        except SourceError as error:
            lines.append(f"{title} ({error})")
            if not camera.label and sys.platform != "linux":  # and nor will further guesses open
                break
        else:
            device.close()
            lines.append(f"{title} ({device.size[0]}x{device.size[1]} at {device.fps:g} fps)")
    return lines
