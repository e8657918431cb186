"""What every source gives: timed pictures, and sometimes sound."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from codec_ext.picture import Picture
from protocol.sound.samples import Samples

_GOODBYE_S = 1.0


@dataclass(frozen=True, slots=True)
class Frame:
    """An upright picture in limited-range BT.601. Nobody writes to it once it is handed out."""

    picture: Picture
    time_s: float  # rises from 0


@dataclass(frozen=True, slots=True)
class Sound:
    """20 ms of 48 kHz mono sound. The blocks of a source leave no gaps."""

    samples: Samples
    time_s: float  # of the first sample


class Source(ABC):
    """Iterate once for frames and sound in the order of their times. Reading blocks."""

    name: str
    width: int
    height: int
    fps: float  # the mean, if frames come unevenly
    length_s: float | None = None  # where known
    pixel_aspect = Fraction(1)
    has_sound = False
    needs_microphone = True  # or else it brings the sound that goes with it, if there is any
    live = False  # paced by the world: the reader need not wait for an item's time
    epoch: float | None = None  # if live and known, the time 0 of its items by the real clock

    def __init__(self, duration_s: float | None) -> None:
        self.limit(duration_s)
        self._stopped = threading.Event()

    def limit(self, duration_s: float | None) -> None:
        """Set how long later iterations last."""
        self.length_s = duration_s
        # Times are rounded, so a frame that is due just at the end may seem a little early.
        self._end_s = math.inf if duration_s is None else duration_s - 1e-6

    def __iter__(self) -> Iterator[Frame | Sound]:
        items = self._read()
        try:
            for item in items:
                if item.time_s > max(self._end_s, 0) or self._stopped.is_set():
                    return
                yield item
        finally:
            items.close()

    def frames(self) -> Iterator[Frame]:
        """Iterate over the pictures alone."""
        return (item for item in self if isinstance(item, Frame))

    def stop(self) -> None:
        """End the iteration soon. Any thread may call this."""
        self._stopped.set()

    def close(self) -> None:
        """Stop, and release the device or file. A thread that is still reading is not harmed."""
        self.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def _read(self) -> Generator[Frame | Sound, None, None]: ...


class WatchedSource(Source):
    """A live source whose own thread follows the device, and tells of news through `_changed`."""

    live = True

    def __init__(self, duration_s: float | None) -> None:
        super().__init__(duration_s)
        self._changed = threading.Condition()

    def stop(self) -> None:
        super().stop()
        with self._changed:
            self._changed.notify_all()

    def close(self) -> None:
        self.stop()
        self._thread.join(_GOODBYE_S)

    def _start_watching(self, watch: Callable[[], None], name: str) -> None:
        # A driver or a pipe may never return from a read.
        self._thread = threading.Thread(target=watch, name=name, daemon=True)
        self._thread.start()
