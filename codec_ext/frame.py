"""A coded frame: one byte of flags, sometimes the format, then the coder's own bytes."""

from dataclasses import dataclass
from typing import Self

from codec_ext.coder import Mode, Plan
from codec_ext.errors import StreamError
from codec_ext.format import Format

_MODE = 0x03
_ISOLATED = 0x04
_MEMORY_SET = 0x08
_HAS_FORMAT = 0x10
_UNUSED = 0xE0
_MODES = tuple(Mode)


@dataclass(frozen=True, slots=True)
class CodedFrame:
    """What a decoder needs for one picture."""

    payload: bytes
    mode: Mode
    isolated: bool = False
    memory_set: bool = False  # both ends wipe all their memories first; needs `format`
    format: Format | None = None

    @classmethod
    def planned(
        cls, payload: bytes, plan: Plan, memory_set: bool, stream_format: Format | None
    ) -> Self:
        """Wrap what a coder made of `plan`."""
        return cls(payload, plan.mode, plan.isolated, memory_set, stream_format)

    def pack(self) -> bytes:
        flags = self.mode | self.isolated * _ISOLATED | self.memory_set * _MEMORY_SET
        if self.format is None:
            return bytes([flags]) + self.payload
        return bytes([flags | _HAS_FORMAT]) + self.format.pack() + self.payload

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        if not data or data[0] & _UNUSED or data[0] & _MODE >= len(_MODES):
            raise StreamError("the frame does not start with a valid header")
        flags, payload, stream_format = data[0], data[1:], None
        if flags & _HAS_FORMAT:
            stream_format, payload = Format.unpack(payload)
        elif flags & _MEMORY_SET:
            raise StreamError("a memory-set frame lacks the stream's format")
        return cls(
            payload,
            _MODES[flags & _MODE],
            bool(flags & _ISOLATED),
            bool(flags & _MEMORY_SET),
            stream_format,
        )
