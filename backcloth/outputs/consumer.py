"""What every kind of output must do. Its methods run on a thread of its own, and may wait."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from codec_ext.geometry import Size
from codec_ext.picture import Picture
from protocol.sound.samples import Samples

FPS = 30


class OutputError(Exception):
    """The other program cannot be reached, or has gone."""


@dataclass(frozen=True, slots=True)
class Tick:
    """One picture, and the 20 ms frames of sound since the last. Numbers start at 0, and rise."""

    number: int
    picture: Picture
    sound: list[tuple[int, Samples]]


class Consumer(ABC):
    name: str
    size: Size | None = None  # if it does not take that of the first picture
    takes_sound = False
    can_return = True  # after it has failed

    @abstractmethod
    def open(self, size: Size) -> None: ...

    @abstractmethod
    def write(self, tick: Tick) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """Let go for good."""
