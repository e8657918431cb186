"""The demo at 720p in real time, with a window, on a machine that has only loopback.

python -m benchmarks.live.demo CLIP_FOLDER [FLAGS OF DEMO]    (as root, with Xvfb)
"""

import argparse
import json
import sys
import tempfile
import time
from itertools import zip_longest
from pathlib import Path

from benchmarks.clips import CLIPS
from benchmarks.live.namespaces import Network, obstacle
from benchmarks.live.processes import Process, virtual_screen
from benchmarks.live.verdicts import delivery_rows
from benchmarks.table import print_table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("clips", type=Path, help="the folder of clips")
    given, flags = parser.parse_known_args()
    if reason := obstacle():
        raise SystemExit(reason)
    source = given.clips.resolve() / CLIPS["fourpeople"].file
    with Network() as network, tempfile.TemporaryDirectory() as folder, virtual_screen() as screen:
        stats = Path(folder, "stats.json")
        command = [sys.executable, "-m", "backcloth", "demo", "--source", source, "--fps", "30"]
        command += ["--rate", "768k", "--stats", stats, *flags]
        peaks_mb: list[float] = []
        with Process(command, network.host(), {"DISPLAY": screen}) as demo:
            while demo.running:
                peaks_mb = list(
                    map(max, zip_longest(peaks_mb, demo.memory_mb("VmHWM"), fillvalue=0))
                )
                time.sleep(0.2)
            if demo.wait() or "No window" in demo.output:
                raise SystemExit(demo.output)
        statistics = json.loads(stats.read_text())
    memory = ("peak memory of each process", ", ".join(f"{mb:.0f} MB" for mb in peaks_mb))
    print_table(("figure", "value"), [*delivery_rows(statistics), memory])


if __name__ == "__main__":
    main()
