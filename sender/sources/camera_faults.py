"""Why a camera gives no picture. OpenCV does not say, so the system is asked."""

import contextlib
import errno
import os
import sys
from pathlib import Path

from sender.errors import SourceError

DEVICES = Path("/dev")
_PROCESSES = Path("/proc")
_PRIVACY_SETTINGS = {
    "darwin": "System Settings > Privacy & Security > Camera",
    "win32": "Settings > Privacy & security > Camera",
}


class NoSuchCamera(SourceError):
    """There is no such camera, as opposed to one that cannot be used just now."""


def diagnose(name: str, opened: bool) -> SourceError:
    """Return the error for a camera that would not open, or that `opened` and stayed dark."""
    if sys.platform == "linux":
        return _diagnose_device(name, DEVICES / f"video{name}" if name.isdecimal() else Path(name))
    if opened:
        return SourceError(f"camera {name} gives no picture: it is busy or was unplugged")
    place = _PRIVACY_SETTINGS.get(sys.platform, "the system's settings")
    return SourceError(f"camera {name} is missing or busy, or is forbidden in {place}")


def _diagnose_device(name: str, device: Path) -> SourceError:
    try:
        os.close(os.open(device, os.O_RDWR | os.O_NONBLOCK))
    except PermissionError:
        return SourceError(
            f"camera {name} is forbidden: no permission for {device} (join the group 'video')"
        )
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
            return NoSuchCamera(f"there is no camera {name}; 'backcloth devices' lists the cameras")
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
