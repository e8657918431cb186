"""How much of the line the sound takes. It comes first: the picture gets what is left."""

from collections import deque
from dataclasses import dataclass
from statistics import median_low

from protocol.sound.samples import FRAME_S

MIN_LINE_BPS = 24_000
PACKET_OVERHEAD_BYTES = 56  # IP, UDP, SRTP and ours, if the sound travels alone

_MEMORY_S = 10.0
_DIP_MEMORY_S = 2.0
_MAX_SHARE = 0.7  # of the rate in a dip

# The losses from which each later column of the table holds.
_LOSS_STEPS = (0.01, 0.025, 0.15)

# From this line rate up: frames in a payload, and by loss, Opus's bit rate and the copies.
# Headers cost 22 kbit/s at one frame a packet, and 7.5 at three.
# Under 10 kbit/s Opus turns to telephone bandwidth, which costs more than a copy saves.
_TIERS = (
    (640_000, 1, ((32_000, 0), (32_000, 1), (32_000, 2), (24_000, 3))),
    (280_000, 1, ((24_000, 0), (24_000, 1), (20_000, 2), (14_000, 3))),
    (112_000, 2, ((18_000, 0), (14_000, 1), (14_000, 1), (10_000, 2))),
    (48_000, 3, ((15_000, 0), (10_000, 1), (10_000, 1), (10_000, 1))),
    (36_000, 4, ((10_000, 0),) * 4),
    (0, 6, ((6_000, 0),) * 4),
)


@dataclass(frozen=True, slots=True)
class SoundPlan:
    opus_bps: int
    frames: int  # new ones in each payload; more of them save headers and add delay
    copies: int  # how many later payloads repeat each frame, as RFC 2198's redundancy does

    @property
    def cost_bps(self) -> float:
        headers_bps = 8 * PACKET_OVERHEAD_BYTES / (self.frames * FRAME_S)
        return self.opus_bps * (1 + self.copies) + headers_bps


class Planner:
    """Plans for the usual rate, so a rate that swings is borne by the picture alone.

    Only a dip that the sound itself would not fit through changes the plan, and that at once.
    """

    def __init__(self) -> None:
        self._history: deque[tuple[float, float, float]] = deque()  # time, rate, loss

    def plan(self, rate_bps: float, loss: float, now: float) -> SoundPlan:
        self._history.append((now, rate_bps, loss))
        while self._history[0][0] < now - _MEMORY_S:
            self._history.popleft()
        _, rates_bps, losses = zip(*self._history, strict=True)
        dip_bps = min(rate for at, rate, _ in self._history if at >= now - _DIP_MEMORY_S)
        usual_bps = max(median_low(rates_bps), dip_bps)
        column = sum(max(losses) >= step for step in _LOSS_STEPS)
        for least_bps, frames, by_loss in _TIERS:
            opus_bps, copies = by_loss[column]
            plan = SoundPlan(opus_bps, frames, copies)
            if usual_bps >= least_bps and plan.cost_bps <= _MAX_SHARE * dip_bps:
                break
        return plan
