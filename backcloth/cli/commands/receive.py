"""`backcloth receive`: waits for one caller after another, and shows what they send."""

from backcloth.live.session import Session
from backcloth.settings.model import Settings


class Receiving(Session):
    SENDS = False


def run(settings: Settings) -> int:
    return Receiving(settings).run()
