"""The coders for programs that bring their own line."""

import binascii
import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real

import numpy as np

from codec_ext.coder import FULL_EFFORT, HIGH_EFFORT, MIN_LIMIT_BYTES, FrameDecoder, OptionValue
from codec_ext.errors import StreamError
from codec_ext.format import Format, load_coder
from codec_ext.frame import CodedFrame
from codec_ext.picture import Picture
from sender.rate_control.controller import RateController
from sender.rate_control.leaky_bucket import LeakyBucket

__all__ = ["Decoder", "Encoder", "StreamError"]

_EFFORTS = {"normal": FULL_EFFORT, "high": HIGH_EFFORT}
_MAX_DELAY_S = 10
_MAX_THREADS = 64
SEAL_BYTES = 2


def _seal(frame: bytes, previous: int) -> int:
    """Return a CRC that goes on from the frame before, so that a gap shows as damage does.

    It is inverted, or a frame that ends in a zero byte would pass without that byte.
    """
    return binascii.crc_hqx(frame, previous) ^ 0xFFFF


class Encoder:
    """Codes pictures for a line of `rate` bits a second, with no look-ahead.

    A buffer of `max_delay` seconds (or one frame's time, if that is longer) stands between coder
    and line, and drains `rate / fps` bits for each call of `encode`. `coder` is "hybrid",
    "classic", "dpcm", "adrc" or "pyramid", and `options` holds its settings by the names that a
    settings file uses. `background=False` turns off the background memory of a coder that has one.
    `effort="high"` makes "hybrid" sharper, and slower at both ends; the others have one effort.
    The bytes do not depend on `threads`.
    """

    def __init__(
        self,
        width: int,
        height: int,
        fps: float = 30,
        rate: float = 384_000,
        coder: str = "hybrid",
        background: bool = True,
        threads: int = 1,
        *,
        options: Mapping[str, OptionValue] | None = None,
        max_delay: float = 0.2,
        effort: str = "normal",
    ) -> None:
        _check_number("width", width, Integral)
        _check_number("height", height, Integral)
        _check_number("threads", threads, Integral, most=_MAX_THREADS)
        _check_number("fps", fps, Real)
        _check_number("rate", rate, Real)
        _check_number("max_delay", max_delay, Real, most=_MAX_DELAY_S)
        if not isinstance(effort, str) or effort not in _EFFORTS:
            raise ValueError(f'effort must be "normal" or "high", not {effort!r}')
        self._effort = _EFFORTS[effort]
        package = load_coder(coder)
        chosen = dict(options or {})
        if not background and "background" in package.OPTIONS:
            chosen["background"] = False
        self._format = Format(coder, int(width), int(height), chosen)
        self._rate_bps, self._fps = float(rate), float(fps)
        buffer_s = max(float(max_delay), 1 / self._fps)
        self._rate_control = RateController(int(width), int(height), self._fps, buffer_s)
        self._bucket = LeakyBucket(self._rate_bps, self._fps)
        self._seal: int | None = None
        if self._rate_bps * buffer_s / 8 < self._overhead_bytes() + MIN_LIMIT_BYTES:
            raise ValueError(
                f"a rate of {rate} bit/s is too low to carry any picture within {buffer_s:g} s"
            )
        self._coder = package.make_encoder(
            int(width), int(height), self._format.options, int(threads)
        )

    def encode(self, picture: Picture) -> bytes:
        """Code an I420 `uint8` array of shape (height * 3 // 2, width); b"" means skipped."""
        self._check(picture)
        data = b""
        plan = self._rate_control.plan(
            self._rate_bps, self._bucket.occupancy_bits, self._overhead_bytes()
        )
        if plan is not None:
            plan = replace(plan, effort=self._effort)
            payload = self._coder.encode(np.ascontiguousarray(picture), plan)
            self._rate_control.record(len(payload), self._coder.coarsening)
            first = self._seal is None
            stream_format = self._format if first else None
            data = CodedFrame.planned(payload, plan, first, stream_format).pack()
            self._seal = _seal(data, self._seal or 0)
            data += self._seal.to_bytes(SEAL_BYTES)
        self._bucket.add_frame(len(data))
        return data

    def _overhead_bytes(self) -> int:
        return 1 + SEAL_BYTES + (len(self._format.pack()) if self._seal is None else 0)

    def _check(self, picture: object) -> None:
        if not isinstance(picture, np.ndarray):
            raise TypeError(f"a picture must be a numpy array, not {type(picture).__name__}")
        if picture.dtype != np.uint8:
            raise TypeError(f"a picture must have dtype uint8, not {picture.dtype}")
        shape = (self._format.height * 3 // 2, self._format.width)
        if picture.shape != shape:
            raise ValueError(f"a picture must be I420 of shape {shape}, not {picture.shape}")


class Decoder:
    """Decodes the frames of an `Encoder`, all of them and in order.

    It learns size, coder and settings from the first frame, and starts afresh at the first
    frame of another `Encoder`.
    """

    def __init__(self) -> None:
        self._coder: FrameDecoder | None = None
        self._seal = 0

    def decode(self, data: bytes | bytearray | memoryview) -> Picture:
        """Return the frame as a new I420 array; for a skipped frame, the last picture again.

        Raises StreamError for a frame that is damaged, cut short or out of turn. The decoder is
        then as it was, and takes the right frame if that comes next.
        """
        if not isinstance(data, bytes | bytearray | memoryview):
            raise TypeError(f"a frame must be bytes, not {type(data).__name__}")
        data = bytes(data)
        if not data and self._coder:
            return self._coder.picture()
        body, seal = data[:-SEAL_BYTES], int.from_bytes(data[-SEAL_BYTES:])
        frame = CodedFrame.unpack(body)
        if seal != _seal(body, 0 if frame.memory_set else self._seal):
            raise StreamError("the frame is damaged, or a frame before it is missing")
        coder = self._coder
        if frame.memory_set and (given := frame.format):
            coder = given.make_decoder({})
        if coder is None:
            raise StreamError("the stream's first frame is missing")
        self._coder = None  # stays so if bytes that passed the seal still make no sense
        picture = coder.decode(frame.payload, frame.mode, frame.isolated)
        self._coder, self._seal = coder, seal
        return picture


def _check_number(name: str, value: float, kind: type, most: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, kind):
        wanted = "a whole number" if kind is Integral else "a number"
        raise TypeError(f"{name} must be {wanted}, not {value!r}")
    if not (0 < value <= most and math.isfinite(value)):
        bound = "finite" if math.isinf(most) else f"at most {most}"
        raise ValueError(f"{name} must be above zero and {bound}, not {value}")
