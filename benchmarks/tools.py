"""What each tool of the hybrid coder saves and costs, and where the thinned modes pay.

python -m benchmarks.tools CLIP_FOLDER [--only tools | modes]
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import geometric_mean, mean

from backcloth.quality import psnr
from benchmarks.clips import Clip, load_clip, with_noise
from benchmarks.codecs import BUFFER_S
from benchmarks.metrics import bd_rate
from benchmarks.table import print_table
from codec_ext.coder import FULL_EFFORT, Mode, Plan
from codec_ext.hybrid.encoder import HybridEncoder
from codec_ext.hybrid.state import TOOLS
from sender.feedback import BufferFeedback

CLIPS = ("multi_face", "lighting", "pamphlet", "salesman")
FRAMES = 150
TOOL_RATE_FACTORS = (1, 2.5, 6)  # of a clip's lowest rate
MODE_RATE_FACTORS = (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16)
NOISE_SIGMA = 3

Policy = Callable[[Plan], Plan]


@dataclass(frozen=True)
class Run:
    kbps: float
    psnr_db: float
    cpu_s: float
    modes: Counter[Mode]


def run(
    clip: Clip,
    factor: float,
    without: tuple[str, ...] = (),
    policy: Policy = lambda plan: plan,
    every: int = 1,
    truth: Clip | None = None,
) -> Run:
    """Code every `every`-th frame of a clip, and compare what is on screen with `truth`."""
    rate_bps = clip.lowest_kbps * 1000 * factor
    encoder = HybridEncoder(clip.width, clip.height, True, without=without)
    feedback = BufferFeedback(clip.width, clip.height, clip.fps / every, BUFFER_S)
    occupancy_bits, bits, cpu_s = 0.0, 0, 0.0
    qualities, modes = [], Counter[Mode]()
    for number, picture in enumerate(clip.pictures):
        if number % every == 0 and (plan := feedback.plan(rate_bps, occupancy_bits, 1)):
            plan, began = policy(plan), time.process_time()
            size = len(encoder.encode(picture, plan))
            cpu_s += time.process_time() - began
            feedback.record(size, encoder.coarsening)
            modes[plan.mode] += 1
            occupancy_bits += 8 * (size + 1)
            bits += 8 * (size + 1)
        occupancy_bits = max(occupancy_bits - rate_bps / clip.fps, 0)
        qualities.append(psnr((truth or clip).pictures[number], encoder.picture()))
    return Run(bits * clip.fps / len(qualities) / 1000, mean(qualities), cpu_s, modes)


def compare(plain: list[list[Run]], changed: list[list[Run]]) -> tuple[str, str]:
    """Return the change in bits at equal quality and in CPU time, over the clips."""
    bits, times = [], []
    for pair in zip(plain, changed, strict=True):
        bits.append(bd_rate(*([(one.kbps, one.psnr_db) for one in curve] for curve in pair)))
        before, after = (sum(one.cpu_s for one in curve) for curve in pair)
        times.append(after / before)
    return f"{mean(bits):+.1f}%", f"{geometric_mean(times) - 1:+.0%}"


def measure_tools(clips: list[Clip]) -> None:
    def curves(without: tuple[str, ...] = (), effort: int = FULL_EFFORT) -> list[list[Run]]:
        return [
            [
                run(clip, f, without, lambda plan: replace(plan, effort=effort))
                for f in TOOL_RATE_FACTORS
            ]
            for clip in clips
        ]

    def noisy_curves(*without: str) -> list[list[Run]]:
        return [
            [run(noisy, factor, without, truth=clip) for factor in TOOL_RATE_FACTORS]
            for clip, noisy in ((clip, with_noise(clip, NOISE_SIGMA)) for clip in clips)
        ]

    plain = curves()
    rows = [(f"without {tool}", *compare(plain, curves((tool,)))) for tool in TOOLS]
    label = f"without noise filter, with synthetic noise of sigma {NOISE_SIGMA}"
    rows.append((label, *compare(noisy_curves(), noisy_curves("noise filter"))))
    rows += [(f"at effort {effort}", *compare(plain, curves(effort=effort))) for effort in (1, 0)]
    print_table(["encoder", "bits", "encode time"], rows)


def measure_modes(clips: list[Clip]) -> None:
    def held_in(mode: Mode) -> Policy:
        return lambda plan: replace(plan, mode=mode)

    rows = []
    for factor in MODE_RATE_FACTORS:
        columns = [[run(clip, factor, policy=held_in(mode)) for clip in clips] for mode in Mode]
        columns.append([run(clip, factor, policy=held_in(Mode.NORMAL), every=2) for clip in clips])
        columns.append(chosen := [run(clip, factor) for clip in clips])
        modes = sum((one.modes for one in chosen), Counter[Mode]())
        shares = " / ".join(f"{modes[mode] / modes.total():.0%}" for mode in Mode)
        decibels = [f"{mean(one.psnr_db for one in column):.2f}" for column in columns]
        rows.append((f"1/{1 / factor:g}", *decibels, shares))
    held = ["normal", "subsample", "field drop", "normal, half the frames"]
    print_table(["rate", *held, "as feedback chooses", "its modes"], rows)


def main() -> None:
    parts = {"tools": measure_tools, "modes": measure_modes}
    parser = argparse.ArgumentParser(description="Measure the hybrid coder's tools and modes.")
    parser.add_argument("folder", type=Path, help="the folder of clips")
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    clips = [load_clip(arguments.folder, name, FRAMES) for name in CLIPS]
    for name, measure in parts.items():
        if arguments.only in (None, name):
            measure(clips)


if __name__ == "__main__":
    main()
