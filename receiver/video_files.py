"""Writers of ordinary video files. Times start at 0, and those of the pictures rise."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Protocol

import av
import numpy as np
from av.video.reformatter import ColorPrimaries, ColorRange, ColorTrc

from codec_ext.geometry import fit
from codec_ext.picture import Picture, grey_picture, planes_of, size_of
from protocol.sound.samples import SAMPLE_RATE, Samples, silence

# Each is written in pieces of half a second, so that it plays up to wherever writing stopped.
# A hybrid MP4 gets an ordinary index when it is closed.
_MP4_OPTIONS = {"movflags": "hybrid_fragmented+delay_moov", "frag_duration": "500000"}
_MOVIE_FORMATS = {
    ".mp4": ("mp4", _MP4_OPTIONS),
    ".mov": ("mov", _MP4_OPTIONS),
    ".mkv": ("matroska", {"cluster_time_limit": "500"}),
}
SUFFIXES = (*_MOVIE_FORMATS, ".y4m")

# The fastest preset leaves the CPU to the call, and the fine quantiser adds no visible loss.
_X264_OPTIONS = {"preset": "ultrafast", "tune": "zerolatency", "crf": "16"}
_TICK_S = Fraction(1, 90_000)
_KEY_FRAME_INTERVAL_S = 10
_BLACK = 16
_BT601_MATRIX = 6  # as ITU-T H.273 numbers it
_JITTER_SAMPLES = SAMPLE_RATE // 25  # sound that is off by less than this is taken as "next"
_MAX_SOUND_LAG_S = 2.0  # past this the sound is taken to have paused, and silence is written


@dataclass(frozen=True, slots=True)
class Layout:
    """What a file's header says about its pictures."""

    width: int
    height: int
    fps: Fraction
    pixel_aspect: Fraction


class Writer(Protocol):
    """When a call returns, the file ends at a point up to which it can be played."""

    def write_picture(self, picture: Picture, time_s: float) -> None: ...

    def write_sound(self, samples: Samples, time_s: float) -> None: ...

    def close(self) -> None: ...


def open_writer(path: Path, layout: Layout, sound: bool, paced: bool) -> Writer:
    if path.suffix.lower() in _MOVIE_FORMATS:
        return MovieWriter(path, layout, sound)
    return Y4mWriter(path, layout, paced)


def framed(picture: Picture, layout: Layout) -> Picture:
    """Return the picture at the file's size, with black bars if its shape is another."""
    own = size_of(picture)
    if own == (layout.width, layout.height):
        return picture
    width, height = fit(*own, (layout.width, layout.height))
    scaled = av.VideoFrame.from_ndarray(picture, "yuv420p").to_ndarray(width=width, height=height)
    result = grey_picture(layout.width, layout.height)
    result[: layout.height] = _BLACK
    left, top = (layout.width - width) // 4, (layout.height - height) // 4  # in chroma samples
    planes = zip(planes_of(np.asarray(scaled, np.uint8)), planes_of(result), (2, 1, 1), strict=True)
    for inner, outer, step in planes:
        outer[top * step :, left * step :][: inner.shape[0], : inner.shape[1]] = inner
    return result


class Y4mWriter:
    """Raw pictures at a fixed rate, and no sound.

    If `paced`, pictures are repeated or left out to keep time. If not, each is written once.
    """

    def __init__(self, path: Path, layout: Layout, paced: bool) -> None:
        fps, aspect = layout.fps, layout.pixel_aspect
        self._fps = float(fps) if paced else None
        self._count = 0
        self._previous: Picture | None = None
        self._file = path.open("wb")
        self._file.write(
            f"YUV4MPEG2 W{layout.width} H{layout.height} F{fps.numerator}:{fps.denominator} Ip "
            f"A{aspect.numerator}:{aspect.denominator} C420mpeg2 XCOLORRANGE=LIMITED\n".encode()
        )

    def write_picture(self, picture: Picture, time_s: float) -> None:
        slot = self._count if self._fps is None else round(time_s * self._fps)
        while self._count < slot and self._previous is not None:
            self._append(self._previous)
        if self._count <= slot + 1:  # one slot late is better than never, when times jitter
            self._append(picture)
        self._previous = picture

    def write_sound(self, samples: Samples, time_s: float) -> None:
        """The format has no place for it."""

    def close(self) -> None:
        self._file.close()

    def _append(self, picture: Picture) -> None:
        self._file.write(b"FRAME\n")
        self._file.write(np.ascontiguousarray(picture).data)
        self._file.flush()
        self._count += 1


class MovieWriter:
    """H.264 and AAC, with each picture at its own time."""

    def __init__(self, path: Path, layout: Layout, sound: bool) -> None:
        name, options = _MOVIE_FORMATS[path.suffix.lower()]
        self._container = av.open(
            f"file:{path}", "w", name, container_options={**options, "flush_packets": "1"}
        )
        self._video = self._container.add_stream("libx264", layout.fps, dict(_X264_OPTIONS))
        self._video.time_base = _TICK_S
        context = self._video.codec_context
        context.width, context.height = layout.width, layout.height
        context.sample_aspect_ratio = layout.pixel_aspect
        context.time_base = _TICK_S
        context.gop_size = max(round(layout.fps * _KEY_FRAME_INTERVAL_S), 1)
        context.thread_count = 1
        # Untagged, players would take a large picture for BT.709.
        context.colorspace, context.color_range = _BT601_MATRIX, ColorRange.MPEG
        context.color_primaries, context.color_trc = ColorPrimaries.BT709, ColorTrc.BT709
        self._audio = None
        if sound:
            self._audio = self._container.add_stream("aac", SAMPLE_RATE, {"aac_coder": "fast"})
            self._audio.codec_context.layout = "mono"
            self._audio.codec_context.bit_rate = 80_000
        self._interval_s = float(1 / layout.fps)
        self._tick = -1
        self._sound_position = 0

    def write_picture(self, picture: Picture, time_s: float) -> None:
        self._fill_with_silence(time_s - _MAX_SOUND_LAG_S)
        frame = av.VideoFrame.from_ndarray(picture, "yuv420p")
        self._tick = max(round(time_s / _TICK_S), self._tick + 1)
        frame.pts, frame.time_base = self._tick, _TICK_S
        for packet in self._video.encode(frame):
            packet.duration = round(self._interval_s / _TICK_S)
            self._container.mux(packet)

    def write_sound(self, samples: Samples, time_s: float) -> None:
        gap = round(time_s * SAMPLE_RATE) - self._sound_position
        if abs(gap) >= _JITTER_SAMPLES or self._sound_position == 0:
            self._fill_with_silence(time_s)
            samples = samples[max(-gap, 0) :]
        self._append_sound(samples)

    def close(self) -> None:
        with self._container:
            self._fill_with_silence(self._tick * float(_TICK_S) + self._interval_s)
            self._container.mux(self._video.encode(None))
            if self._audio:
                self._container.mux(self._audio.encode(None))

    def _fill_with_silence(self, until_s: float) -> None:
        missing = round(until_s * SAMPLE_RATE) - self._sound_position
        if self._audio and missing > 0:
            self._append_sound(silence(missing))

    def _append_sound(self, samples: Samples) -> None:
        if self._audio and len(samples):
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples)[None], "s16", "mono")
            frame.sample_rate, frame.time_base = SAMPLE_RATE, Fraction(1, SAMPLE_RATE)
            frame.pts = self._sound_position
            self._sound_position += len(samples)
            self._container.mux(self._audio.encode(frame))
