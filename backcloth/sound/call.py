"""All the sound of one command: devices that stay open while calls come and go."""

import logging
import time
from collections import deque
from collections.abc import Callable
from typing import Self

from backcloth.core.station import Output, Station
from backcloth.settings.model import Settings
from backcloth.sound.devices import Device, Role
from backcloth.sound.echo import EchoCanceller
from backcloth.sound.track import SoundTrack
from protocol.sound.samples import Samples
from receiver.sound.jitter import TimedSound

log = logging.getLogger(__name__)

_MAX_WAITING_BLOCKS = 25  # half a second; older sound is of no use to a conversation


class CallSound:
    """`listens` opens the microphone and `speaks` the speaker. `wake` asks for a call to `send`.

    Every `now` and `captured_at` is on the call's clock.
    """

    def __init__(
        self, settings: Settings, listens: bool, speaks: bool, wake: Callable[[], object]
    ) -> None:
        self.muted = False
        self._enabled = settings.audio
        self._wake = wake
        self._track: SoundTrack | None = None
        self._started_at = 0.0
        self._waiting: deque[TimedSound] = deque(maxlen=_MAX_WAITING_BLOCKS)
        listens, speaks = listens and settings.audio, speaks and settings.audio
        self._echo = _echo_canceller() if listens and speaks and settings.echo_cancel else None
        self._devices = []
        if listens:
            self._devices.append(Device(Role.MICROPHONE, settings.microphone, self._listen))
        if speaks:
            self._devices.append(Device(Role.SPEAKER, settings.speaker, self._speak))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._track = None
        for device in self._devices:
            device.close()

    def connect(self, station: Station, started_at: float) -> None:
        """Begin a call whose clock was 0 at `started_at`, by time.monotonic()."""
        self._started_at = started_at
        self._waiting.clear()
        self._track = SoundTrack(station) if self._enabled else None

    def disconnect(self) -> list[TimedSound]:
        """End the call, and return the last of its sound for a recording."""
        track, self._track = self._track, None
        return track.finish() if track else []

    def add(self, samples: Samples, captured_at: float) -> None:
        """Queue sound to be sent, such as a file's own. Any thread may call this."""
        if self._track and not self.muted:
            self._waiting.append((samples, captured_at))
            self._wake()

    def send(self, now: float) -> None:
        """Code what is waiting and give it to the station."""
        while self._track and self._waiting:
            self._track.send(*self._waiting.popleft(), now)

    def receive(self, output: Output, now: float) -> list[TimedSound]:
        """Take what the station's `poll` gave, and return sound for a recording."""
        return self._track.receive(output, now) if self._track else []

    def _listen(self, block: Samples, captured_at: float) -> None:
        if self._track:
            # Muted or not: the canceller must keep track of the room.
            samples = self._echo.clean(block, captured_at) if self._echo else block.copy()
            self.add(samples, captured_at - self._started_at)

    def _speak(self, block: Samples, heard_at: float) -> None:
        if track := self._track:
            now = time.monotonic() - self._started_at
            block[:] = track.play(len(block), now, heard_at - self._started_at)
            if self._echo:
                self._echo.note_played(block.copy(), heard_at)
        else:
            block[:] = 0


def _echo_canceller() -> EchoCanceller | None:
    try:
        return EchoCanceller()
    except ImportError as error:
        log.warning("No echo cancellation, so use headphones: %s.", error)
        return None
