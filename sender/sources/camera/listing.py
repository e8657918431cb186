"""Which cameras there are, and which of them a user who names none is likely to mean."""

import contextlib
import errno
import os
import re
import struct
import sys
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path

from sender.sources.camera.opencv import opencv

DEVICES = Path("/dev")

_GONE = (errno.ENOENT, errno.ENODEV, errno.ENXIO)
_SYSFS = Path("/sys/class/video4linux")
_GUESSES = 8  # where OpenCV cannot list cameras

_BUILT_IN = re.compile(r"FaceTime|MacBook|iMac")  # macOS orders cameras by an arbitrary identifier
_UNLIKELY = re.compile(
    r"virtual|dummy|loopback|desk view|iphone|ipad|infrared|\b(IR|OBS|NDI)\b", re.IGNORECASE
)

# From linux/videodev2.h
_QUERYCAP, _CAPABILITY = 0x80685600, struct.Struct("16s72xI12x")  # driver, device_caps
_ENUM_FMT, _FORMAT = 0xC0405602, struct.Struct("II36x4s16x")  # index, type, pixelformat
_CAN_CAPTURE = 0x1 | 0x1000  # in one plane or several
_CAPTURE_BUFFER = 1


@dataclass(frozen=True, slots=True)
class Camera:
    name: str  # as `--source` takes it: a number or a path
    label: str = ""  # the system's, where known
    address: tuple[int, int] | None = None  # OpenCV's index and backend, where it has listed them
    unlikely: bool = False  # virtual or infrared, by the driver's word

    @property
    def path(self) -> Path:
        """Its device file on Linux."""
        return DEVICES / f"video{self.name}" if self.name.isdecimal() else Path(self.name)


def list_cameras() -> list[Camera]:
    """Return the cameras in the order of their numbers, without starting any."""
    return _ask_video4linux() if sys.platform == "linux" else _ask_opencv()


def likely_cameras(cameras: list[Camera]) -> list[Camera]:
    """Return those to try, best first. A phone, or a virtual or infrared one, is a last resort."""
    real = [each for each in cameras if not (each.unlikely or _UNLIKELY.search(each.label))]
    return sorted(real, key=lambda each: not _BUILT_IN.search(each.label)) or cameras


def named_camera(name: str, cameras: list[Camera]) -> Camera:
    if number := re.fullmatch(r"(?:/dev/video)?([0-9]+)", name):
        name = str(int(number[1]))
    return next((each for each in cameras if each.name == name), Camera(name))


def find_again(camera: Camera, earlier: list[Camera]) -> Camera | None:
    """Return a camera of an `earlier` list under its present number, if it is still there.

    One that is plugged in again may get another number, and another camera may get its old one.
    """
    if not camera.label:
        return camera
    others = [each for each in earlier if each != camera]
    return next(
        (each for each in list_cameras() if each.label == camera.label and each not in others), None
    )


def is_gone(camera: Camera) -> bool:
    if sys.platform != "linux":  # the numbers there close ranks when a camera leaves
        known_by = attrgetter("label" if camera.label else "name")
        return known_by(camera) not in map(known_by, list_cameras())
    try:
        os.close(os.open(camera.path, os.O_RDWR | os.O_NONBLOCK))
    except OSError as error:
        return error.errno in _GONE
    return False


def _ask_opencv() -> list[Camera]:
    registry = opencv().videoio_registry
    if not hasattr(registry, "enumerateDevices"):  # 5.0, the last with a wheel for macOS 14
        return [Camera(str(number)) for number in range(_GUESSES)]
    # Windows lists most cameras twice, but virtual ones only under its second backend.
    devices = registry.enumerateDevices()
    backends = {each.cam_name: each.backend for each in reversed(devices)}
    devices = [each for each in devices if each.backend == backends[each.cam_name]]
    return [
        Camera(str(number), each.cam_name, (each.cam_idx, each.backend))
        for number, each in enumerate(devices)
    ]


def _ask_video4linux() -> list[Camera]:
    """OpenCV's list would leave out a camera that is forbidden, and would need libGL."""
    names = (path.name.removeprefix("video") for path in DEVICES.glob("video*"))
    nodes = (_examine(name) for name in sorted(filter(str.isdecimal, names), key=int))
    return [camera for camera in nodes if camera]


def _examine(name: str) -> Camera | None:
    """Return the camera at a node. Many nodes carry only metadata, or belong to a codec."""
    import fcntl

    label = _sysfs(name, "name")
    capability = bytearray(_CAPABILITY.size)
    first_format = bytearray(_FORMAT.pack(0, _CAPTURE_BUFFER, b""))
    try:
        with os.fdopen(os.open(Camera(name).path, os.O_RDWR | os.O_NONBLOCK), "rb", 0) as node:
            fcntl.ioctl(node, _QUERYCAP, capability)
            with contextlib.suppress(OSError):
                fcntl.ioctl(node, _ENUM_FMT, first_format)
    except OSError as error:
        is_first_node = _sysfs(name, "index") in ("", "0")
        return Camera(name, label) if is_first_node and error.errno not in _GONE else None
    driver, abilities = _CAPABILITY.unpack(capability)
    unlikely = b"loopback" in driver or _FORMAT.unpack(first_format)[2] == b"GREY"
    return Camera(name, label, unlikely=unlikely) if abilities & _CAN_CAPTURE else None


def _sysfs(name: str, attribute: str) -> str:
    try:
        return (_SYSFS / f"video{name}" / attribute).read_text(errors="replace").strip()
    except OSError:
        return ""
