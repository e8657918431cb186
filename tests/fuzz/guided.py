"""Fuzz the hybrid decoder, and breed from the frames that reach new code. See `run_guided`."""

import argparse
import contextlib
import ctypes
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

import numpy as np

from codec_ext.coder import HIGH_EFFORT, Mode, Plan
from codec_ext.errors import StreamError
from codec_ext.hybrid.decoder.frame_decoder import HybridDecoder
from codec_ext.hybrid.encoder.frame_encoder import HybridEncoder
from codec_ext.kernels.table import use_vector_kernels
from codec_ext.memory import Snapshot
from tests.codec_ext.coding import scene
from tests.codec_ext.hybrid.screens import page
from tests.fuzz.coders import harm_memory
from tests.fuzz.damage import damaged
from tests.fuzz.watchdog import begin_case

_PADDING = 500
_LAST_CASE = Path("build/guided/last-case.txt")
# As in AFL, an edge is new again when it is taken a number of times that has another length.
_COUNT_BITS = np.array([count and 1 << count.bit_length() - 1 for count in range(256)], np.uint8)


@dataclass(frozen=True)
class Case:
    decoder: HybridDecoder
    before: Snapshot
    data: bytes
    mode: Mode
    isolated: bool


def first_cases():
    """Yield true frames of a camera and of a screen, each with the state that it follows."""
    for draw, width, height, background in (scene, 82, 70, True), (page, 144, 80, False):
        encoder = HybridEncoder(width, height, background)
        decoder = HybridDecoder(width, height, background)
        for number in range(8):
            plan = Plan(
                Mode(max(number - 5, 0)), 10 + 4 * number, 900, 900, number == 3, HIGH_EFFORT
            )
            data = encoder.encode(draw(width, height, number), plan)
            yield Case(decoder, decoder.memory.snapshot(), data, plan.mode, plan.isolated)
            decoder.decode(data, plan.mode, plan.isolated)


def mutated(case, other, random):
    if random.random() < 0.1:
        return replace(case, mode=random.choice(list(Mode)), isolated=random.random() < 0.5)
    if random.random() < 0.2:
        cut = random.randint(0, len(case.data))
        return replace(case, data=case.data[:cut] + other.data[cut:])
    return replace(case, data=damaged(case.data, random))


def made_whole(case):
    """Cut or pad a frame to the length that its syntax takes, so that the loop filters get it."""
    data = case.data + bytes(_PADDING)
    case.decoder.memory.restore(case.before)
    return replace(case, data=data[: case.decoder.length_of(data, case.mode, case.isolated)])


def run(case, random):
    use_vector_kernels(random.random() < 0.8)
    case.decoder.memory.restore(case.before)
    if random.random() < 0.1:
        harm_memory(case.decoder.memory, case.before, random)
    with contextlib.suppress(StreamError):
        case.decoder.decode(case.data, case.mode, case.isolated)


def main():
    parser = argparse.ArgumentParser(prog="tests/fuzz/run_guided", description=__doc__)
    parser.add_argument("--seconds", type=float, default=20, help="of CPU time")
    parser.add_argument("--seed", type=int, default=Random().getrandbits(30))
    args = parser.parse_args()
    print(f"--seed {args.seed}", flush=True)
    random, corpus = Random(args.seed), list(first_cases())
    counts = np.ctypeslib.as_array(
        (ctypes.c_uint8 * 65536).in_dll(ctypes.CDLL(None), "edge_counts")
    )
    seen, cases, ends_at = np.zeros_like(counts), 0, time.process_time() + args.seconds
    with _LAST_CASE.open("w") as log:
        while time.process_time() < ends_at:
            case = mutated(random.choice(corpus), random.choice(corpus), random)
            log.seek(0)
            log.write(f"{case.mode.name} isolated={case.isolated} {case.data.hex()}\n")
            log.truncate()
            begin_case()
            counts[:], cases = 0, cases + 1
            run(made_whole(case) if random.random() < 0.7 else case, random)
            reached = _COUNT_BITS[counts]
            if (reached & ~seen).any():
                seen |= reached
                corpus.append(case)
    if not seen.any():
        sys.exit("no edge was counted: the instrumented modules were not the ones imported")
    print(f"{cases} cases took {np.count_nonzero(seen)} edges; {len(corpus)} kept, nothing found")


if __name__ == "__main__":
    main()
