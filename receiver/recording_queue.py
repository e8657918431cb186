"""The bounded queue between a call and the thread that records it."""

import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from codec_ext.picture import Picture
from protocol.sound.samples import Samples

_MAX_BYTES = 48 << 20
_SOUND_RESERVE_BYTES = 16 << 20  # more than any picture, so that sound is the last to be lost


@dataclass(frozen=True, slots=True)
class TimedPicture:
    data: Picture
    time_s: float


@dataclass(frozen=True, slots=True)
class TimedSamples:
    data: Samples
    time_s: float


Item = TimedPicture | TimedSamples


class RecordingQueue:
    """When it is full, `put` either `waits` or loses the item."""

    def __init__(self, waits: bool) -> None:
        self.lost_pictures = 0
        self._waits = waits
        self._changed = threading.Condition()
        self._items: deque[Item] = deque()
        self._bytes = 0
        self._closed = False

    def put(self, item: Item) -> None:
        is_picture = isinstance(item, TimedPicture)
        limit_bytes = _MAX_BYTES + (0 if is_picture else _SOUND_RESERVE_BYTES)
        with self._changed:
            if self._waits:
                self._changed.wait_for(lambda: self._bytes <= limit_bytes or self._closed)
            if self._closed or self._bytes > limit_bytes:
                self.lost_pictures += is_picture
                return
            self._items.append(item)
            self._bytes += item.data.nbytes
            self._changed.notify_all()

    def peek_pictures(self, count: int, until_s: float) -> list[TimedPicture]:
        """Wait for `count` pictures, or as many as come by the items' time `until_s` or fit."""
        with self._changed:
            while True:
                pictures = [item for item in self._items if isinstance(item, TimedPicture)]
                late = pictures and self._items[-1].time_s > until_s
                if len(pictures) >= count or late or self._bytes > _MAX_BYTES / 2 or self._closed:
                    return pictures[:count]
                self._changed.wait()

    def __iter__(self) -> Iterator[Item]:
        """Take items as they come, until the queue is closed and empty."""
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._items or self._closed)
                if not self._items:
                    return
                item = self._items.popleft()
                self._bytes -= item.data.nbytes
                self._changed.notify_all()
            yield item

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def abandon(self) -> None:
        """Close, and drop what is waiting."""
        with self._changed:
            self._items.clear()
            self.close()
