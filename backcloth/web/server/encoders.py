"""The ordinary codecs of the browser's leg, set to lose as little as its link allows."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import av
from av.video.frame import PictureType

from codec_ext.geometry import Size
from codec_ext.picture import Picture
from protocol.sound.samples import SAMPLE_RATE, Samples

H264, VP8 = "video/H264", "video/VP8"
# The best first. VP8 is in every browser, but its finest quantiser costs a sharp picture 0.9 dB.
VIDEO_CODECS = (H264, VP8)

Packet: TypeAlias = "av.Packet[Any]"

_VIDEO_CLOCK_HZ = 90_000
_NOMINAL_FPS = 30
_BUFFER_S = 0.125  # bounds a key frame, whose packets leave in one burst
_BT601 = "colormatrix=smpte170m:colorprim=bt709:transfer=bt709"  # or a browser assumes BT.709
_OPUS_BPS = 64_000


@dataclass(frozen=True, slots=True)
class Quality:
    """The finest quantisers that are used, and the rate at which they give way."""

    h264_qp: int
    vp8_q: int
    max_bps: int


LOOPBACK = Quality(3, 0, 16_000_000)
NETWORK = Quality(14, 4, 3_000_000)
THUMBNAIL = Quality(24, 12, 400_000)


@dataclass(frozen=True, slots=True)
class VideoFormat:
    codec: str
    size: Size
    quality: Quality


class VideoEncoder:
    """Gives one packet for each picture at once, and a key frame only when asked."""

    def __init__(self, format: VideoFormat) -> None:
        self.format = format
        quality = format.quality
        codec = av.CodecContext.create("libx264" if format.codec == H264 else "libvpx", "w")
        assert isinstance(codec, av.VideoCodecContext)
        codec.width, codec.height = format.size
        codec.pix_fmt, codec.thread_count = "yuv420p", 1
        codec.time_base, codec.framerate = Fraction(1, _VIDEO_CLOCK_HZ), Fraction(_NOMINAL_FPS)
        codec.gop_size = 1 << 30
        options = {"maxrate": quality.max_bps, "bufsize": round(quality.max_bps * _BUFFER_S)}
        if format.codec == H264:
            tuning = {
                "preset": "ultrafast",
                "tune": "zerolatency",
                "profile": "baseline",
                "forced-idr": "1",
                # With qcomp=1, crf is a constant QP that still obeys maxrate.
                "x264-params": f"crf={quality.h264_qp}:qcomp=1:ipratio=1:{_BT601}",
            }
        else:
            codec.bit_rate, codec.qmin, codec.qmax = quality.max_bps, quality.vp8_q, 56
            options["minrate"] = quality.max_bps
            tuning = {"deadline": "realtime", "cpu-used": "-8", "lag-in-frames": "0"}
        codec.options = tuning | {name: str(value) for name, value in options.items()}
        self._codec = codec

    def encode(self, picture: Picture, time_s: float, key: bool) -> list[Packet]:
        frame = av.VideoFrame.from_ndarray(picture, format="yuv420p").reformat(*self.format.size)
        frame.pts, frame.time_base = round(time_s * _VIDEO_CLOCK_HZ), self._codec.time_base
        frame.pict_type = PictureType.I if key else PictureType.NONE
        return self._codec.encode(frame)


class SoundEncoder:
    def __init__(self) -> None:
        codec = av.CodecContext.create("libopus", "w")
        assert isinstance(codec, av.AudioCodecContext)
        codec.format, codec.layout, codec.sample_rate = "s16", "mono", SAMPLE_RATE
        codec.bit_rate, codec.time_base = _OPUS_BPS, Fraction(1, SAMPLE_RATE)
        codec.options = {"application": "lowdelay"}
        self._codec = codec

    def encode(self, samples: Samples, position: int) -> list[Packet]:
        """Code 20 ms, which start at this sample."""
        frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), format="s16", layout="mono")
        frame.sample_rate = SAMPLE_RATE
        packets = self._codec.encode(frame)
        for packet in packets:
            packet.pts, packet.time_base = position, self._codec.time_base
        return packets
