"""Runs a command in the background, and follows what it prints and the memory that it takes."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Self

from benchmarks.live.namespaces import Host

_CHECKOUT = Path(__file__).resolve().parents[2]
PATIENCE_S = 60.0


class Process:
    """A process group of its own, killed at the end of the `with` block."""

    def __init__(
        self,
        command: Sequence[object],
        host: Host | None = None,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self.output = ""
        self._read_to = 0
        self._ended = False
        self._changed = threading.Condition()
        self._popen = subprocess.Popen(
            [*(host.prefix if host else ()), *map(str, command)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            cwd=_CHECKOUT,
            env={**os.environ, **(environment or {})},
            start_new_session=True,
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    @classmethod
    def module(cls, name: str, *arguments: object, host: Host | None = None) -> Self:
        return cls([sys.executable, "-m", name, *arguments], host)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.running:
            self.signal(signal.SIGKILL)
        self.wait()

    @property
    def running(self) -> bool:
        return self._popen.poll() is None

    def expect(self, pattern: str, timeout_s: float = PATIENCE_S) -> re.Match[str]:
        """Wait for the next output that matches."""
        deadline = time.monotonic() + timeout_s
        with self._changed:
            while not (match := re.compile(pattern).search(self.output, self._read_to)):
                if self._ended or time.monotonic() >= deadline:
                    raise TimeoutError(f"no {pattern!r} in the output:\n{self.output}")
                self._changed.wait(deadline - time.monotonic())
            self._read_to = match.end()
            return match

    def signal(self, number: int) -> None:
        """Signal the whole group, as a terminal does."""
        os.killpg(self._popen.pid, number)

    def wait(self, timeout_s: float = PATIENCE_S) -> int:
        status = self._popen.wait(timeout_s)
        self._reader.join(timeout_s)
        return status

    def memory_mb(self, field: str = "VmRSS") -> list[float]:
        """Return a figure of /proc/PID/status for the process, then for each of its children."""
        status = "".join(self._family_files("status"))
        return [int(kb) / 1024 for kb in re.findall(rf"{field}:\s*(\d+)", status)]

    def cpu_s(self) -> float:
        """Return the processor time of the process and its living children."""
        rows = [stat.rpartition(")")[2].split() for stat in self._family_files("stat")]
        return sum(int(row[11]) + int(row[12]) for row in rows) / os.sysconf("SC_CLK_TCK")

    def _family_files(self, name: str) -> Iterator[str]:
        pids = [str(self._popen.pid)]
        for pid in pids:
            with contextlib.suppress(OSError):
                for children in Path("/proc", pid).glob("task/*/children"):
                    pids += children.read_text().split()
                yield Path("/proc", pid, name).read_text()

    def _read(self) -> None:
        assert self._popen.stdout
        with self._popen.stdout as lines:
            for line in lines:
                with self._changed:
                    self.output += line
                    self._changed.notify_all()
        with self._changed:
            self._ended = True
            self._changed.notify_all()


@contextlib.contextmanager
def virtual_screen(*flags: object) -> Iterator[str]:
    """Start Xvfb on a free display, and yield the value for DISPLAY."""
    with Process(
        ["Xvfb", "-displayfd", 1, "-screen", 0, "1600x900x24", "-nolisten", "tcp", *flags]
    ) as xvfb:
        yield ":" + xvfb.expect(r"(?m)^(\d+)$")[1]
        xvfb.signal(signal.SIGTERM)  # so that it removes its socket
        xvfb.wait()
