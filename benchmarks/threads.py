"""What a second thread gains."""

import time
from dataclasses import dataclass

from backcloth import Encoder
from benchmarks.clips import Clip
from benchmarks.measure import TIMING_ROUNDS, turns


@dataclass(frozen=True, slots=True)
class Speedup:
    times_as_fast: float
    same_bytes: bool


def compare_threads(clip: Clip, line_kbps: int) -> Speedup:
    """Compare the elapsed time of one thread and of two, summed over all rounds."""
    elapsed_s = {1: 0.0, 2: 0.0}
    coded: dict[int, list[bytes]] = {1: [], 2: []}
    for _ in range(TIMING_ROUNDS):
        encoders = {
            threads: Encoder(clip.width, clip.height, clip.fps, line_kbps * 1000, threads=threads)
            for threads in elapsed_s
        }
        for turn in turns(clip):
            for threads, encoder in encoders.items():
                began = time.perf_counter()
                coded[threads] += [encoder.encode(clip.pictures[number]) for number in turn]
                elapsed_s[threads] += time.perf_counter() - began
    return Speedup(elapsed_s[1] / elapsed_s[2], coded[1] == coded[2])
