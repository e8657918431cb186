"""Both ends and the line on a virtual clock. Coding takes no time on it."""

import heapq
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backcloth.core.station import Output, Setup, Station
from backcloth.core.statistics import SKIP, Tally, summarise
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
    delay_s: float | None = None  # until it or a later frame was shown, if that was soon
    sent_bytes: int = 0  # on the line, from the start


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
        self._undecided: deque[tuple[int | None, Result]] = deque()  # with their stamps, if coded
        self._unseen: deque[float] = deque()  # when those were captured that nothing has replaced
        self._exact = Tally()  # a receiver alone must guess when the frames it never saw were taken
        self._shown_at = 0.0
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
        last_at, end_at = self.now, self.now + self._patience_s
        while (due_at := self._deadline()) < end_at and not self._is_over():
            yield from self._step(due_at)
        while self._undecided:
            yield self._decide(None)
        self._count_delays(until_s=math.inf)
        self.receiver.tally.add_gap(max(last_at - self._shown_at, 0))

    def statistics(self) -> dict[str, Any]:
        receiver = copy(self.receiver.tally)
        receiver.delays_ms = self._exact.delays_ms
        return summarise(self.sender.tally, receiver)

    def _deadline(self) -> float:
        action_at = self._actions[0][0] if self._actions else math.inf
        return min(self.sender.deadline(), self.receiver.deadline(), action_at)

    def _is_over(self) -> bool:
        return not self._actions and all(result.mode == SKIP for _, result in self._undecided)

    def _capture(self, picture: Picture, time_s: float) -> None:
        stamp_ms = None
        if job := self.sender.start_encoding(picture, time_s, self.now):
            job.run()
            self.sender.finish(job, self.now)
            stamp_ms = job.stamp_ms
        gauge = self.sender.status(self.now).sent
        assert gauge
        result = Result(time_s, picture, picture, gauge.mode, gauge.occupancy, gauge.rate_bps)
        self._undecided.append((stamp_ms, replace(result, sent_bytes=self.sender.tally.sent_bytes)))
        self._unseen.append(time_s)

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
            yield from self._show(shown)
        while self._undecided and self._undecided[0][1].time_s < now - self._patience_s:
            yield self._decide(None)

    def _show(self, shown: Shown) -> Iterator[Result]:
        """Settle this picture's frame, and all before it."""
        stamps_ms = [stamp_ms for stamp_ms, _ in self._undecided]
        if (stamp_ms := round(shown.captured_at * 1000)) in stamps_ms:
            for _ in range(stamps_ms.index(stamp_ms)):
                yield self._decide(None, seen=True)
            yield self._decide(shown, seen=True)
        self._count_delays(until_s=shown.captured_at + 0.001)  # a stamp is rounded
        self._on_screen, self._shown_at = shown, self.now

    def _count_delays(self, until_s: float) -> None:
        while self._unseen and self._unseen[0] <= until_s:
            self._exact.add_delays([self.now - self._unseen.popleft()])

    def _decide(self, shown: Shown | None, seen: bool = False) -> Result:
        """Settle the oldest frame: it is this picture, or it was never shown."""
        _, result = self._undecided.popleft()
        result = replace(result, events=tuple(sorted(self._events)))
        self._events.clear()
        if seen:
            result = replace(result, delay_s=self.now - result.time_s)
        if shown:
            result = replace(result, shown=True, latency_s=self.now - result.time_s)
        if (last := shown or self._on_screen) is None:
            return replace(result, picture=grey_picture(*size_of(result.source)))
        return replace(
            result, picture=last.picture, background=last.background, origins=last.origins
        )
