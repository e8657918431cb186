"""A simulation's history, in a size that does not grow with its length."""

import math
from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from backcloth.core.quality import psnr
from backcloth.core.simulation import Result
from protocol.emulator.faults import Faults
from protocol.events import Event, TimedEvent

MAX_SPANS = 600
_MAX_CANDIDATES = 12  # frames held, to choose the stills from
_EVEN_STILLS = 3
_START_UP_S = 1.0  # the first pictures are coarse on any line, so they are not the worst moment


@dataclass(frozen=True, slots=True)
class Spread:
    """The least, the greatest and the mean of some values. They merge by `+`."""

    count: int = 0
    total: float = 0.0
    low: float = math.inf
    high: float = -math.inf

    @classmethod
    def of(cls, value: float | None) -> Self:
        return cls() if value is None else cls(1, value, value, value)

    @property
    def mean(self) -> float:
        return self.total / self.count

    def __add__(self, other: "Spread") -> "Spread":
        low, high = min(self.low, other.low), max(self.high, other.high)
        return Spread(self.count + other.count, self.total + other.total, low, high)


@dataclass(frozen=True, slots=True)
class Span:
    """Consecutive frames, taken together. They merge by `+`."""

    start_s: float
    psnr_db: Spread = Spread()
    occupancy: Spread = Spread()
    delay_s: Spread = Spread()  # until each frame, or a later one, was shown
    rate_bps: Spread = Spread()  # that the congestion controller allowed
    sent_bytes: int = 0
    modes: Counter[str] = field(default_factory=Counter)
    events: Counter[Event] = field(default_factory=Counter)

    @property
    def frames(self) -> int:
        return self.psnr_db.count

    def __add__(self, later: "Span") -> "Span":
        return Span(
            self.start_s,
            self.psnr_db + later.psnr_db,
            self.occupancy + later.occupancy,
            self.delay_s + later.delay_s,
            self.rate_bps + later.rate_bps,
            self.sent_bytes + later.sent_bytes,
            self.modes + later.modes,
            self.events + later.events,
        )


@dataclass(frozen=True, slots=True)
class Still:
    """A frame whose pictures are kept."""

    result: Result
    psnr_db: float


@dataclass(frozen=True, slots=True)
class Run:
    """A finished simulation."""

    faults: Faults
    statistics: Mapping[str, Any]
    spans: list[Span]
    end_s: float
    stills: list[Still]  # evenly spread
    worst: Still

    @property
    def whole(self) -> Span:
        return sum(self.spans[1:], self.spans[0])

    @property
    def psnr_db(self) -> float:
        """The mean over all source frames, each against what was on screen for it."""
        return self.whole.psnr_db.mean


class Trace:
    """Takes a simulation's results one by one, and halves its detail whenever it is full."""

    def __init__(self) -> None:
        self._frames = 0
        self._spans: list[Span] = []
        self._span_frames = 1
        self._early_events: deque[TimedEvent] = deque()
        self._candidates: list[Still] = []
        self._candidate_stride = 1
        self._worst: Still | None = None
        self._latest: Still | None = None

    def add(self, result: Result) -> None:
        still = Still(result, psnr(result.source, result.picture))
        self._early_events += result.events
        self._place_events(before_s=result.time_s)
        self._add_span(still)
        self._add_candidate(still)
        self._frames += 1

    def finish(self, faults: Faults, statistics: Mapping[str, Any]) -> Run:
        """Return the run, which must have had a frame."""
        assert self._latest and self._worst
        self._place_events(before_s=math.inf)
        held = len(self._candidates)
        places = {held * part // _EVEN_STILLS for part in range(1, _EVEN_STILLS)}
        stills = [self._candidates[place] for place in sorted(places)] + [self._latest]
        last_s = self._latest.result.time_s
        frame_s = last_s / (self._frames - 1) if last_s and self._frames > 1 else 1.0
        return Run(faults, statistics, self._spans, last_s + frame_s, stills, self._worst)

    def _place_events(self, before_s: float) -> None:
        """A result comes when its frame is shown, with events that belong to later frames."""
        while self._spans and self._early_events and self._early_events[0][0] < before_s:
            _, event, count = self._early_events.popleft()
            self._spans[-1].events[event] += count

    def _add_span(self, still: Still) -> None:
        result = still.result
        span = Span(
            result.time_s,
            Spread.of(still.psnr_db),
            Spread.of(result.occupancy),
            Spread.of(result.delay_s),
            Spread.of(result.rate_bps),
            result.sent_bytes - (self._latest.result.sent_bytes if self._latest else 0),
            Counter([result.mode]),
        )
        if self._frames % self._span_frames:
            self._spans[-1] += span
            return
        if len(self._spans) == MAX_SPANS:
            self._spans = list(map(Span.__add__, self._spans[::2], self._spans[1::2]))
            self._span_frames *= 2
        self._spans.append(span)

    def _add_candidate(self, still: Still) -> None:
        self._latest = still
        worst = self._worst
        if worst is None or worst.result.time_s < _START_UP_S or still.psnr_db < worst.psnr_db:
            self._worst = still
        if self._frames % self._candidate_stride == 0:
            if len(self._candidates) == _MAX_CANDIDATES:
                self._candidates = self._candidates[::2]
                self._candidate_stride *= 2
            self._candidates.append(still)
