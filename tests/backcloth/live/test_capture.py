import asyncio
import time

import pytest

from backcloth.live import capture
from codec_ext.picture import grey_picture
from sender.errors import SourceError
from sender.sources.source import Frame, Source


class Scripted(Source):
    """Gives a frame for each number, and calls each function."""

    def __init__(self, *steps):
        super().__init__(None)
        self._steps = steps

    def _read(self):
        for step in self._steps:
            if callable(step):
                step()
            else:
                yield Frame(grey_picture(16, 16), step)


def times_of(source):
    times = []
    asyncio.run(capture.play(source, lambda _, due_at: times.append((due_at, time.monotonic()))))
    return times


def test_frames_keep_their_spacing_and_never_come_early(monkeypatch):
    monkeypatch.setattr(capture, "_MOST_LATE_S", 60)
    times = times_of(Scripted(0.0, 0.01, 0.05))
    assert [due_at - times[0][0] for due_at, _ in times] == pytest.approx([0, 0.01, 0.05], abs=1e-6)
    assert all(came_at > due_at - 0.001 for due_at, came_at in times)


def test_a_stalled_file_goes_on_without_a_burst(monkeypatch):
    monkeypatch.setattr(capture, "_MOST_LATE_S", 0.05)
    (first, _), (second, _) = times_of(Scripted(0.0, lambda: time.sleep(0.1), 0.01))
    assert second - first >= 0.1


def test_errors_of_the_source_and_of_its_consumer_are_raised():
    def fail(*_):
        raise SourceError("broken")

    for source, deliver in ((Scripted(0.0, fail), lambda *_: None), (Scripted(0.0), fail)):
        with pytest.raises(SourceError, match="broken"):
            asyncio.run(capture.play(source, deliver))
