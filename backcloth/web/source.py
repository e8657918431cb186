"""`--source web`: the camera or screen of the guest, who is the one visitor that may send."""

import threading
from collections.abc import Generator

from backcloth.settings.model import Settings
from codec_ext.picture import Picture, grey_picture, size_of
from protocol.clock import monotonic
from sender.sources.camera import camera_size
from sender.sources.source import Frame, Source
from sender.sources.timing import DEFAULT_FPS

# A browser sends nothing while a shared screen stands still. A repeat lets the coder sharpen it,
# and keeps the far end from taking it for a freeze.
_REPEAT_S = 0.15


class GuestSource(Source):
    """Gives only the newest picture, and grey while there is none."""

    name = "the page"
    live = True
    needs_microphone = False

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings.duration_s)
        self.width, self.height = settings.size or camera_size(settings.rate_bps)
        self.fps = settings.fps or DEFAULT_FPS
        self.has_sound = settings.audio
        self._picture = grey_picture(self.width, self.height)
        self._arrived = threading.Event()

    def put(self, picture: Picture | None) -> None:
        """Take the guest's picture, or None for grey. Any thread may call this."""
        self._picture = grey_picture(*size_of(self._picture)) if picture is None else picture
        self._arrived.set()

    def _read(self) -> Generator[Frame, None, None]:
        started_at = monotonic()
        while True:
            self._arrived.clear()
            yield Frame(self._picture, monotonic() - started_at)
            self._arrived.wait(max(_REPEAT_S, 1.5 / self.fps))
