"""The sound payload: the number of its first frame, then Opus frames, each after its length.

Frame n was captured at n * FRAME_S on the sender's clock, the clock of its pictures, so one
number is both sequence and time. The first frames may be copies of those in earlier payloads.
In a pause, a silence descriptor takes the place of an Opus frame now and then.
"""

import struct
from dataclasses import dataclass
from typing import Self

MAX_FRAMES = 12
MAX_FRAME_BYTES = 255
MAX_PAYLOAD_BYTES = 500

_NUMBER = struct.Struct("!I")  # enough for a call of two years


@dataclass(frozen=True, slots=True)
class SoundPayload:
    first: int
    frames: tuple[bytes, ...]

    def pack(self) -> bytes:
        return _NUMBER.pack(self.first) + b"".join(bytes([len(f)]) + f for f in self.frames)

    @classmethod
    def parse(cls, data: bytes) -> Self:
        """Raise ValueError for anything that `pack` does not write."""
        if not _NUMBER.size < len(data) <= MAX_PAYLOAD_BYTES:
            raise ValueError(f"a sound payload of {len(data)} bytes")
        frames: list[bytes] = []
        rest = data[_NUMBER.size :]
        while rest:
            length = rest[0]
            if not 0 < length < len(rest) or len(frames) == MAX_FRAMES:
                raise ValueError("a sound payload with an empty, cut or surplus frame")
            frames.append(rest[1 : 1 + length])
            rest = rest[1 + length :]
        return cls(_NUMBER.unpack_from(data)[0], tuple(frames))
