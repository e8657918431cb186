"""A stream to a URL, made by a child process.

PyAV holds the GIL while it connects, with no time limit. In this process, a server that accepts
and then says nothing would stop the whole call.
"""

import os
import pickle
import subprocess
import sys
from pathlib import Path

from backcloth.outputs.consumer import Consumer, OutputError, Tick
from backcloth.outputs.publisher import PATIENCE_S, Opening
from codec_ext.geometry import Size
from sender.sources.location import display_name, scheme_of


class NetworkStream(Consumer):
    def __init__(self, url: str, sound: bool) -> None:
        self.name = public_name(url)
        self.takes_sound = sound
        self._url = url
        self._process: subprocess.Popen[bytes] | None = None

    def open(self, size: Size) -> None:
        try:
            self._process = self._process or subprocess.Popen(
                [sys.executable, "-m", "backcloth.outputs.publisher"],
                cwd=Path(__file__).parents[2],  # where no file of the user's shadows our packages
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,  # Ctrl-C is the caller's business
            )
        except OSError as error:
            raise OutputError(f"cannot send to {self.name}: {error.strerror}") from None
        self._ask(Opening(self._url, size, self.takes_sound))

    def write(self, tick: Tick) -> None:
        self._ask(tick)

    def close(self) -> None:
        """At the end of its input the process finishes the stream, or gives up by itself."""
        process, self._process = self._process, None
        if process:
            process.communicate()

    def _ask(self, request: Opening | Tick) -> None:
        assert self._process and self._process.stdin and self._process.stdout
        try:
            pickle.dump(request, self._process.stdin, protocol=5)
            self._process.stdin.flush()
            cause = pickle.load(self._process.stdout)
        except (OSError, EOFError):
            self.close()
            cause = f"it took nothing for {PATIENCE_S:g} s"
        if cause:
            raise OutputError(f"cannot send to {self.name}: {cause}")


def public_name(url: str) -> str:
    """Return the URL without its secrets. The last part of RTMP's path is the stream's key."""
    name = display_name(url)
    has_key = scheme_of(url).startswith("rtmp") and name.count("/") > 3
    return name.rpartition("/")[0] + "/..." if has_key else name
