import pytest

from backcloth.endpoints import setup_for
from backcloth.settings.files import Entry
from backcloth.settings.model import make_settings


@pytest.mark.parametrize(
    ("command", "flags", "options"),
    [
        ("demo", {}, {"favour_faces": True}),
        ("call", {}, {"favour_faces": True}),
        ("call", {"set": "favour_faces=false"}, {"favour_faces": False}),
        ("call", {"coder": "classic"}, {}),
        ("simulate", {"source": "scene"}, {}),
    ],
)
def test_faces_are_favoured_in_live_calls(command, flags, options):
    entries = [Entry(name, (text,)) for name, text in flags.items()]
    assert setup_for(make_settings(command, entries), 30).options == options
