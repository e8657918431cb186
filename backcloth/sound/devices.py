"""Microphones and speakers, through sounddevice and PortAudio."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from enum import Enum
from typing import Any

from protocol.sound.samples import FRAME_S, FRAME_SAMPLES, SAMPLE_RATE, Samples

log = logging.getLogger(__name__)

# Takes one frame from the microphone, or fills one for the speaker, on PortAudio's thread.
# The time is when its first sample meets the air, by time.monotonic().
OnBlock = Callable[[Samples, float], None]

_LATENCY_S = 0.06  # enough for Python's pauses
_MAX_LATENCY_S = 1.0
_STALLED_S = 3.0
_LONGEST_RETRY_S = 30
_WATCH_INTERVAL_S = 0.5
_CLOSE_WAIT_S = 1.0

_portaudio_lock = threading.Lock()  # PortAudio opens and closes streams on one thread at a time


class Role(Enum):
    MICROPHONE = "input"
    SPEAKER = "output"

    @property
    def noun(self) -> str:
        return self.name.lower()


class DeviceError(Exception):
    """Its text says why there is no sound."""


def describe_devices() -> list[str]:
    """Return the lines that `backcloth devices` prints about sound."""
    try:
        portaudio = _load_portaudio()
    except DeviceError as error:
        return [f"No microphones or speakers: {error}."]
    lines = []
    for role, default in zip(Role, portaudio.default.device, strict=True):
        found = [
            f"  {device['index']:<3} {device['name']}"
            + (" (the default)" if device["index"] == default else "")
            for device in _devices(portaudio, role)
        ]
        lines += [f"{role.name.capitalize()}s", *(found or ["  none found"])]
    return lines


class Device:
    """Keeps a stream open from a thread of its own: opening is slow, and a dead device can hang.

    It logs why there is no sound, and never raises.
    """

    def __init__(self, role: Role, name: str | None, on_block: OnBlock) -> None:
        self._role = role
        self._on_block = on_block
        self._clock = BlockClock()
        self._block_at = -math.inf
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_open, name=role.noun, daemon=True)
        try:
            # Not on the thread: sounddevice discards all that goes to stderr while it loads.
            self._portaudio = _load_portaudio()
            self._device = _choose(self._portaudio, role, name)
        except DeviceError as error:
            self._explain(error)
        else:
            self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_WAIT_S)

    def _explain(self, cause: object) -> None:
        verb = "sent" if self._role is Role.MICROPHONE else "played"
        log.warning("No sound is %s: %s.", verb, cause)

    def _keep_open(self) -> None:
        failures = 0
        # Ever more rarely, because ALSA complains on stderr about each try.
        while not self._closing.wait(min(2**failures - 1, _LONGEST_RETRY_S)):
            try:
                stream = self._open()
            except self._portaudio.PortAudioError as error:
                if not failures:
                    self._explain(f"{self._device['name']!r} does not open ({error.args[0]})")
                failures += 1
                continue
            if failures:
                log.warning("The %s is back.", self._role.noun)
            failures = 1
            self._watch()
            with _portaudio_lock:
                stream.close()

    def _watch(self) -> None:
        """Return when the device has stalled, or is no longer wanted."""
        self._block_at = time.monotonic()
        while not self._closing.wait(_WATCH_INTERVAL_S):
            if time.monotonic() - self._block_at > _STALLED_S:
                self._explain(f"the {self._role.noun} has stopped")
                return

    def _open(self) -> Any:
        self._clock = BlockClock()
        with _portaudio_lock:
            stream = getattr(self._portaudio, f"{self._role.value.capitalize()}Stream")(
                SAMPLE_RATE,
                FRAME_SAMPLES,
                self._device["index"],
                channels=1,
                dtype="int16",
                latency=_LATENCY_S,
                callback=self._callback,
            )
            try:
                stream.start()
            except self._portaudio.PortAudioError:
                stream.close()
                raise
        return stream

    def _callback(self, block: Any, _count: int, times: Any, _flags: Any) -> None:
        self._block_at = now = time.monotonic()
        # Some drivers report no times, or nonsense. Then the buffer's length is the best guess.
        if self._role is Role.MICROPHONE:
            age_s = times.currentTime - times.inputBufferAdcTime
            in_air_at = now - (age_s if FRAME_S < age_s < _MAX_LATENCY_S else FRAME_S)
        else:
            wait_s = times.outputBufferDacTime - times.currentTime
            in_air_at = now + (wait_s if 0 < wait_s < _MAX_LATENCY_S else _LATENCY_S)
        self._on_block(block[:, 0], self._clock.tick(in_air_at))


class BlockClock:
    """Gives evenly spaced times to blocks whose callbacks come late by varying amounts."""

    def __init__(self) -> None:
        self._count = 0
        self._origins: deque[float] = deque(maxlen=50)

    def tick(self, rough_time: float) -> float:
        """The least late of the last second's callbacks tells where the device's clock stands."""
        self._count += 1
        elapsed_s = self._count * FRAME_S
        self._origins.append(rough_time - elapsed_s)
        return min(self._origins) + elapsed_s


def _load_portaudio() -> Any:
    try:
        import sounddevice
    except OSError:
        raise DeviceError("PortAudio is missing (on Debian: apt install libportaudio2)") from None
    except Exception as error:  # its own error class cannot be named when it fails to load
        raise DeviceError(f"PortAudio does not start ({error})") from None
    return sounddevice


def _devices(portaudio: Any, role: Role) -> list[dict[str, Any]]:
    return [each for each in portaudio.query_devices() if each[f"max_{role.value}_channels"]]


def _choose(portaudio: Any, role: Role, name: str | None) -> dict[str, Any]:
    """Find a device by its number or a part of its name; with neither, the system's default."""
    devices = _devices(portaudio, role)
    if not devices:
        raise DeviceError(f"this machine has no {role.noun}")
    if name is None:
        default = portaudio.default.device[role.value]
        return next((each for each in devices if each["index"] == default), devices[0])
    exact = [each for each in devices if name in (str(each["index"]), each["name"])]
    partial = [each for each in devices if name.casefold() in each["name"].casefold()]
    if found := exact or ([] if name.isdecimal() else partial):
        return found[0]
    raise DeviceError(f"there is no {role.noun} {name!r} (`backcloth devices` lists them)")
