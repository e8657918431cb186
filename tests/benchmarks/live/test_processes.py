import sys

import pytest

from benchmarks.live.processes import Process


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_waiting_ends_although_the_process_keeps_printing():
    with Process(["sh", "-c", "while echo busy; do sleep 0.01; done"]) as process:
        process.expect("busy")
        with pytest.raises(TimeoutError, match="no 'ready'"):
            process.expect("ready", timeout_s=0.1)
