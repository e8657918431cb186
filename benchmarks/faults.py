"""What each fault costs in quality, freezes and latency, against a clean line.

python -m benchmarks.faults CLIP_FOLDER
"""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean

from backcloth.core.quality import psnr
from backcloth.core.simulation import Simulation
from backcloth.core.station import Setup
from benchmarks.clips import Clip, load_clip
from benchmarks.table import print_table
from protocol.emulator.faults import Faults, Outage

RATE_BPS = 384_000
CLEAN = Faults(delay_s=0.025)
CASES = {
    "--loss 5%": replace(CLEAN, loss=0.05),
    "--loss 20%": replace(CLEAN, loss=0.2),
    "--loss 5% --burst 4": replace(CLEAN, loss=0.05, burst=4),
    "--ber 1e-4": replace(CLEAN, ber=1e-4),
    "--ber 1e-3": replace(CLEAN, ber=1e-3),
    "--outage 4s+2s": replace(CLEAN, outages=(Outage(4, 2),)),
    "--upset 4s": replace(CLEAN, upsets=(4,)),
    "--delay 300ms --loss 2%": replace(CLEAN, delay_s=0.3, loss=0.02),
    "--dead-return --loss 2%": replace(CLEAN, dead_return=True, loss=0.02),
}
HEADER = (
    "fault",
    "PSNR lost, mean",
    "worst",
    "longest freeze",
    "p95 latency added, mean",
    "worst",
    "end in sync",
)


@dataclass(frozen=True, slots=True)
class Outcome:
    psnr_db: float
    freeze_ms: int
    p95_ms: int
    in_sync: bool


def simulate(clip: Clip, setup: Setup) -> Outcome:
    simulation = Simulation(setup)
    frames = ((picture, number / clip.fps) for number, picture in enumerate(clip.pictures))
    psnr_db = fmean(psnr(result.source, result.picture) for result in simulation.run(frames))
    stats = simulation.statistics()
    return Outcome(
        psnr_db, stats["longest_freeze_ms"], stats["latency_ms"]["p95"], stats["in_sync"]
    )


def compare(name: str, clean: Outcome, runs: list[Outcome]) -> list[str]:
    """Return a row of the table."""
    lost_db = [clean.psnr_db - run.psnr_db for run in runs]
    added_ms = [run.p95_ms - clean.p95_ms for run in runs]
    return [
        f"`{name}`",
        f"{fmean(lost_db):.2f} dB",
        f"{max(lost_db):.2f} dB",
        f"{max(run.freeze_ms for run in runs)} ms",
        f"{fmean(added_ms):.0f} ms",
        f"{max(added_ms)} ms",
        f"{sum(run.in_sync for run in runs)} of {len(runs)}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure what each fault costs at 384k.")
    parser.add_argument("folder", type=Path, help="the folder of clips")
    parser.add_argument("--clips", nargs="+", default=["pamphlet", "multi_face"])
    parser.add_argument("--only", default="", help="just the faults whose flags hold this text")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--coder", default="hybrid")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    for clip_name in arguments.clips:
        clip = load_clip(arguments.folder, clip_name)
        setup = Setup(RATE_BPS, fps=clip.fps, coder=arguments.coder, faults=CLEAN)
        clean = simulate(clip, setup)
        print(
            f"{clip.name}, clean: {clean.psnr_db:.2f} dB, longest freeze {clean.freeze_ms} ms, "
            f"p95 latency {clean.p95_ms} ms\n"
        )
        rows = []
        for name, faults in CASES.items():
            if arguments.only in name:
                setups = (replace(setup, faults=replace(faults, seed=seed)) for seed in seeds)
                rows.append(compare(name, clean, [simulate(clip, each) for each in setups]))
        print_table(HEADER, rows)


if __name__ == "__main__":
    main()
