"""What goes wrong on the line, and what is done about it."""

from collections import Counter
from enum import StrEnum


class Event(StrEnum):
    # Injected faults
    LOST = "lost"
    OVERFLOW = "overflow"  # of the bottleneck's queue
    BIT_ERROR = "bit_error"
    DUPLICATED = "duplicated"
    UPSET = "upset"
    # What an end notices
    VIOLATION = "bipolar_violation"
    DROPPED = "dropped"  # a packet or frame that could not be read
    MISMATCH = "parity_mismatch"
    # Repairs, cheapest first
    CORRECTED = "byte_corrected"
    RECOVERED = "packet_recovered"
    RESENT = "packet_resent"
    WENT_BACK = "went_back"
    REGION_REFRESH = "region_refresh"
    FULL_REFRESH = "full_refresh"
    ROTATION = "band_rotated"

    @property
    def is_fault(self) -> bool:
        """Whether this is harm rather than repair."""
        members = list(Event)
        return members.index(self) < members.index(Event.CORRECTED)


TimedEvent = tuple[float, Event, int]  # when, what, how many


class EventLog:
    """Counts events. It keeps their times only for an owner who sets `timeline` to a list."""

    def __init__(self) -> None:
        self.counts: Counter[Event] = Counter()
        self.timeline: list[TimedEvent] | None = None

    def note(self, event: Event, now: float, count: int = 1) -> None:
        if count:
            self.counts[event] += count
            if self.timeline is not None:
                self.timeline.append((now, event, count))
