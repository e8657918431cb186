"""An open microphone or speaker, as 48 kHz mono frames whatever the device's own format is."""

import ctypes
import sys
from collections.abc import Callable
from typing import Any

import av
import numpy as np

from backcloth.sound.block_clock import BlockClock
from backcloth.sound.portaudio import DeviceError, DeviceInfo, PortAudio, Role
from protocol.clock import monotonic
from protocol.sound.samples import FRAME_S, FRAME_SAMPLES, SAMPLE_RATE, Samples, silence

# Takes one frame from the microphone, or fills one for the speaker, on PortAudio's thread.
# The time is when its first sample meets the air.
OnFrame = Callable[[Samples, float], None]

LATENCY_S = 0.06  # asked of the device; enough for Python's pauses
_MAX_LATENCY_S = 1.0
_RESAMPLER_HOLDS = 32  # samples at the lower of its two rates, at most


class Stream:
    """Running from its making until `close`. Raises DeviceError if no format opens."""

    def __init__(
        self, portaudio: PortAudio, role: Role, device: DeviceInfo, on_frame: OnFrame
    ) -> None:
        self.called_at = monotonic()  # by the device, last
        self._role = role
        self._on_frame = on_frame
        self._clock = BlockClock()
        sounddevice = portaudio.module
        most = device[f"max_{role.value}_channels"]
        refusals = []
        for rate_hz in dict.fromkeys((SAMPLE_RATE, round(device["default_samplerate"]), 44_100)):
            for channels in sorted({1, min(2, most), most}):
                try:
                    self._open(sounddevice, device, rate_hz, channels)
                except sounddevice.PortAudioError as error:
                    refusals.append(error.args[0])
                else:
                    return
        raise DeviceError(f"{device['name']!r} does not open ({refusals[0]})")

    def close(self) -> None:
        self._stream.close()

    def _open(self, sounddevice: Any, device: DeviceInfo, rate_hz: int, channels: int) -> None:
        listens = self._role is Role.MICROPHONE
        self._queue = _Resampler(*((rate_hz, SAMPLE_RATE) if listens else (SAMPLE_RATE, rate_hz)))
        # Raw, because sounddevice 0.5 shapes its arrays in a way that NumPy 2.5 deprecates.
        self._stream = (sounddevice.RawInputStream if listens else sounddevice.RawOutputStream)(
            samplerate=rate_hz,
            blocksize=round(rate_hz * FRAME_S),
            device=device["index"],
            channels=channels,
            dtype="int16",
            latency=LATENCY_S,
            extra_settings=_prepare_host_api(sounddevice, device),
            callback=self._record if listens else self._play,
        )
        try:
            self._stream.start()
        except sounddevice.PortAudioError:
            self._stream.close()
            raise

    def _record(self, buffer: Any, count: int, times: Any, _flags: Any) -> None:
        self.called_at = now = monotonic()
        # Some drivers report no times, or nonsense. Then the buffer's length is the best guess.
        age_s = times.currentTime - times.inputBufferAdcTime
        age_s = age_s if FRAME_S < age_s < _MAX_LATENCY_S else FRAME_S
        captured_at = now - age_s - self._queue.waiting_s
        block = np.frombuffer(buffer, np.int16).reshape(count, -1)
        self._queue.add(block[:, :2].mean(axis=1).astype(np.int16))
        while len(self._queue) >= FRAME_SAMPLES:
            self._on_frame(self._queue.take(FRAME_SAMPLES), self._clock.tick(captured_at))
            captured_at += FRAME_S

    def _play(self, buffer: Any, count: int, times: Any, _flags: Any) -> None:
        self.called_at = now = monotonic()
        wait_s = times.outputBufferDacTime - times.currentTime
        heard_at = now + (wait_s if 0 < wait_s < _MAX_LATENCY_S else LATENCY_S)
        while len(self._queue) < count:
            frame = silence()
            self._on_frame(frame, self._clock.tick(heard_at + self._queue.waiting_s))
            self._queue.add(frame)
        block = np.frombuffer(buffer, np.int16).reshape(count, -1)
        block[:, :2] = self._queue.take(count)[:, None]
        block[:, 2:] = 0


class _Resampler:
    """A queue of mono samples that changes their rate, if need be."""

    def __init__(self, from_hz: int, to_hz: int) -> None:
        self._from_hz, self._to_hz = from_hz, to_hz
        self._filter = av.AudioResampler("s16", "mono", to_hz) if from_hz != to_hz else None
        # Stands in for what the filter holds back, or each frame would wait for the next block.
        held = _RESAMPLER_HOLDS * to_hz // min(from_hz, to_hz)
        self._waiting = silence(held if self._filter else 0)

    def __len__(self) -> int:
        return len(self._waiting)

    @property
    def waiting_s(self) -> float:
        return len(self._waiting) / self._to_hz

    def add(self, samples: Samples) -> None:
        parts = [samples]
        if self._filter:
            frame = av.AudioFrame.from_ndarray(samples[None], format="s16", layout="mono")
            frame.sample_rate = self._from_hz
            parts = [part.to_ndarray()[0] for part in self._filter.resample(frame)]
        self._waiting = np.concatenate((self._waiting, *parts))

    def take(self, count: int) -> Samples:
        taken, self._waiting = self._waiting[:count], self._waiting[count:]
        return taken


def _prepare_host_api(sounddevice: Any, device: DeviceInfo) -> object:
    """Return the settings that the device's host API needs. Any other API would refuse them."""
    if "WASAPI" not in sounddevice.query_hostapis(device["hostapi"])["name"]:
        return None
    if sys.platform == "win32" and hasattr(ctypes, "windll"):
        ctypes.windll.ole32.CoInitialize(None)  # PortAudio did this only for its first thread
    return sounddevice.WasapiSettings(auto_convert=True)  # or only the mixer's format opens
