"""Joins the two halves of the sound path to a station, for the length of one call. No I/O."""

import logging
import math
import threading

from backcloth.core.station import Output, Station
from protocol.events import Event
from protocol.sound.samples import Samples
from receiver.sound.jitter import TimedSound
from receiver.sound.playout import Playout
from sender.sound.plan import MIN_LINE_BPS
from sender.sound.sender import SoundSender

log = logging.getLogger(__name__)

_PLAN_INTERVAL_S = 0.2


class SoundTrack:
    """Times are on the call's clock. Only `play` may be called from another thread."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._sender = SoundSender()
        self._playout = Playout()
        self._playout_lock = threading.Lock()
        self._planned_at = -math.inf
        self._too_thin = False

    def send(self, samples: Samples, captured_at: float, now: float) -> None:
        if now - self._planned_at >= _PLAN_INTERVAL_S:
            self._plan(now)
        for payload in self._sender.add(samples, captured_at):
            self._station.send_sound(payload, now)

    def receive(self, output: Output, now: float) -> list[TimedSound]:
        """Take what the station's `poll` gave, and return sound for a recording."""
        playout = self._playout
        with self._playout_lock:
            for sound in output.sounds:
                if not playout.buffer.add(sound.payload, sound.arrived_at):
                    self._station.tally.events.note(Event.DROPPED, now)
            for shown in output.pictures:
                playout.note_picture(shown.unheld_at - shown.captured_at)
            playout.keep_up(now)
            self._station.hold_pictures(playout.hold_for_pictures(now))
            return playout.buffer.take_decoded()

    def play(self, count: int, now: float, heard_at: float) -> Samples:
        """Return the speaker's next samples."""
        with self._playout_lock:
            return self._playout.read(count, now, heard_at)

    def finish(self) -> list[TimedSound]:
        """Return the sound that was still waiting, for a recording."""
        with self._playout_lock:
            self._playout.buffer.pass_until(math.inf)
            return self._playout.buffer.take_decoded()

    def _plan(self, now: float) -> None:
        self._planned_at = now
        status = self._station.status(now)
        self._sender.suit(status.rate_bps, status.loss, now)
        too_thin = self._sender.plan is None
        if too_thin and not self._too_thin:
            log.warning("No sound is sent while the line is under %dk.", MIN_LINE_BPS // 1000)
        self._too_thin = too_thin
