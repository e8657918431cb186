"""Simulates an hour on a bad line, and shows whether memory stays flat.

python -m benchmarks.endurance
"""

import argparse
import gc
import itertools
import sys

from backcloth.core.simulation import Simulation
from backcloth.core.station import Setup
from benchmarks.table import print_table
from protocol.emulator.faults import Faults, Outage
from sender.sources.scene.source import SceneSource

FPS = 30
ROWS = 6


def peak_megabytes() -> str:
    if sys.platform == "win32":
        return "unknown"
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"{peak / (1e6 if sys.platform == 'darwin' else 1e3):.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description="Watch memory over a long simulated call.")
    parser.add_argument("--minutes", type=int, default=60)
    parser.add_argument("--coder", default="hybrid")
    arguments = parser.parse_args()
    seconds = 60 * arguments.minutes
    faults = Faults(
        loss=0.05,
        burst=2,
        ber=1e-5,
        delay_s=0.025,
        jitter_s=0.005,
        duplicate=0.01,
        outages=tuple(Outage(start_s, 5) for start_s in range(20, seconds, 120)),
        upsets=tuple(range(40, seconds, 60)),
    )
    simulation = Simulation(Setup(384_000, fps=FPS, coder=arguments.coder, faults=faults))
    scene = [frame.picture for frame in SceneSource((64, 48), FPS, duration_s=10).frames()]
    times_s = (number / FPS for number in range(seconds * FPS))
    results = simulation.run(zip(itertools.cycle(scene), times_s))
    rows = []
    for row in range(1, ROWS + 1):
        shown = sum(result.shown for result in itertools.islice(results, seconds * FPS // ROWS))
        gc.collect()
        in_sync = simulation.statistics()["in_sync"]
        minute = f"{arguments.minutes * row / ROWS:g}"
        rows.append((minute, shown, in_sync, sys.getallocatedblocks(), peak_megabytes()))
    print_table(("minute", "frames shown", "in sync", "Python objects", "peak MB"), rows)


if __name__ == "__main__":
    main()
