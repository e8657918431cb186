"""Run each target on seed after seed. `make fuzz` does so on a build with sanitizers."""

import argparse
import os
import sys
import time
from itertools import count
from random import Random

from tests.fuzz.targets import TARGETS
from tests.fuzz.watchdog import begin_case


def stop_at_unraisable(report):
    """Cython cannot raise out of a `noexcept` function: it reports a bad index and goes on."""
    sys.__unraisablehook__(report)
    os._exit(1)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("--targets", nargs="+", default=TARGETS, choices=TARGETS)
    parser.add_argument("--seconds", type=float, default=20, help="of CPU time for each target")
    parser.add_argument("--seed", type=int, default=Random().getrandbits(30), help="the first")
    args = parser.parse_args()
    sys.unraisablehook = stop_at_unraisable
    for name in args.targets:
        ends_at = time.process_time() + args.seconds
        for cases, seed in enumerate(count(args.seed), start=1):
            # Shown first, so that whatever ends the process leaves the way to repeat it.
            print(f"\r--targets {name} --seed {seed} ", end="", flush=True)
            begin_case()
            TARGETS[name](Random(seed))
            if time.process_time() > ends_at:
                print(f"\r{name}: {cases} cases from seed {args.seed}, nothing found".ljust(70))
                break


if __name__ == "__main__":
    main()
