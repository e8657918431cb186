"""The packets that have come in, and the receiver reports that tell of them."""

from collections import deque

from protocol.congestion.filters import FadingRatio
from protocol.wire.fields import unwrap
from protocol.wire.messages import MAX_REPORTED_PACKETS, MISSING, ReceiverReport

_REMEMBERED = 1024  # packets, to tell a late one from a duplicate


class ArrivalLog:
    """Each arrival is in two reports, so that losing one report loses nothing."""

    def __init__(self) -> None:
        self.newest = -1
        self.loss = FadingRatio(memory=100, whole=10)
        self._arrived_at: dict[int, float] = {}  # by number, in the order of arrival
        self._untold = deque([0, 0], maxlen=2)  # the oldest news for the last report, and the next

    def add(self, wrapped: int, now: float) -> bool:
        """Return whether this packet is new."""
        number = unwrap(wrapped, max(self.newest - _REMEMBERED + 1, 0))
        if number in self._arrived_at:
            return False
        self._arrived_at[number] = now
        if len(self._arrived_at) > _REMEMBERED:
            del self._arrived_at[next(iter(self._arrived_at))]
        self._untold[1] = min(self._untold[1], number)
        ahead = max(number - self.newest, 0)
        self.loss.add(ahead - 1, ahead)  # a late packet takes back its loss
        self.newest += ahead
        return True

    def report(self, now: float, strength: int, most: int = MAX_REPORTED_PACKETS) -> ReceiverReport:
        count = min(max(self.newest - min(self._untold) + 1, 1), most)
        self._untold.append(self.newest + 1)
        now_ms = round(now * 1000)
        times = (self._arrived_at.get(self.newest - back) for back in range(count))
        ages_ms = tuple(
            MISSING if at is None else min(max(now_ms - round(at * 1000), 0), MISSING - 1)
            for at in times
        )
        return ReceiverReport(self.newest, now_ms, 0, strength, ages_ms)
