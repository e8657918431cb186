import asyncio
import ctypes
import sys
import time
from unittest import mock

from protocol.clock import FineSelectorLoop, fine_timers, monotonic


def test_no_timer_fires_early_where_the_standard_clock_is_coarse(monkeypatch):
    tick_s, clock_info = 1 / 64, time.get_clock_info
    monkeypatch.setattr(time, "monotonic", lambda: monotonic() // tick_s * tick_s)
    coarse = mock.Mock(resolution=tick_s)
    monkeypatch.setattr(
        time, "get_clock_info", lambda name: coarse if name == "monotonic" else clock_info(name)
    )

    async def wait_on_a_busy_loop():
        started_at = monotonic()
        timer = asyncio.ensure_future(asyncio.sleep(0.005))
        while not timer.done():
            await asyncio.sleep(0)
        return monotonic() - started_at

    with asyncio.Runner(loop_factory=FineSelectorLoop) as runner:
        assert min(runner.run(wait_on_a_busy_loop()) for _ in range(5)) >= 0.0049


def test_windows_is_asked_for_fine_timers_and_released(monkeypatch):
    windows = mock.Mock()
    monkeypatch.setattr(ctypes, "windll", windows, raising=False)
    monkeypatch.setattr(sys, "platform", "win32")
    with fine_timers():
        assert windows.winmm.mock_calls == [mock.call.timeBeginPeriod(1)]
    windows.winmm.timeEndPeriod.assert_called_once_with(1)
