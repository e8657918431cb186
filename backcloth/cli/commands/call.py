"""`backcloth call`: sends and receives over one connection."""

from collections.abc import Mapping
from typing import ClassVar

from backcloth.live.session import Session
from backcloth.settings.model import Settings
from codec_ext.picture import Picture, grey_picture, size_of


class Conversation(Session):
    KEYS: ClassVar[Mapping[str, str]] = {"m": "mute", "c": "camera off"}

    _camera_off = False

    def press(self, key: str) -> None:
        if key == "m":
            self.ends[0].sound.muted ^= True
        elif key == "c":
            self._camera_off ^= True

    def badges(self) -> tuple[str, ...]:
        return ("muted",) * self.ends[0].sound.muted + ("camera off",) * self._camera_off

    def picture_to_send(self, captured: Picture) -> Picture:
        # A blank picture costs next to nothing, and the other end does not take it for a freeze.
        return grey_picture(*size_of(captured)) if self._camera_off else captured


def run(settings: Settings) -> int:
    return Conversation(settings).run()
