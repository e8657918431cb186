"""Cameras as OpenCV gives them. It is loaded only when there is a camera to open."""

import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codec_ext.geometry import Size, fit
from codec_ext.picture import Picture
from sender.errors import SourceError
from sender.sources.camera_faults import NoSuchCamera, diagnose
from sender.sources.timing import DEFAULT_FPS

Image = NDArray[np.uint8]  # rows of BGR pixels

USUAL_SIZE = (640, 480)

_FIRST_READS = 5  # some cameras fail a read or two while they wake
_LINUX_CAMERAS = Path("/sys/class/video4linux")
_MAX_CAMERAS = 8


def _opencv() -> Any:
    os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")  # our messages name the causes
    try:
        import cv2
    except ImportError as error:
        raise SourceError(f"cameras need OpenCV, which does not load: {error}") from None
    cv2.setNumThreads(1)
    return cv2


class Device:
    """An open camera that has given its `first` image."""

    def __init__(self, name: str, size: Size, fps: float) -> None:
        if sys.platform == "linux" and isinstance(fault := diagnose(name, False), NoSuchCamera):
            raise fault  # without loading OpenCV
        cv2 = _opencv()
        backend = cv2.CAP_V4L2 if sys.platform == "linux" else cv2.CAP_ANY
        self._capture = cv2.VideoCapture(int(name) if name.isdecimal() else name, backend)
        opened = self._capture.isOpened()
        if opened:
            # Uncompressed, USB 2 carries large pictures at only a few frames a second.
            if size[0] * size[1] > USUAL_SIZE[0] * USUAL_SIZE[1]:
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

    def read(self) -> Image | None:
        try:
            succeeded, image = self._capture.read()
        except _opencv().error:  # as for a torn JPEG when the plug is pulled
            return None
        return np.asarray(image, np.uint8) if succeeded else None

    def close(self) -> None:
        self._capture.release()


def to_picture(image: Image, size: Size) -> Picture:
    """Convert an image, with black bars if its shape is not that of `size`."""
    cv2 = _opencv()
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
    linux = sys.platform == "linux"
    labels = _linux_cameras() if linux else dict.fromkeys(range(_MAX_CAMERAS), "camera")
    lines: list[str] = []
    for number, label in labels.items():
        try:
            device = Device(str(number), USUAL_SIZE, DEFAULT_FPS)
        except SourceError as error:
            if not linux:  # other systems have no list to ask, but leave no gaps in their numbers
                return lines or [str(error)]
            lines.append(f"{number:<3} {label} ({error})")
        else:
            device.close()
            width, height = device.size
            lines.append(f"{number:<3} {label} ({width}x{height} at {device.fps:g} fps)")
    return lines


def _linux_cameras() -> dict[int, str]:
    """A camera's further nodes, with an index above 0, carry only metadata."""
    nodes = {int(node.name.removeprefix("video")): node for node in _LINUX_CAMERAS.glob("video*")}
    return {
        number: (node / "name").read_text(errors="replace").strip()
        for number, node in sorted(nodes.items())
        if (node / "index").read_text().strip() == "0"
    }
