"""Where received pictures and sound go."""

import time
from collections import deque
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from backcloth.window.display import Display
from backcloth.window.view import Pane
from receiver.receiving import Shown
from receiver.recording import Recorder


class Viewer:
    """Hands pictures to the display, and pictures and sound to the recorder. Either may be None."""

    def __init__(self, display: Display | None = None, recorder: Recorder | None = None) -> None:
        self._display = display
        self._recorder = recorder
        self._shown_at: deque[float] = deque(maxlen=256)

    @property
    def fps(self) -> float:
        """How many pictures were shown in the last second."""
        since = time.monotonic() - 1
        return sum(at > since for at in self._shown_at)

    @property
    def inspects(self) -> bool:
        """Whether the next picture should come with the background and the block map."""
        display = self._display
        return display is not None and any(map(display.wants, (Pane.BACKGROUND, Pane.ORIGINS)))

    def show(self, pictures: Iterable[Shown]) -> None:
        for shown in pictures:
            self._shown_at.append(time.monotonic())
            if self._recorder:
                self._recorder.add_picture(shown.picture, shown.captured_at)
            if self._display:
                self._display.show(Pane.RECEIVED, shown.picture)
                if shown.background is not None:
                    self._display.show(Pane.BACKGROUND, shown.background)
                if shown.origins is not None:
                    self._display.show(Pane.ORIGINS, shown.origins)

    def keep(self, sound: Iterable[tuple[NDArray[np.int16], float]]) -> None:
        for samples, time_s in sound:
            if self._recorder:
                self._recorder.add_sound(samples, time_s)

    def cut(self) -> None:
        """End a call: the next has a clock of its own, and must not be seen with this picture."""
        if self._recorder:
            self._recorder.cut()
        if self._display:
            for pane in (Pane.RECEIVED, Pane.BACKGROUND, Pane.ORIGINS):
                self._display.show(pane, None)
