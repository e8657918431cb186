"""A recording, on disk or elsewhere, as a source."""

import logging
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import chain

import av
from av.video.frame import VideoFrame

from codec_ext.geometry import Size, coded_size
from sender.errors import SourceError
from sender.sources.container import Container
from sender.sources.location import display_name, is_on_disk, is_pipe, is_url
from sender.sources.reader import Reader
from sender.sources.rendering import Renderer, Shape, deinterlace
from sender.sources.soundtrack import Soundtrack
from sender.sources.source import Frame, Sound, Source
from sender.sources.timing import Thinner, Timeline, is_steady

_log = logging.getLogger(__name__)

_Stamped = Iterator[tuple[VideoFrame, float | None]]


class FileSource(Source):
    """Plays once, or loops until `duration_s`. `size` is a box to fit, and `fps` a ceiling.

    `opened` is the container at `location`, if the caller has had to look into it.
    """

    needs_microphone = False

    def __init__(
        self,
        location: str,
        size: Size | None = None,
        fps: float | None = None,
        duration_s: float | None = None,
        sound: bool = False,
        opened: Container | None = None,
    ) -> None:
        super().__init__(duration_s)
        self.name = display_name(location)
        self._open: Callable[[], Reader] = lambda: Reader(Container(location, sound), fps)
        reader = Reader(opened, fps) if opened else self._open()
        frames = reader.video()
        first = next(frames, None)
        if first is None:
            reader.close()
            if reader.container.format == "mov" and is_pipe(location):
                raise SourceError(f"{self.name} is an MP4 that no pipe can carry; name the file")
            raise SourceError(f"{self.name} has no picture that can be decoded")
        self._first_pass: tuple[Reader, _Stamped] = reader, chain([first], frames)
        self.has_sound = reader.has_sound
        self.length_s = duration_s or reader.container.length_s

        on_disk = is_on_disk(location)  # a pipe is read only once
        self._loops = duration_s is not None and (on_disk or is_url(location))
        stamps_s = []
        if on_disk:
            with closing(self._open()) as surveyor:
                stamps_s = surveyor.survey()
        self._own_fps = reader.fps(stamps_s)
        # Frames that will be dropped need no decoding, if no deinterlacer wants to see them.
        self._skips = is_steady(stamps_s, self._own_fps) and not first[0].interlaced_frame
        self._thinner = Thinner(self._own_fps, fps)
        self.fps = self._thinner.fps
        if fps and fps > self.fps * 1.01:
            _log.warning("%s has only %.4g frames a second, and plays at that", self.name, self.fps)

        shape = Shape.of(first[0], reader.container.pixel_aspect())
        self.width, self.height = coded_size(*shape.size, size)
        self.pixel_aspect = shape.pixel_aspect
        self._renderer = Renderer((self.width, self.height))

    def _read(self) -> Generator[Frame | Sound, None, None]:
        reader, frames = self._first_pass
        start_s = 0.0
        while True:
            timeline = Timeline(start_s, self._own_fps, reader.splicing)
            with closing(reader):
                try:
                    yield from self._play(reader, frames, timeline)
                except av.FFmpegError as error:
                    raise SourceError(f"cannot convert {self.name}: {error.strerror}") from None
                if start_s == 0:
                    self._report_damage(reader, timeline.end_s)
            if not self._loops or timeline.end_s == start_s or timeline.end_s > self._end_s:
                return
            reader, start_s = self._open(), timeline.end_s
            frames = reader.video()

    def _play(
        self, reader: Reader, frames: _Stamped, timeline: Timeline
    ) -> Iterator[Frame | Sound]:
        soundtrack = Soundtrack(reader, timeline)
        timed = ((frame, timeline.place(stamp_s)) for frame, stamp_s in frames)
        for frame, time_s in deinterlace(timed):
            if self._skips and reader.unwanted is None:  # the first frame has set the offset
                reader.unwanted = lambda at_s: self._thinner.will_drop(at_s + timeline.offset_s)
            yield from soundtrack.before(time_s)
            if self._thinner.keeps(time_s):
                aspect = reader.container.pixel_aspect()
                yield Frame(self._renderer.render(frame, aspect), time_s)
        yield from soundtrack.before(timeline.end_s)

    def _report_damage(self, reader: Reader, played_s: float) -> None:
        if reader.ended_early():
            _log.warning("%s is cut off; it played as far as it goes, %.1f s", self.name, played_s)
        elif reader.damaged:
            _log.warning("%s is damaged or cut off; all that can be read was played", self.name)
