"""All the sound of one command: devices that stay open while calls come and go."""

import logging
import math
from collections import deque
from collections.abc import Callable
from typing import Self

from backcloth.core.station import Output, Station
from backcloth.settings.model import Settings
from backcloth.sound.block_clock import BlockClock, FrameTimer
from backcloth.sound.devices import Device, DeviceKeeper
from backcloth.sound.echo import EchoCanceller
from backcloth.sound.portaudio import Role
from backcloth.sound.stream import LATENCY_S, OnFrame
from backcloth.sound.track import SoundTrack
from protocol.clock import monotonic
from protocol.sound.samples import SAMPLE_RATE, Samples, TimedSound, silence

log = logging.getLogger(__name__)

_MAX_WAITING_BLOCKS = 50  # a second at most; older sound is of no use to a conversation
_SPEAKER_GONE_S = 0.2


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
        self._live_clock = BlockClock()
        self._subscribers: tuple[OnFrame, ...] = ()
        self._subscriber_latency_s = LATENCY_S
        self._timer: FrameTimer | None = None
        self._speaker_at = -math.inf
        self._echo: EchoCanceller | None = None
        self._wants_echo_canceller = listens and settings.audio and settings.echo_cancel
        devices = []
        if listens and settings.audio:
            devices.append(Device(Role.MICROPHONE, settings.microphone, self._listen))
        if speaks and settings.audio:
            self._cancel_echo()
            devices.append(Device(Role.SPEAKER, settings.speaker, self._speak))
        self._devices = DeviceKeeper(devices)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._track = None
        self._devices.close()
        if self._timer:
            self._timer.close()

    def connect(self, station: Station, started_at: float) -> None:
        """Begin a call whose clock was 0 at `started_at`, by `monotonic`."""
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

    def add_live(self, samples: Samples) -> None:
        """Queue what has just come from a microphone elsewhere, such as a page's. Any length."""
        began_at = monotonic() - len(samples) / SAMPLE_RATE
        self.add(samples, self._live_clock.tick(began_at, len(samples)) - self._started_at)

    def subscribe(self, on_frame: OnFrame, latency_s: float = LATENCY_S) -> Callable[[], None]:
        """Have the far end's sound as a speaker would, and return a function that ends this.

        Frames come without a gap, on another thread, each with the time at which to be heard.
        While no speaker runs, a timer stands in for one that has `latency_s`.
        """

        def unsubscribe() -> None:
            self._subscribers = tuple(each for each in self._subscribers if each is not on_frame)

        self._cancel_echo()  # the subscriber may play it in this room
        self._subscribers += (on_frame,)
        self._subscriber_latency_s = latency_s
        self._timer = self._timer or FrameTimer(self._stand_in_for_speaker)
        return unsubscribe

    def send(self, now: float) -> None:
        """Code what is waiting and give it to the station."""
        while self._track and self._waiting:
            self._track.send(*self._waiting.popleft(), now)

    def receive(self, output: Output, now: float) -> list[TimedSound]:
        """Take what the station's `poll` gave, and return sound for a recording."""
        return self._track.receive(output, now) if self._track else []

    def _cancel_echo(self) -> None:
        if self._wants_echo_canceller:
            self._wants_echo_canceller = False
            try:
                self._echo = EchoCanceller()
            except ImportError as error:
                log.warning("No echo cancellation, so use headphones: %s.", error)

    def _listen(self, frame: Samples, captured_at: float) -> None:
        if self._track:
            if self._echo:  # muted or not: the canceller must keep track of the room
                frame, captured_at = self._echo.clean(frame, captured_at)
            self.add(frame, captured_at - self._started_at)

    def _speak(self, frame: Samples, heard_at: float) -> None:
        self._speaker_at = monotonic()
        frame[:] = self._play(heard_at)

    def _stand_in_for_speaker(self, due_at: float) -> None:
        if self._subscribers and due_at - self._speaker_at > _SPEAKER_GONE_S:
            self._play(due_at + self._subscriber_latency_s)

    def _play(self, heard_at: float) -> Samples:
        frame, zero = silence(), self._started_at
        if track := self._track:
            frame = track.play(len(frame), monotonic() - zero, heard_at - zero)
            if self._echo:
                self._echo.note_played(frame, heard_at)
        for subscriber in self._subscribers:
            subscriber(frame, heard_at)
        return frame
