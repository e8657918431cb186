"""How much of the line the sound takes."""

from dataclasses import dataclass

MIN_LINE_BPS = 24_000


@dataclass(frozen=True, slots=True)
class SoundPlan:
    opus_bps: int
    frames: int  # new ones in each payload; more of them save headers and add delay
    copies: int  # how many later payloads repeat each frame


# From this line rate up: frames in a payload, and Opus's bit rate with 0, 1, ... copies.
# Headers cost 56 bytes a packet: 22 kbit/s at one frame a packet, 7.5 at three.
# Under 10 kbit/s Opus turns to telephone bandwidth, which costs more than a copy saves.
_TIERS = (
    (1_500_000, 1, (32_000, 32_000, 24_000, 24_000)),
    (640_000, 2, (32_000, 24_000, 20_000, 16_000)),
    (256_000, 2, (24_000, 18_000, 13_000, 11_000)),
    (112_000, 3, (16_000, 12_000, 10_000)),
    (56_000, 3, (12_000, 10_000)),
    (40_000, 4, (10_000,)),
    (MIN_LINE_BPS, 6, (6_000,)),
)

# The losses at which one more copy is sent: each keeps what is lost for good at or below 1%.
_LOSS_STEPS = (0.005, 0.10, 0.18)


def plan_for(line_bps: float, loss: float) -> SoundPlan | None:
    """Return None for a line that is too thin for sound."""
    for least_bps, frames, opus_bps in _TIERS:
        if line_bps >= least_bps:
            copies = min(sum(loss >= step for step in _LOSS_STEPS), len(opus_bps) - 1)
            return SoundPlan(opus_bps[copies], frames, copies)
    return None
