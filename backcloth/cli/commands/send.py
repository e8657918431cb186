"""`backcloth send`: calls a host, and sends it pictures and sound."""

from backcloth.live.session import Session
from backcloth.settings.model import Settings


class Sending(Session):
    RECEIVES = False


def run(settings: Settings) -> int:
    return Sending(settings).run()
