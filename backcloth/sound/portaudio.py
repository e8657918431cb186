"""PortAudio's list of microphones and speakers, through sounddevice."""

import re
import subprocess
import sys
from enum import Enum
from pathlib import Path
from typing import Any

DeviceInfo = dict[str, Any]  # as sounddevice.query_devices gives it

_ALSA_CARDS = Path("/proc/asound/cards")
_LISTING_TIMEOUT_S = 10


class Role(Enum):
    MICROPHONE = "input"
    SPEAKER = "output"

    @property
    def noun(self) -> str:
        return self.name.lower()


class DeviceError(Exception):
    """Its text says why there is no sound."""


class PortAudio:
    """It lists the devices once, when it starts. Its numbers last only until `restart`."""

    def __init__(self) -> None:
        try:
            import sounddevice
        except OSError:
            hint = "on Debian: apt install libportaudio2"
            raise DeviceError(f"PortAudio is missing ({hint})") from None
        except Exception as error:  # its own error class cannot be named when it fails to load
            raise DeviceError(f"PortAudio does not start ({error})") from None
        self.module: Any = sounddevice
        self._running = True

    def restart(self) -> None:
        """List the devices anew. No stream may be open. PortAudio has no gentler way."""
        try:
            if self._running:
                self._running = False
                self.module._terminate()
            self.module._initialize()
        except self.module.PortAudioError as error:
            raise DeviceError(f"PortAudio does not start ({error.args[0]})") from None
        self._running = True

    def devices(self, role: Role) -> list[DeviceInfo]:
        return [each for each in self.module.query_devices() if each[f"max_{role.value}_channels"]]

    def default_index(self, role: Role) -> int:
        return int(self.module.default.device[role.value])

    def choose(self, role: Role, name: str | None) -> DeviceInfo:
        """Find a device by its number or a part of its name; with neither, the system's default."""
        devices = self.devices(role)
        if not devices:
            raise DeviceError(f"this machine has no {role.noun}")
        if name is None:
            default = self.default_index(role)
            return next((each for each in devices if each["index"] == default), devices[0])
        exact = [each for each in devices if name in (str(each["index"]), each["name"])]
        partial = [each for each in devices if name.casefold() in each["name"].casefold()]
        if found := exact or ([] if name.isdecimal() else partial):
            return found[0]
        raise DeviceError(f"there is no {role.noun} {name!r} (`backcloth devices` lists them)")

    def find_again(self, role: Role, known: DeviceInfo) -> DeviceInfo:
        """Find a device of an earlier list, whatever its number is now."""
        same = [each for each in self.devices(role) if identity(each) == identity(known)]
        if not same:
            raise DeviceError(f"{known['name']!r} is not plugged in")
        return next((each for each in same if each["name"] == known["name"]), same[0])


def identity(device: DeviceInfo) -> tuple[int, str]:
    """What stays the same when a device is replugged: ALSA's card number does not."""
    return device["hostapi"], re.sub(r"\(hw:\d+", "", device["name"])


def hardware_fingerprint() -> bytes | None:
    """Return what changes when a device comes or goes or becomes the default; None if unknown.

    It disturbs no open stream. On Linux the sound server moves streams to a new default itself.
    """
    try:
        if sys.platform == "linux":
            return _ALSA_CARDS.read_bytes()
        return subprocess.check_output(
            [sys.executable, "-P", "-X", "utf8", "-m", "sounddevice"],
            stdin=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            timeout=_LISTING_TIMEOUT_S,
        )
    except (OSError, subprocess.SubprocessError):
        return None
