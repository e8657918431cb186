"""A webcam as a source."""

import contextlib
import logging
import math
import re
from collections.abc import Generator
from pathlib import Path

from codec_ext.geometry import Size, coded_size
from codec_ext.picture import grey_picture
from protocol.clock import monotonic
from sender.errors import SourceError
from sender.sources.camera.device import Device, Image, open_aloud, to_picture
from sender.sources.camera.faults import NoSuchCamera, Unanswered
from sender.sources.camera.listing import (
    Camera,
    find_again,
    is_gone,
    likely_cameras,
    list_cameras,
    named_camera,
)
from sender.sources.source import Frame, WatchedSource
from sender.sources.timing import DEFAULT_FPS, LiveThinner

_log = logging.getLogger(__name__)

_RETRY_S = 1.0
_REREAD_S = 0.05
_STALL_S = 3.0  # a shorter gap only holds the last picture
_ANSWER_S = 30.0  # how long the start waits for the user to grant permission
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


class CameraSource(WatchedSource):
    """Gives only the newest picture. While the camera is away it gives grey, and keeps trying.

    With no `name` it takes the likeliest camera that works. One that cannot be used at the start
    is an error, unless it exists and `waits` is set. Make it on the main thread, where alone macOS
    shows its request for permission.
    """

    def __init__(
        self, name: str | None, size: Size, fps: float | None, duration_s: float | None, waits: bool
    ) -> None:
        super().__init__(duration_s)
        self.fps = fps or DEFAULT_FPS
        self._request = size, self.fps
        self._newest: tuple[Image, float] | None = None  # kept until the camera counts as away
        self._complaint = ""
        self._listed = list_cameras()
        choice = [] if name else likely_cameras(self._listed)
        choice = choice or [named_camera(name or "0", self._listed)]
        device = None
        try:
            device = self._open_first(choice)
        except SourceError as error:
            if isinstance(error, NoSuchCamera) or not (waits or isinstance(error, Unanswered)):
                raise
            self._complain(str(error))
        self._camera = device.camera if device else choice[0]
        self.name = f"camera {self._camera.name}"
        self.width, self.height = _shrunk(device.size if device else size, size)
        self.fps = min(self.fps, device.fps) if device else self.fps
        self._start_watching(lambda: self._watch(device), "camera")

    def _open_first(self, cameras: list[Camera]) -> Device:
        """Return the first that works, or raise the fault of the first."""
        faults = []
        for camera in cameras:
            try:
                return self._open_once_permitted(camera)
            except Unanswered:
                raise
            except SourceError as error:
                faults.append(error)
        raise faults[0]

    def _open_once_permitted(self, camera: Camera) -> Device:
        """OpenCV asks for permission on macOS, but fails without waiting for the answer."""
        try:
            return open_aloud(camera, *self._request)
        except Unanswered as question:
            _log.warning("%s", question)
        deadline = monotonic() + _ANSWER_S
        while not self._stopped.wait(_RETRY_S / 4) and monotonic() < deadline:
            with contextlib.suppress(Unanswered):
                return open_aloud(camera, *self._request)
        return open_aloud(camera, *self._request)

    def _read(self) -> Generator[Frame, None, None]:
        start_s: float | None = None
        last_s, size = -math.inf, (self.width, self.height)
        while not self._stopped.is_set():
            image, taken_s = self._wait_for_image(after_s=last_s)
            self.epoch = start_s = taken_s if start_s is None else start_s
            last_s = taken_s
            picture = grey_picture(*size) if image is None else to_picture(image, size)
            yield Frame(picture, taken_s - start_s)

    def _wait_for_image(self, after_s: float) -> tuple[Image | None, float]:
        """Return a new image and its time, or failing that the last or none, and the present."""
        with self._changed:
            self._changed.wait_for(
                lambda: (self._newest and self._newest[1] > after_s) or self._stopped.is_set(),
                _RETRY_S,
            )
            newest = self._newest
        if newest is None:
            return None, monotonic()
        if newest[1] > after_s:
            return newest
        if monotonic() - newest[1] < _STALL_S:
            return newest[0], monotonic()
        self._complain(f"{self.name} gives no picture")  # while its read has not yet returned
        return None, monotonic()

    def _watch(self, device: Device | None) -> None:
        while device or not self._stopped.wait(_RETRY_S):
            try:
                with contextlib.closing(device or self._reopen()) as device:
                    self._drain(device)
            except NoSuchCamera:
                self._complain(f"{self.name} was unplugged")
            except SourceError as error:
                self._complain(str(error))
            device = None

    def _reopen(self) -> Device:
        if camera := find_again(self._camera, self._listed):
            return Device(camera, *self._request)
        raise NoSuchCamera(self._camera.name)

    def _drain(self, device: Device) -> None:
        """Read as fast as the camera gives, so that its queue never holds the past."""
        thinner, seen_s = LiveThinner(self.fps), 0.0
        image: Image | None = device.first
        while not self._stopped.is_set():
            now_s = monotonic()
            if image is not None:
                seen_s = now_s
                if thinner.keeps(now_s):
                    self._publish(image, now_s)
            elif is_gone(device.camera):
                raise NoSuchCamera(device.camera.name)
            elif now_s - seen_s >= _STALL_S:
                raise SourceError(f"{self.name} gives no picture")
            else:
                self._stopped.wait(_REREAD_S)
            image = device.read()

    def _publish(self, image: Image, taken_s: float) -> None:
        with self._changed:
            self._newest = image, taken_s
            complaint, self._complaint = self._complaint, ""
            self._changed.notify_all()
        if complaint:
            _log.warning("%s works again", self.name)

    def _complain(self, complaint: str) -> None:
        with self._changed:
            self._newest = None
            previous, self._complaint = self._complaint, complaint
        if complaint != previous:
            _log.warning("%s; going on without it until it is back", complaint)


def _shrunk(size: Size, box: Size) -> Size:
    too_large = size[0] > box[0] or size[1] > box[1]
    return coded_size(*size, box if too_large else None)
