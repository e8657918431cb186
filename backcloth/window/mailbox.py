"""A hand-over between threads in which a slow reader loses old news and never builds a queue."""

import threading
from typing import Any

from backcloth.window.view import Pane

# An array for each pane that changed, and the newest `View` and `Overlay` under their class.
News = dict[Pane | type, Any]


class Mailbox:
    """Keeps the newest value under each key."""

    def __init__(self) -> None:
        self.closed = False
        self._news: News = {}
        self._changed = threading.Condition()

    def put(self, news: News) -> None:
        with self._changed:
            self._news.update(news)
            self._changed.notify()

    def take(self, patience_s: float) -> News:
        """Return all news as soon as a received picture is among it, or after `patience_s`.

        The rest travels with that picture, so the window is drawn once for each frame.
        """
        with self._changed:
            self._changed.wait_for(lambda: Pane.RECEIVED in self._news or self.closed, patience_s)
            news, self._news = self._news, {}
        return news

    def close(self) -> None:
        with self._changed:
            self.closed = True
            self._changed.notify()
