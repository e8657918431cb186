import math
import os
import sys

import pytest

from backcloth.live import idle_time

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells")


def test_only_the_cores_that_we_may_use_count(monkeypatch):
    def stat(idle_s):
        ticks = round(idle_s * os.sysconf("SC_CLK_TCK"))
        return f"cpu  9 9 9 9 9\ncpu0 1 2 3 {ticks} 0 5\ncpu1 1 2 3 {9 * ticks} 0 5\nintr 7\n"

    texts, times = iter([stat(10), stat(10.5), stat(0)]), iter([0, 2, 4])
    monkeypatch.setattr(idle_time.Path, "read_text", lambda _: next(texts))
    monkeypatch.setattr(idle_time, "monotonic", lambda: next(times))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0})
    meter = idle_time.IdleMeter()
    assert [meter.cores(), meter.cores()] == [0.25, math.inf]
