"""What each tool of the hybrid coder saves and costs, and where the thinned modes pay.

python -m benchmarks.tools CLIP_FOLDER [--only tools | modes]
"""

import argparse
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import geometric_mean, mean

from backcloth.core.quality import psnr
from benchmarks.clips import Clip, load_clip, with_noise
from benchmarks.codecs import BUFFER_S
from benchmarks.measure import turns
from benchmarks.metrics import bd_rate
from benchmarks.table import print_table
from codec_ext.coder import FULL_EFFORT, HIGH_EFFORT, Mode, Plan
from codec_ext.hybrid.common.state import TOOLS
from codec_ext.hybrid.encoder.frame_encoder import HybridEncoder
from sender.rate_control.controller import RateController
from sender.rate_control.leaky_bucket import LeakyBucket

CLIPS = ("multi_face", "lighting", "pamphlet", "salesman")
FRAMES = 150
TOOL_RATE_FACTORS = (1, 2.5, 6)  # of a clip's lowest rate
MODE_RATE_FACTORS = (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16)
NOISE_SIGMA = 3
HIGH_TOOLS = ("bi-prediction and wedges", "choice of transform", "neural loop filter")

Policy = Callable[[Plan], Plan]
Row = tuple[str, str, str]


class Run:
    """Codes every `every`-th frame of a clip, and compares what is on screen with `truth`."""

    def __init__(
        self,
        clip: Clip,
        factor: float,
        without: tuple[str, ...] = (),
        policy: Policy = lambda plan: plan,
        every: int = 1,
        truth: Clip | None = None,
    ) -> None:
        self.clip, self.cpu_s, self.modes = clip, 0.0, Counter[Mode]()
        self._policy, self._every, self._truth = policy, every, truth or clip
        self._rate_bps = clip.lowest_kbps * 1000 * factor
        self._encoder = HybridEncoder(clip.width, clip.height, True, without=without)
        self._feedback = RateController(clip.width, clip.height, clip.fps / every, BUFFER_S)
        self._bucket = LeakyBucket(self._rate_bps, clip.fps)
        self._bits = 0
        self._qualities_db: list[float] = []

    @property
    def kbps(self) -> float:
        return self._bits * self.clip.fps / len(self._qualities_db) / 1000

    @property
    def psnr_db(self) -> float:
        return mean(self._qualities_db)

    def step(self, number: int) -> None:
        encoder, feedback, rate_bps = self._encoder, self._feedback, self._rate_bps
        sent_bytes, occupancy_bits = 0, self._bucket.occupancy_bits
        if number % self._every == 0 and (plan := feedback.plan(rate_bps, occupancy_bits, 1)):
            plan, began = self._policy(plan), time.process_time()
            size = len(encoder.encode(self.clip.pictures[number], plan))
            self.cpu_s += time.process_time() - began
            feedback.record(size, encoder.coarsening)
            self.modes[plan.mode] += 1
            sent_bytes = size + 1
        self._bits += 8 * sent_bytes
        self._bucket.add_frame(sent_bytes)
        self._qualities_db.append(psnr(self._truth.pictures[number], encoder.picture()))


def race(runs: list[Run]) -> list[Run]:
    """Finish runs of one clip in short turns, so that the machine's changing speed hits all."""
    for turn in turns(runs[0].clip):
        for one in runs:
            for number in turn:
                one.step(number)
    return runs


def compare(clips: list[Clip], variants: dict[str, Callable[[Clip, float], Run]]) -> list[Row]:
    """Return each variant's change against the first, in bits at equal quality and in CPU time."""
    bits, times = defaultdict(list), defaultdict(list)
    for clip in clips:
        races = [race([make(clip, f) for make in variants.values()]) for f in TOOL_RATE_FACTORS]
        plain, *changed = zip(*races, strict=True)
        for label, curve in zip(list(variants)[1:], changed, strict=True):
            points = ([(one.kbps, one.psnr_db) for one in runs] for runs in (plain, curve))
            bits[label].append(bd_rate(*points))
            times[label].append(sum(one.cpu_s for one in curve) / sum(one.cpu_s for one in plain))
    return [
        (label, f"{mean(bits[label]):+.1f}%", f"{geometric_mean(times[label]) - 1:+.0%}")
        for label in bits
    ]


def measure_tools(clips: list[Clip]) -> None:
    def noisy_run(clip: Clip, factor: float, without: tuple[str, ...] = ()) -> Run:
        return Run(with_noise(clip, NOISE_SIGMA), factor, without, truth=clip)

    variants: dict[str, Callable[[Clip, float], Run]] = {"whole": Run}
    for tool in (tool for tool in TOOLS if tool not in (*HIGH_TOOLS, "screen tools")):
        variants[f"without {tool}"] = partial(Run, without=(tool,))
    for effort in (HIGH_EFFORT, *reversed(range(FULL_EFFORT))):
        variants[f"at effort {effort}"] = partial(Run, policy=partial(replace, effort=effort))
    label = f"without noise filter, with synthetic noise of sigma {NOISE_SIGMA}"
    noisy = {"whole": noisy_run, label: partial(noisy_run, without=("noise filter",))}
    high = {"whole": variants[f"at effort {HIGH_EFFORT}"]}
    for tool in HIGH_TOOLS:
        high[f"at the high effort, without {tool}"] = partial(high["whole"], without=(tool,))
    rows = [row for group in (variants, high, noisy) for row in compare(clips, group)]
    print_table(["encoder", "bits", "encode time"], rows)


def measure_modes(clips: list[Clip]) -> None:
    def held_in(mode: Mode) -> Policy:
        return lambda plan: replace(plan, mode=mode)

    rows = []
    for factor in MODE_RATE_FACTORS:
        columns = [[Run(clip, factor, policy=held_in(mode)) for clip in clips] for mode in Mode]
        columns.append([Run(clip, factor, policy=held_in(Mode.NORMAL), every=2) for clip in clips])
        columns.append(chosen := [Run(clip, factor) for clip in clips])
        for runs in zip(*columns, strict=True):
            race(list(runs))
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
