"""Keeps the pairing code for a short while, so that a restarted end can be called again."""

import asyncio
import contextlib
import os
import time
from pathlib import Path

from protocol.pairing.code import new_code

KEPT_S = 600


class KeptCode:
    """The code for a port: the user's own, else that of a run less than KEPT_S ago, else new.

    Inside `with`, the file's time is renewed now and then, since a crash gives no warning.
    The user's own code is never written down. Nor is any, without a home folder to write in.
    """

    def __init__(self, port: int, chosen: str | None = None) -> None:
        self.code = chosen or new_code()
        self._path: Path | None = None
        if chosen or not port:
            return
        with contextlib.suppress(OSError, RuntimeError, UnicodeError):
            state = os.environ.get("XDG_STATE_HOME") or os.environ.get("LOCALAPPDATA")
            self._path = Path(state or Path.home() / ".local/state", "backcloth", f"code-{port}")
            if 0 <= time.time() - self._path.stat().st_mtime < KEPT_S:
                self.code = self._path.read_text("ascii").strip() or self.code

    def __enter__(self) -> None:
        self.save()
        self._timer = asyncio.get_running_loop().call_later(KEPT_S / 20, self.__enter__)

    def __exit__(self, *_: object) -> None:
        self._timer.cancel()
        self.save()

    def save(self) -> None:
        if self._path:
            with contextlib.suppress(OSError):
                self._path.parent.mkdir(0o700, parents=True, exist_ok=True)
                self._path.touch(0o600)
                self._path.write_text(self.code, "ascii")
