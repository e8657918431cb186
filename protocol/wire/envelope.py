"""What travels with each coded frame: its time, its parity, and what to do to the memories."""

from dataclasses import dataclass
from typing import Self

from protocol.wire.fields import Reader, counted_words, words

USUAL_BYTES = 7  # with `keep`, but with no lists
SCALED_BYTES = 5
MAX_CHECKPOINTS = 8  # that an end keeps at one time

NUMBER_WRAP = 8  # the top bits of the flags count the pictures captured

_KEEP, _GO_BACK, _WIPED, _BANDS, _SCALED = 1, 2, 4, 8, 16
_NUMBER_SHIFT = 5


@dataclass(frozen=True, slots=True)
class Envelope:
    """Checkpoints are states that both ends keep. They are numbered 1 to 255; 0 is none."""

    stamp_ms: int  # the time of capture, which also names the frame
    parity: int  # of the memories after this frame
    coded: bytes
    keep: int = 0  # keep the state after this frame under this number
    base: int = 0  # the oldest checkpoint that the sender may still go back to
    go_back: bool = False  # restore `base` before this frame
    wiped: tuple[int, ...] = ()  # then wipe these regions
    region_parities: tuple[int, ...] = ()  # only during intra refresh
    number: int = 0  # counts the skipped pictures too
    shown_size: tuple[int, int] | None = None  # beside a format, if it is not the coded size
    primed: bool = False  # a memory set that starts from the last picture, scaled

    def pack(self) -> bytes:
        flags = bool(self.keep) * _KEEP | self.go_back * _GO_BACK
        flags |= bool(self.wiped) * _WIPED | bool(self.region_parities) * _BANDS
        is_scaled = bool(self.shown_size) or self.primed
        flags |= is_scaled * _SCALED | self.number % NUMBER_WRAP << _NUMBER_SHIFT
        parts = [bytes([flags]), words(self.stamp_ms, self.parity)]
        if flags & (_KEEP | _GO_BACK):
            parts.append(bytes([self.keep, self.base]))
        parts += [counted_words(values) for values in (self.wiped, self.region_parities) if values]
        if is_scaled:
            parts += [words(*self.shown_size or (0, 0)), bytes([self.primed])]
        return b"".join([*parts, self.coded])

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        reader = Reader(data)
        flags, stamp_ms, parity = reader.byte(), reader.word(), reader.word()
        keep, base = reader.take(2) if flags & (_KEEP | _GO_BACK) else (0, 0)
        wiped = reader.counted_words() if flags & _WIPED else ()
        parities = reader.counted_words() if flags & _BANDS else ()
        width, height, primed = (*reader.words(2), reader.byte()) if flags & _SCALED else (0, 0, 0)
        return cls(
            stamp_ms,
            parity,
            reader.rest(),
            keep=keep,
            base=base,
            go_back=bool(flags & _GO_BACK),
            wiped=wiped,
            region_parities=parities,
            number=flags >> _NUMBER_SHIFT,
            shown_size=(width, height) if width else None,
            primed=bool(primed),
        )
