"""`backcloth call`: sends and receives over one connection."""

from collections.abc import Mapping
from typing import ClassVar

from backcloth.live.session import Session
from backcloth.settings.model import Settings

_SWITCHES = {"m": "muted", "c": "camera_off"}


class Conversation(Session):
    KEYS: ClassVar[Mapping[str, str]] = {"m": "mute", "c": "camera off"}

    def press(self, key: str) -> None:
        if name := _SWITCHES.get(key):
            self.set_control(name, not self.controls().get(name))

    def badges(self) -> tuple[str, ...]:
        return ("muted",) * self.ends[0].sound.muted + ("camera off",) * self._camera_off


def run(settings: Settings) -> int:
    return Conversation(settings).run()
