"""Ctrl-C and its kin, as a request to stop."""

import signal
from typing import Self

from protocol.clock import monotonic

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
_GRACE_S = 5.0


class Interrupts:
    """Notes the first signal and ignores more while files are closed. A late one kills."""

    def __init__(self) -> None:
        self._first_at: float | None = None

    def __enter__(self) -> Self:
        # What was ignored stays so for SIGHUP alone: that is how `nohup` works.
        self._before = {
            number: signal.signal(number, self._note)
            for number in _SIGNALS
            if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN
        }
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    @property
    def arrived(self) -> bool:
        return self._first_at is not None

    def _note(self, number: int, _: object) -> None:
        self._first_at = self._first_at or monotonic()
        if monotonic() > self._first_at + _GRACE_S:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
