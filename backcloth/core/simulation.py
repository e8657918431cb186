"""Both ends and the line on a virtual clock. Coding takes no time on it."""

import heapq
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backcloth.core.station import Output, Setup, Station
from backcloth.core.statistics import SKIP, summarise
from codec_ext.picture import Picture, grey_picture, size_of
from protocol.emulator.faults import Faults
from protocol.events import TimedEvent
from receiver.receiving import Shown

_PATIENCE_S = 3.0  # a frame that is later than this, beyond the delays asked for, is never shown


@dataclass(frozen=True, slots=True)
class Result:
    """What became of one source frame."""

    time_s: float
    source: Picture
    picture: Picture  # as it was shown, or else what stayed on screen
    mode: str
    occupancy: float  # of the buffer with this frame in it, 0 to 1
    rate_bps: float
    shown: bool = False
    latency_s: float | None = None
    background: Picture | None = None
    origins: NDArray[np.uint8] | None = None
    events: tuple[TimedEvent, ...] = ()  # since the result before


class Simulation:
    """The same setup and frames always give the same results."""

    def __init__(self, setup: Setup, inspect: bool = False) -> None:
        """With `inspect`, the results have the receiver's background memory."""
        self.sender = Station(replace(setup, faults=Faults()), sends=True, receives=False)
        self.receiver = Station(setup, sends=False, receives=True)
        self.receiver.inspect = inspect
        self.now = 0.0
        self.on_output: Callable[[Output, float], None] | None = None  # of the receiver
        self._actions: list[tuple[float, int, Callable[[float], None]]] = []
        self._order = itertools.count()
        faults = setup.faults
        self._patience_s = _PATIENCE_S + setup.max_delay_s + 3 * (faults.delay_s + faults.jitter_s)
        self._undecided: deque[tuple[int, Result]] = deque()  # with their stamps
        self._stamp_ms = -1
        self._on_screen: Shown | None = None
        self._events: list[TimedEvent] = []
        self.sender.tally.events.timeline = self.receiver.tally.events.timeline = self._events

    def schedule(self, time_s: float, action: Callable[[float], None]) -> None:
        """Have `action(now)` called when the clock reaches `time_s`."""
        heapq.heappush(self._actions, (time_s, next(self._order), action))

    def run(self, frames: Iterable[tuple[Picture, float]]) -> Iterator[Result]:
        """Take pictures with their times, and yield a result for each, in order."""
        for picture, time_s in frames:
            while (due_at := self._deadline()) < time_s:
                yield from self._step(due_at)
            yield from self._step(time_s)
            self._capture(picture, time_s)
            yield from self._step(time_s)
        end_at = self.now + self._patience_s
        while (due_at := self._deadline()) < end_at and not self._is_over():
            yield from self._step(due_at)
        while self._undecided:
            yield self._decide(None)

    def statistics(self) -> dict[str, Any]:
        return summarise(self.sender.tally, self.receiver.tally)

    def _deadline(self) -> float:
        action_at = self._actions[0][0] if self._actions else math.inf
        return min(self.sender.deadline(), self.receiver.deadline(), action_at)

    def _is_over(self) -> bool:
        return not self._actions and all(result.mode == SKIP for _, result in self._undecided)

    def _capture(self, picture: Picture, time_s: float) -> None:
        self._stamp_ms = max(round(time_s * 1000), self._stamp_ms + 1)
        if job := self.sender.start_encoding(picture, self._stamp_ms / 1000, self.now):
            job.run()
            self.sender.finish(job, self.now)
        gauge = self.sender.status(self.now).sent
        assert gauge
        result = Result(time_s, picture, picture, gauge.mode, gauge.occupancy, gauge.rate_bps)
        self._undecided.append((self._stamp_ms, result))

    def _step(self, now: float) -> Iterator[Result]:
        self.now = now = max(now, self.now)
        while self._actions and self._actions[0][0] <= now:
            heapq.heappop(self._actions)[2](now)
        for datagram in self.sender.poll(now).datagrams:
            self.receiver.receive(datagram, now)
        output = self.receiver.poll(now)
        if self.on_output:
            self.on_output(output, now)
        for datagram in output.datagrams:
            self.sender.receive(datagram, now)
        while job := self.receiver.start_decoding(now):
            job.run()
            self.receiver.finish(job, now)
        for shown in output.pictures:
            stamp_ms = round(shown.captured_at * 1000)
            while self._undecided and self._undecided[0][0] <= stamp_ms:
                yield self._decide(shown if self._undecided[0][0] == stamp_ms else None)
            self._on_screen = shown
        while self._undecided and self._undecided[0][1].time_s < now - self._patience_s:
            yield self._decide(None)

    def _decide(self, shown: Shown | None) -> Result:
        """Settle the oldest frame: it is this picture, or it was never shown."""
        _, result = self._undecided.popleft()
        result = replace(result, events=tuple(sorted(self._events)))
        self._events.clear()
        if shown:
            result = replace(result, shown=True, latency_s=self.now - result.time_s)
        if (seen := shown or self._on_screen) is None:
            return replace(result, picture=grey_picture(*size_of(result.source)))
        return replace(
            result, picture=seen.picture, background=seen.background, origins=seen.origins
        )
