"""Joins the two halves of the sound path to a station, for the length of one call. No I/O."""

import logging
import math
import threading

from backcloth.core.station import Output, Station
from protocol.events import Event
from protocol.sound.samples import Samples, TimedSound
from receiver.sound.playout import Playout
from sender.sound.plan import MIN_LINE_BPS, Planner, SoundPlan
from sender.sound.sender import SoundSender

log = logging.getLogger(__name__)

_PLAN_INTERVAL_S = 0.1


class SoundTrack:
    """Times are on the call's clock. Only `play` may be called from another thread."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._sender = SoundSender()
        self._playout = Playout()
        self._playout_lock = threading.Lock()
        self._planned_at = -math.inf
        self._planner = Planner()
        self._plan: SoundPlan | None = None

    def send(self, samples: Samples, captured_at: float, now: float) -> None:
        if now - self._planned_at >= _PLAN_INTERVAL_S:
            self._replan(now)
        if self._plan:
            for payload in self._sender.add(samples, captured_at, self._plan):
                self._station.send_sound(payload, now)

    def receive(self, output: Output, now: float) -> list[TimedSound]:
        """Take what the station's `poll` gave, and return sound for a recording."""
        playout = self._playout
        with self._playout_lock:
            for sound in output.sounds:
                if not playout.buffer.add(sound.payload, sound.arrived_at):
                    self._station.tally.events.note(Event.DROPPED, now)
            for shown in output.pictures:
                playout.note_picture(shown.unheld_at - shown.captured_at, now)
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

    def _replan(self, now: float) -> None:
        """Only the user's own ceiling stops the sound. A path that collapses never does."""
        status = self._station.status(now)
        if status.ceiling_bps >= MIN_LINE_BPS:
            self._plan = self._planner.plan(status.rate_bps, status.loss, now)
        elif self._plan or self._planned_at == -math.inf:
            log.warning("No sound is sent while the line is under %dk.", MIN_LINE_BPS // 1000)
            self._plan = None
        self._planned_at = now
