"""sounddevice over a made-up machine, with the habits of PortAudio 19.7 that matter here.

It lists devices only when it starts, and numbers them by that list. It converts neither rate nor
channels. A stream on a device that is pulled out just stops calling back. Only WASAPI takes
WASAPI's settings, and there `auto_convert` opens any format.
"""

import threading
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

HOST_APIS = ("ALSA", "Windows WASAPI")


@dataclass(eq=False)
class Card:
    name: str
    inputs: tuple = (1, 2)  # the channel counts that it takes
    outputs: tuple = (1, 2)
    rate: int = 48_000
    host_api: str = "ALSA"
    busy: bool = False


class PortAudioError(Exception):
    pass


class SoundDevice:
    """The first card that can do a job is the default for it."""

    PortAudioError = PortAudioError
    WasapiSettings = SimpleNamespace

    def __init__(self, cards):
        self.cards, self.streams, self.starts = list(cards), [], 0
        self.broken = False
        self._listed = None
        self._initialize()

    def _initialize(self):
        assert self._listed is None, "a second Pa_Initialize lists nothing anew"
        self.starts += 1
        if self.broken:
            raise PortAudioError("Unanticipated host error", -9999)
        self._listed = listed = list(self.cards)
        first = {
            kind: next((n for n, card in enumerate(listed) if getattr(card, f"{kind}s")), -1)
            for kind in ("input", "output")
        }
        self.default = SimpleNamespace(device=first)

    def _terminate(self):
        assert not self.streams, "Pa_Terminate frees the streams that are still open"
        assert self._listed is not None
        self._listed = None

    def query_devices(self):
        return [
            {
                "index": index,
                "name": card.name,
                "hostapi": HOST_APIS.index(card.host_api),
                "max_input_channels": max(card.inputs, default=0),
                "max_output_channels": max(card.outputs, default=0),
                "default_samplerate": float(card.rate),
            }
            for index, card in enumerate(self._listed)
        ]

    def query_hostapis(self, index):
        return {"name": HOST_APIS[index]}

    def RawInputStream(self, device, **arguments):
        return Stream(self, self._listed[device], "input", **arguments)

    def RawOutputStream(self, device, **arguments):
        return Stream(self, self._listed[device], "output", **arguments)

    def running(self):
        """Return the name of the card that is at work for each kind of stream."""
        return {each.kind: each.card.name for each in self.streams if each.card in self.cards}


class Stream:
    def __init__(self, machine, card, kind, samplerate, channels, extra_settings, **arguments):
        if extra_settings and "WASAPI" not in card.host_api:
            raise PortAudioError("Incompatible host API specific stream info", -9984)
        if card.busy or card not in machine.cards:
            raise PortAudioError("Device unavailable", -9985)
        if not (extra_settings and extra_settings.auto_convert):
            if channels not in getattr(card, f"{kind}s"):
                raise PortAudioError("Invalid number of channels", -9998)
            if samplerate != card.rate:
                raise PortAudioError("Invalid sample rate", -9997)
        self.card, self.kind, self.rate = card, kind, samplerate
        self.shape = arguments["blocksize"], channels
        self.played = []
        self._machine, self._callback = machine, arguments["callback"]
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run)

    def start(self):
        self._machine.streams.append(self)
        self._thread.start()

    def close(self):
        self._closed.set()
        self._thread.join()
        self._machine.streams.remove(self)

    def _run(self):
        """Twenty times as fast as a real one. A microphone hears a tone of 1 kHz."""
        times = SimpleNamespace(currentTime=0, inputBufferAdcTime=0, outputBufferDacTime=0)
        count, position = self.shape[0], 0
        while not self._closed.wait(0.001) and self.card in self._machine.cards:
            block = np.full(self.shape, 12345, np.int16)  # an output buffer comes uncleared
            if self.kind == "input":
                block[:] = tone(position, count, self.rate)[:, None]
            self._callback(block.data.cast("B"), count, times, None)
            self.played.append(block)
            position += count


def tone(position, count, rate):
    return (8000 * np.sin(2000 * np.pi * (position + np.arange(count)) / rate)).astype(np.int16)
