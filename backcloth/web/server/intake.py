"""Brings what the guest's browser sends into the call's own formats."""

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from codec_ext.geometry import Size, coded_size
from codec_ext.picture import Picture
from protocol.sound.samples import FRAME_SAMPLES, SAMPLE_RATE, Samples
from sender.sources.colour import is_ours

_BT709 = 1  # as ITU-T H.273 numbers matrices


class Intake:
    """Pictures larger than `box` are shrunk to fit it."""

    def __init__(self, box: Size | None) -> None:
        self._box = box
        self._reformatter = VideoReformatter()
        self._resampler: tuple[object, av.AudioResampler] | None = None  # and its input's format

    def picture(self, frame: av.VideoFrame) -> Picture:
        """A shared window may have any size, and a screen is often in BT.709 or full range."""
        box = self._box
        too_large = box and (frame.width > box[0] or frame.height > box[1])
        size = coded_size(frame.width, frame.height, box if too_large else None)
        if size != (frame.width, frame.height) or not is_ours(frame):
            frame = self._reformatter.reformat(
                frame,
                *size,
                "yuv420p",
                Colorspace.ITU709 if frame.colorspace == _BT709 else Colorspace.ITU601,
                Colorspace.ITU601,
                "AREA",
                src_color_range=ColorRange(frame.color_range),
                dst_color_range=ColorRange.MPEG,
            )
        return np.asarray(frame.to_ndarray(), np.uint8)

    def sound(self, frame: av.AudioFrame) -> list[Samples]:
        """Return whole frames, since each block wakes the call, which can code no less.

        The format changes with the guest, and may with the microphone.
        """
        format = frame.sample_rate, frame.layout.name, frame.format.name
        if self._resampler is None or self._resampler[0] != format:
            self._resampler = format, av.AudioResampler("s16", "mono", SAMPLE_RATE, FRAME_SAMPLES)
        blocks = self._resampler[1].resample(frame)
        return [np.asarray(block.to_ndarray()[0], np.int16) for block in blocks]
