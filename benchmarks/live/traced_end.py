"""One end of the side-by-side benchmark, as a process: Backcloth's own session, or aiortc's."""

import argparse
from collections.abc import Generator, Iterable
from dataclasses import replace
from itertools import count
from pathlib import Path

from backcloth.cli.commands.receive import Receiving
from backcloth.cli.commands.send import Sending
from backcloth.live.end import End
from backcloth.live.viewer import Viewer
from backcloth.settings.model import Settings
from benchmarks.clips import Clip, load_clip
from benchmarks.live import stock_end
from benchmarks.live.trace import Trace, picture_at
from protocol.transport.address import Address
from receiver.receiving import Shown
from sender.sources.source import Frame, Sound, Source

_trace = Trace()


class _ClipSource(Source):
    def __init__(self, clip: Clip, seconds: float) -> None:
        super().__init__(seconds)
        self.name, self.width, self.height, self.fps = clip.name, clip.width, clip.height, clip.fps
        self._clip = clip

    def _read(self) -> Generator[Frame, None, None]:
        return (Frame(picture_at(self._clip, number), number / self.fps) for number in count())


class _TracedSending(Sending):
    def __init__(self, settings: Settings, source: Source) -> None:
        super().__init__(settings)
        self._clip_source = source

    def open_source(self) -> Source:
        return self._clip_source

    def deliver(self, item: Frame | Sound, due_at: float) -> None:
        assert self.ends[0].call
        _trace.sent(due_at - self.ends[0].call.started_at, due_at)
        super().deliver(item, due_at)


class _TracedViewer(Viewer):
    def show(self, pictures: Iterable[Shown]) -> None:
        for shown in pictures:
            _trace.shown(shown.captured_at, shown.picture)


class _TracedReceiving(Receiving):
    def make_ends(self) -> list[End]:
        self.viewer = _TracedViewer()
        return super().make_ends()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("system", choices=("backcloth", "aiortc"))
    parser.add_argument("role", choices=("send", "receive"))
    for name, kind in (("folder", Path), ("clips", Path), ("clip", str), ("rate_bps", int)):
        parser.add_argument(name, type=kind)
    parser.add_argument("seconds", type=float)
    given = parser.parse_args()
    settings = Settings(
        given.role, rate_bps=given.rate_bps, code="bench", audio=False, window=False
    )
    if given.role == "send":
        clip = load_clip(given.clips, given.clip)
        if given.system == "aiortc":
            stock_end.send(clip, given.rate_bps, given.seconds, _trace, given.folder)
        else:
            settings = replace(settings, peer=Address("10.77.1.2"))
            _TracedSending(settings, _ClipSource(clip, given.seconds)).run()
    elif given.system == "aiortc":
        stock_end.receive(_trace, given.folder)
    else:
        _TracedReceiving(replace(settings, once=True)).run()
    _trace.save(given.folder / f"{given.role}.npz")


if __name__ == "__main__":
    main()
