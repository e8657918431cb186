"""The one real clock of a call, and timers fine enough to pace packets by.

Windows' timers tick every 15.6 ms, and so does its `time.monotonic` before Python 3.13. The two
clocks there also start from different moments, so times from them must never be compared.
"""

import asyncio
import contextlib
import ctypes
import sys
import time
from collections.abc import Iterator

monotonic = time.perf_counter  # on Linux and macOS, the same clock as time.monotonic

_TIMER_PERIOD_MS = 1
# For SetProcessInformation, from processthreadsapi.h
_CURRENT_PROCESS = ctypes.c_void_p(-1)
_POWER_THROTTLING = 4
_POWER_THROTTLING_VERSION = 1
_IGNORE_TIMER_RESOLUTION = 4


class FineSelectorLoop(asyncio.SelectorEventLoop):
    """An event loop whose timers follow `monotonic`."""

    def __init__(self) -> None:
        super().__init__()
        # asyncio fires a timer early by up to this much.
        self._clock_resolution = time.get_clock_info("perf_counter").resolution

    def time(self) -> float:
        return monotonic()


@contextlib.contextmanager
def fine_timers() -> Iterator[None]:
    """Make this process's waits end within about a millisecond of their time."""
    with contextlib.ExitStack() as stack:
        if sys.platform == "win32":
            # Windows 11 would ignore the request while no window of this process is in view.
            state = (ctypes.c_uint32 * 3)(_POWER_THROTTLING_VERSION, _IGNORE_TIMER_RESOLUTION, 0)
            ctypes.windll.kernel32.SetProcessInformation(
                _CURRENT_PROCESS, _POWER_THROTTLING, state, ctypes.sizeof(state)
            )
            ctypes.windll.winmm.timeBeginPeriod(_TIMER_PERIOD_MS)
            stack.callback(ctypes.windll.winmm.timeEndPeriod, _TIMER_PERIOD_MS)
        yield
