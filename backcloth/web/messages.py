"""What the call and the page's server tell each other."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from codec_ext.geometry import Size
from codec_ext.picture import Picture
from protocol.sound.samples import Samples
from protocol.transport.address import Address


class Message:
    BACKLOG: ClassVar[int] = 1  # how many of this kind may wait; the oldest gives way


# From the call


@dataclass(frozen=True)
class Config(Message):
    """The first message."""

    address: Address
    certificate: Path | None
    key: Path | None
    receives: bool
    takes_guest: bool  # whether a visitor's camera and microphone are what this end sends
    guest_box: Size | None = None  # that its pictures must fit


@dataclass(frozen=True)
class State(Message):
    """What every visitor is shown of the call, ready for JSON."""

    fields: dict[str, Any]


@dataclass(frozen=True)
class FarPicture(Message):
    picture: Picture | None  # None when the call has ended


@dataclass(frozen=True)
class NearPicture(Message):
    """What this end sends, unless that comes from the guest."""

    picture: Picture | None


@dataclass(frozen=True)
class FarSound(Message):
    BACKLOG = 10
    samples: Samples  # 20 ms
    time_s: float


@dataclass(frozen=True)
class Memories(Message):
    background: Picture | None  # not every coder has one
    origins: NDArray[np.uint8]


# From the server


@dataclass(frozen=True)
class Listening(Message):
    link: str
    fingerprint: str | None  # of a certificate that the server made itself


@dataclass(frozen=True)
class Refused(Message):
    reason: str


@dataclass(frozen=True)
class GuestPicture(Message):
    picture: Picture | None  # None when there is no guest, or the camera is off


@dataclass(frozen=True)
class GuestSound(Message):
    BACKLOG = 25
    samples: Samples


@dataclass(frozen=True)
class Control(Message):
    """A button or slider, with a value that has been checked against its limits."""

    BACKLOG = 64
    name: str
    value: float


@dataclass(frozen=True)
class Inspecting(Message):
    """Whether anybody has the panel open, and so wants `Memories`."""

    on: bool
