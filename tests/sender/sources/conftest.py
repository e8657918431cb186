from fractions import Fraction

import av
import numpy as np
import pytest


@pytest.fixture
def write_video(tmp_path):
    """Write frames, or flat pictures of the given grey levels, to a file, and return its name."""

    def write(name, frames, codec="libx264", *, fps=25, stamps_ms=None, sound=None, prepare=None):
        frames = [_flat(frame) if isinstance(frame, int) else frame for frame in frames]
        path, first = tmp_path / name, frames[0]
        options = {"movflags": "faststart"} if name.endswith(".mp4") else {}
        tuning = {"qp": "1", "preset": "ultrafast"} if codec == "libx264" else {}
        with av.open(f"file:{path}", "w", container_options=options) as container:
            video = container.add_stream(codec, fps, tuning)
            context = video.codec_context
            context.width, context.height = first.width, first.height
            context.pix_fmt = first.format.name
            for tag in ("colorspace", "color_range", "color_trc", "color_primaries"):
                setattr(context, tag, getattr(first, tag))
            if prepare:
                prepare(video)
            packets = _sound_packets(container, *sound) if sound else []
            for number, frame in enumerate(frames):
                frame.pts, frame.time_base = number, 1 / Fraction(fps)
            pictures = [packet for frame in [*frames, None] for packet in video.encode(frame)]
            for packet, stamp_ms in zip(pictures, stamps_ms or [], strict=False):
                packet.time_base, packet.duration = Fraction(1, 1000), 0
                packet.pts = packet.dts = stamp_ms
            container.mux(sorted(packets + pictures, key=lambda each: each.dts * each.time_base))
        return str(path)

    return write


def _flat(level):
    picture = np.full((72, 64), 128, np.uint8)
    picture[:48] = level
    return av.VideoFrame.from_ndarray(picture, "yuv420p")


def _sound_packets(container, start_s, length_s):
    """A stereo tone of 1 kHz at 44.1 kHz."""
    audio = container.add_stream("flac", 44_100, layout="stereo")
    tone = 8000 * np.sin(np.arange(round(length_s * 44_100)) * 2 * np.pi / 44.1)
    frame = av.AudioFrame.from_ndarray(tone.astype(np.int16).repeat(2)[None], "s16", "stereo")
    frame.sample_rate, frame.time_base = 44_100, Fraction(1, 44_100)
    frame.pts = round(start_s * 44_100)
    return [packet for packet in audio.encode(frame) + audio.encode(None) if packet.size]
