"""Where received pictures and sound go."""

from collections import deque
from collections.abc import Iterable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from backcloth.window.view import Pane
from codec_ext.picture import Picture
from protocol.clock import monotonic
from protocol.sound.samples import Samples
from receiver.receiving import Shown


class Screen(Protocol):
    """The window or the page."""

    def wants(self, pane: Pane) -> bool:
        """Say whether it is worth fetching this pane's array now."""

    def show(self, pane: Pane, array: NDArray[np.uint8] | None) -> None:
        """Show an array, which nobody changes from now on. None clears the pane."""


class Sink(Protocol):
    """Takes what is received, as a recorder does.

    Its methods run on the call's event loop, so they must neither wait nor raise. It may keep the
    arrays, but not change them. Times are those of capture, on the far end's clock.
    """

    def add_picture(self, picture: Picture, time_s: float) -> None:
        """Take a picture at the moment when it is due on the screen."""

    def add_sound(self, samples: Samples, time_s: float) -> None:
        """Take 48 kHz mono sound, as it leaves the jitter buffer."""

    def cut(self) -> None:
        """Note that the call has ended. The next one has a clock of its own."""


class Viewer:
    """Hands pictures to the screen, if there is one, and pictures and sound to the sinks."""

    def __init__(self, screen: Screen | None = None, sinks: Iterable[Sink] = ()) -> None:
        self._screen = screen
        self._sinks = list(sinks)
        self._shown_at: deque[float] = deque(maxlen=256)

    @property
    def fps(self) -> float:
        """How many pictures were shown in the last second."""
        since = monotonic() - 1
        return sum(at > since for at in self._shown_at)

    @property
    def inspects(self) -> bool:
        """Whether the next picture should come with the background and the block map."""
        screen = self._screen
        return screen is not None and any(map(screen.wants, (Pane.BACKGROUND, Pane.ORIGINS)))

    def show(self, pictures: Iterable[Shown]) -> None:
        for shown in pictures:
            self._shown_at.append(monotonic())
            for sink in self._sinks:
                sink.add_picture(shown.picture, shown.captured_at)
            if self._screen:
                self._screen.show(Pane.RECEIVED, shown.picture)
                if shown.background is not None:
                    self._screen.show(Pane.BACKGROUND, shown.background)
                if shown.origins is not None:
                    self._screen.show(Pane.ORIGINS, shown.origins)

    def keep(self, sound: Iterable[tuple[Samples, float]]) -> None:
        for samples, time_s in sound:
            for sink in self._sinks:
                sink.add_sound(samples, time_s)

    def cut(self) -> None:
        """End a call: the next has a clock of its own, and must not be seen with this picture."""
        for sink in self._sinks:
            sink.cut()
        if self._screen:
            for pane in (Pane.RECEIVED, Pane.BACKGROUND, Pane.ORIGINS):
                self._screen.show(pane, None)
