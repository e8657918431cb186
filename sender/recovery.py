"""The sender's checkpoints, and the cheapest way to get both ends' memories equal again."""

import itertools
import math
from dataclasses import dataclass, replace

from codec_ext.memory import Snapshot
from protocol.events import Event
from protocol.wire.envelope import MAX_CHECKPOINTS
from protocol.wire.fields import WRAP, unwrap_back
from protocol.wire.messages import Demand

_CHECKPOINT_S = 0.1
_CHECKPOINT_BYTES = 48 << 20  # for all that are not confirmed yet; one is always allowed


@dataclass(frozen=True, slots=True)
class Checkpoint:
    number: int
    snapshot: Snapshot
    damaged: tuple[int, ...] = ()  # the regions in which the receiver's copy differs


@dataclass(frozen=True, slots=True)
class RecoveryPoint:
    """Go back to `base` and wipe its damaged regions; with no base, set all the memories."""

    base: Checkpoint | None

    @property
    def event(self) -> Event:
        if self.base is None:
            return Event.FULL_REFRESH
        return Event.REGION_REFRESH if self.base.damaged else Event.WENT_BACK


class Recovery:
    """The base is the newest confirmed checkpoint. The receiver keeps it and all after it."""

    def __init__(self) -> None:
        self.needed = True
        self._base: Checkpoint | None = None
        self._unconfirmed: dict[int, Checkpoint] = {}  # oldest first
        self._numbers = itertools.cycle(range(1, 256))
        self._room = 1  # for unconfirmed checkpoints
        self._kept_at = -math.inf
        self._recovered_ms = -math.inf  # the stamp of the last recovery frame
        self._compared = False  # the base's parities with the receiver's

    @property
    def base_number(self) -> int:
        return self._base.number if self._base else 0

    @property
    def damaged_regions(self) -> int:
        return len(self._base.damaged) if self._base else 0

    def request(self) -> None:
        """Make the next frame a recovery frame."""
        self.needed = True

    def forget(self) -> None:
        """The checkpoints are of no more use: the next recovery is a memory set."""
        self.needed = True
        self._base = None
        self._unconfirmed.clear()

    def confirm(self, number: int) -> None:
        if number in self._unconfirmed:
            numbers = list(self._unconfirmed)
            for older in numbers[: numbers.index(number) + 1]:
                self._base = self._unconfirmed.pop(older)
            self._compared = False

    def on_demand(self, demand: Demand, newest_ms: int) -> None:
        if self.needed or unwrap_back(demand.failed_ms, newest_ms) < self._recovered_ms:
            return  # it is being answered
        self.needed = True
        self._unconfirmed.clear()
        if self._base is None or demand.checkpoint not in (self._base.number, 0):
            return  # if going back fails, the next demand is about the base
        ours = self._base.snapshot.parities
        if self._compared or len(demand.parities) != len(ours):
            self.forget()
            return
        damaged = tuple(n for n, theirs in enumerate(demand.parities) if theirs != ours[n] % WRAP)
        self._base = replace(self._base, damaged=damaged)
        self._compared = True

    def begin(self, stamp_ms: int) -> RecoveryPoint:
        """Return what the frame with this stamp must do first."""
        self.needed = False
        self._recovered_ms = stamp_ms
        self._kept_at = -math.inf
        self._unconfirmed.clear()
        return RecoveryPoint(self._base)

    def next_checkpoint(self, now: float, rtt_s: float) -> int:
        """Return the number under which to keep the next frame's state, or 0."""
        gap_s = max(_CHECKPOINT_S, rtt_s / self._room)
        if len(self._unconfirmed) >= self._room or now - self._kept_at < gap_s:
            return 0
        self._kept_at = now
        return next(number for number in self._numbers if number != self.base_number)

    def keep(self, number: int, snapshot: Snapshot) -> None:
        self._unconfirmed[number] = Checkpoint(number, snapshot)
        fitting = _CHECKPOINT_BYTES // max(sum(map(len, snapshot.pieces)), 1)
        self._room = min(max(fitting, 1), MAX_CHECKPOINTS - 2)
