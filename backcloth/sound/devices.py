"""Keeps the wanted microphone and speaker open, while devices come and go."""

import logging
import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass

from backcloth.sound.portaudio import (
    DeviceError,
    DeviceInfo,
    PortAudio,
    Role,
    hardware_fingerprint,
    identity,
)
from backcloth.sound.stream import OnFrame, Stream
from protocol.clock import monotonic

log = logging.getLogger(__name__)

_WATCH_INTERVAL_S = 0.25
_STALLED_S = 3.0
_HARDWARE_INTERVAL_S = 4.0
_FIRST_RETRY_S = 1.0
_LONGEST_RETRY_S = 30.0
_CLOSE_WAIT_S = 1.0


def describe_devices() -> list[str]:
    """Return the lines that `backcloth devices` prints about sound."""
    try:
        portaudio = PortAudio()
    except DeviceError as error:
        return [f"No microphones or speakers: {error}."]
    lines = []
    for role in Role:
        found = [
            f"  {device['index']:<3} {device['name']}"
            + (" (the default)" if device["index"] == portaudio.default_index(role) else "")
            for device in portaudio.devices(role)
        ]
        lines += [f"{role.name.capitalize()}s", *(found or ["  none found"])]
    return lines


@dataclass
class Device:
    """A microphone or speaker that is wanted. It logs why there is no sound, and never raises."""

    role: Role
    name: str | None  # a number or a part of a name; None follows the system's default
    on_frame: OnFrame
    info: DeviceInfo | None = None  # what `name` was last found to mean
    stream: Stream | None = None
    failing: bool = False

    def open(self, portaudio: PortAudio) -> None:
        before = self.info
        try:
            self.stream = Stream(portaudio, self.role, self.find(portaudio), self.on_frame)
        except DeviceError as error:
            self.fail(error)
            return
        assert self.info
        if not before or identity(before) != identity(self.info):
            log.warning("The %s is now %r.", self.role.noun, self.info["name"])
        elif self.failing:
            log.warning("The %s is back.", self.role.noun)
        self.failing = False

    def find(self, portaudio: PortAudio) -> DeviceInfo:
        """A number or a name keeps the meaning that it first had."""
        if self.name is not None and self.info:
            self.info = portaudio.find_again(self.role, self.info)
        else:
            self.info = portaudio.choose(self.role, self.name)
        return self.info

    def fail(self, cause: object) -> None:
        if not self.failing:
            verb = "sent" if self.role is Role.MICROPHONE else "played"
            log.warning("No sound is %s: %s.", verb, cause)
        self.failing = True

    def close(self) -> None:
        if self.stream:
            self.stream.close()
            self.stream = None


class DeviceKeeper:
    """Works on a thread of its own, because opening is slow and a dead device can hang.

    PortAudio sees a change only by restarting, which interrupts every stream. So that is done
    when the hardware has changed, and ever more rarely while no device works.
    """

    def __init__(self, devices: Sequence[Device]) -> None:
        self._devices = devices
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_open, name="sound devices", daemon=True)
        self._hardware: bytes | None = None
        self._looked_at = -math.inf
        if not devices:
            return
        try:
            # Not on the thread: sounddevice discards all that goes to stderr while it loads.
            self._portaudio = PortAudio()
        except DeviceError as error:
            for device in devices:
                device.fail(error)
            return
        for device in devices:
            try:
                device.find(self._portaudio)
            except DeviceError as error:
                device.fail(error)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_WAIT_S)

    def _keep_open(self) -> None:
        for device in self._devices:
            device.open(self._portaudio)
        # A machine that starts with no device most likely never has one.
        any_found = any(device.info for device in self._devices)
        tried_at, retry_s = monotonic(), _FIRST_RETRY_S if any_found else _LONGEST_RETRY_S
        while not self._closing.wait(_WATCH_INTERVAL_S):
            self._close_stalled()
            closed = [device for device in self._devices if not device.stream]
            retry_s = retry_s if closed else _FIRST_RETRY_S
            retrying = bool(closed) and monotonic() - tried_at >= retry_s
            looking = retrying or monotonic() - self._looked_at >= _HARDWARE_INTERVAL_S
            if (looking and self._hardware_changed()) or (retrying and self._may_restart(closed)):
                self._restart()
            elif retrying:
                for device in closed:
                    device.open(self._portaudio)
            if retrying:
                tried_at, retry_s = monotonic(), min(2 * retry_s, _LONGEST_RETRY_S)
        for device in self._devices:
            device.close()

    def _close_stalled(self) -> None:
        for device in self._devices:
            if device.stream and monotonic() - device.stream.called_at > _STALLED_S:
                device.fail(f"the {device.role.noun} has stopped")
                device.close()

    def _may_restart(self, closed: list[Device]) -> bool:
        """A working device is interrupted only if nothing else tells of a lost one's return."""
        unwatched = self._hardware is None and any(device.info for device in closed)
        return unwatched or len(closed) == len(self._devices)

    def _hardware_changed(self) -> bool:
        before, self._looked_at = self._hardware, monotonic()
        self._hardware = hardware_fingerprint() or before
        return before is not None and self._hardware != before

    def _restart(self) -> None:
        for device in self._devices:
            device.close()
        try:
            self._portaudio.restart()
        except DeviceError as error:
            for device in self._devices:
                device.fail(error)
            return
        for device in self._devices:
            device.open(self._portaudio)
