"""The one object through which a call shows itself and takes keys."""

import logging
import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from backcloth.window.handle import QUIT, WindowHandle, missing_display
from backcloth.window.status_line import StatusLine
from backcloth.window.view import Layout, Overlay, Pane, View
from protocol.clock import monotonic

_OVERLAY_INTERVAL_S = 0.25  # figures that change faster cannot be read
_BACKGROUND_INTERVAL_S = 0.2  # it changes slowly, and each look at it costs a copy

_BACKGROUND_KEY = "b"
_ORIGINS_KEY = "o"
_ENLARGE_KEY = "v"


class Display:
    """A window if one can be had, and the status line if not. Only `close` ever waits.

    `keys` names the caller's own keys and what they do, for the legend.
    """

    def __init__(
        self,
        title: str,
        layout: Layout = Layout.SINGLE,
        keys: Mapping[str, str] | None = None,
        window: bool = True,
        clock: Callable[[], float] = monotonic,
    ) -> None:
        self._layout = layout
        self._clock = clock
        self._status_line = StatusLine(sys.stderr)
        self._overlay = Overlay()
        self._overlay_at = self._background_at = -math.inf
        legend = {_BACKGROUND_KEY: "background", _ORIGINS_KEY: "block map"}
        if layout is Layout.DEMO:
            legend[_ENLARGE_KEY] = "enlarge"
        legend |= {**(keys or {}), QUIT: "quit"}
        self._view = View(layout.value, layout is Layout.SINGLE, legend=tuple(legend.items()))
        self._window = self._open(title) if window else None
        for handler in logging.root.handlers:
            handler.addFilter(self._make_room)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def wants(self, pane: Pane) -> bool:
        """Whether it is worth fetching this pane's array now."""
        if self._window is None or not self._view.shows(pane):
            return False
        waited_s = self._clock() - self._background_at
        return pane is not Pane.BACKGROUND or waited_s >= _BACKGROUND_INTERVAL_S

    def show(self, pane: Pane, array: NDArray[np.uint8] | None) -> None:
        """Show an array, which the caller must leave unchanged from now on. None clears."""
        if pane is Pane.BACKGROUND:
            self._background_at = self._clock()
        if self._window and (array is None or pane is Pane.RECEIVED or self._view.shows(pane)):
            self._window.send({pane: array})

    def update(self, overlay: Overlay) -> None:
        """Give the state of the call, as often as is convenient."""
        self._notice_failure()
        now, last = self._clock(), self._overlay
        same_words = (overlay.notice, overlay.badges) == (last.notice, last.badges)
        if same_words and now - self._overlay_at < _OVERLAY_INTERVAL_S:
            return
        self._overlay, self._overlay_at = overlay, now
        if self._window:
            self._window.send({Overlay: overlay})
        else:
            self._status_line.update(overlay, now)

    def keys(self) -> list[str]:
        """Obey the display's own keys and return the others. Closing the window is "q"."""
        pressed = self._window.keys() if self._window else []
        self._notice_failure()
        return [key for key in pressed if not self._obey(key)]

    def say(self, text: str) -> None:
        """Print a line without garbling the status line."""
        self._status_line.say(text)

    def close(self) -> None:
        for handler in logging.root.handlers:
            handler.removeFilter(self._make_room)
        self._status_line.clear()
        self._close_window()

    def _make_room(self, _: logging.LogRecord) -> bool:
        """Let every log record pass, onto a clean line."""
        self._status_line.clear()
        return True

    def _close_window(self) -> None:
        if self._window:
            self._window.close()
            self._window = None

    def _open(self, title: str) -> WindowHandle | None:
        reason = missing_display()
        if reason is None:
            try:
                window = WindowHandle(title)
            except OSError as error:
                reason = f"the display process did not start ({error.strerror})"
            else:
                window.send({View: self._view})
                return window
        self._do_without(reason)
        return None

    def _notice_failure(self) -> None:
        if self._window and (reason := self._window.failure):
            self._close_window()
            self._do_without(reason)

    def _do_without(self, reason: str) -> None:
        self.say(f"No window: {reason}. Carrying on with a status line.")

    def _obey(self, key: str) -> bool:
        view, usual = self._view, self._layout.value
        if key == _ORIGINS_KEY:
            row = view.row if Pane.RECEIVED in view.row else usual
            view = replace(view, row=row, origins=not view.shows(Pane.ORIGINS))
        elif key == _BACKGROUND_KEY or (key == _ENLARGE_KEY and self._layout is Layout.DEMO):
            alone = (Pane.BACKGROUND if key == _BACKGROUND_KEY else Pane.RECEIVED,)
            view = replace(view, row=usual if view.row == alone else alone)
        else:
            return False
        self._view = view
        if self._window:
            self._window.send({View: view})
        return True
