"""Why a camera gives no picture. OpenCV seldom says, so the system is asked."""

import contextlib
import errno
import os
import sys
from pathlib import Path

from sender.errors import SourceError
from sender.sources.camera.listing import Camera, is_gone

_PROCESSES = Path("/proc")


class NoSuchCamera(SourceError):
    """There is no such camera, as opposed to one that cannot be used just now."""

    def __init__(self, name: str) -> None:
        super().__init__(f"there is no camera {name}; 'backcloth devices' lists the cameras")


class Unanswered(SourceError):
    """The system has asked the user for permission, and the user has not yet answered."""


def diagnose(camera: Camera, opened: bool, said: str = "") -> SourceError:
    """Return the error for a camera that would not open, or that `opened` and stayed dark.

    `said` is what OpenCV printed on macOS (cap_avfoundation_mac.mm, `startCaptureDevice`).
    """
    name = camera.name
    if "(status 0)" in said:
        return Unanswered("macOS is asking whether this terminal may use the camera")
    if "has been denied" in said or "not authorized" in said:
        return SourceError(
            f"camera {name} is forbidden: allow this terminal in System Settings > "
            "Privacy & Security > Camera, and start the terminal again"
        )
    if "out device of bound" in said or "didn't find any" in said or is_gone(camera):
        return NoSuchCamera(name)
    if sys.platform == "linux":
        return _diagnose_device(name, camera.path)
    if opened or sys.platform != "win32":
        return SourceError(f"camera {name} gives no picture: it is busy or was unplugged")
    return SourceError(
        f"camera {name} is busy, or is forbidden in Settings > Privacy & security > Camera"
    )


def _diagnose_device(name: str, device: Path) -> SourceError:
    try:
        os.close(os.open(device, os.O_RDWR | os.O_NONBLOCK))
    except PermissionError:
        return SourceError(
            f"camera {name} is forbidden: no permission for {device} (join the group 'video')"
        )
    except OSError as error:
        if error.errno != errno.EBUSY:
            return SourceError(f"camera {name} cannot be opened: {error.strerror}")
        return SourceError(f"camera {name} is busy: another program is using it")
    # Video4Linux lets many programs open a camera, but only one of them read it.
    if holder := _holder(device):
        return SourceError(f"camera {name} is busy: {holder} is using it")
    return SourceError(f"camera {name} gives no picture: it is busy, or is not a camera")


def _holder(device: Path) -> str | None:
    """Name another process that has `device` open, among those that we may look at."""
    target = device.resolve()
    for process in _PROCESSES.glob("[0-9]*"):
        with contextlib.suppress(OSError):
            links = (link.readlink() for link in (process / "fd").iterdir())
            if process.name != str(os.getpid()) and target in links:
                return f"{(process / 'comm').read_text().strip()} (process {process.name})"
    return None
