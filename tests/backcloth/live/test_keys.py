"""The keys of `demo` and `call`, pressed in a real call."""

import json

import numpy as np

from backcloth.commands.call import Conversation
from backcloth.commands.demo import Demo
from backcloth.live.call import Call
from backcloth.settings import Settings
from protocol.address import Address
from receiver.window.display import Display

SMALL = {"source": "scene", "size": (160, 120), "fps": 20, "audio": False, "window": False}


def act(session, script, monkeypatch):
    """Run a session. `script` yields keys to press, and conditions to wait for."""

    def keystrokes():
        for step in script:
            while callable(step) and not step():
                yield []
            yield [] if callable(step) else list(step)
        while True:
            yield ["q"]

    keys = keystrokes()
    monkeypatch.setattr(Display, "keys", lambda display: next(keys))
    assert session.run() == 0


def test_the_demos_keys_change_the_running_call(monkeypatch, tmp_path):
    stats = tmp_path / "stats.json"
    demo = Demo(Settings("demo", duration_s=60, stats=stats, **SMALL))
    seen = []

    def script():
        sending, receiving = demo.ends
        counts = receiving.tally.events.counts
        yield lambda: receiving.tally.shown
        yield "llee+u"
        seen.extend([demo.badges(), sending.call.station.status(sending.call.now).rate_bps])
        yield lambda: counts["lost"] and counts["bit_error"] and counts["parity_mismatch"]
        yield "ledx--"
        seen.extend([demo.badges(), sending.setup.rate_bps])
        yield "n"
        seen.append(demo.badges())
        yield lambda: receiving.tally.in_sync

    act(demo, script(), monkeypatch)
    assert seen == [
        ("loss 20%", "bit errors 0.001"),
        768_000,
        ("delay 100ms", "outage"),
        256_000,
        (),
    ]
    assert json.loads(stats.read_text())["events"]["upset"] == 1


def test_camera_off_and_mute(start, address, monkeypatch):
    far = start("receive", "--listen", address, "--code", "abc")
    call = Conversation(
        Settings("call", peer=Address.parse(address), code="abc", duration_s=60, **SMALL)
    )
    sent = []
    monkeypatch.setattr(Call, "capture", lambda call, picture, at: sent.append(np.ptp(picture)))
    seen = []

    def script():
        yield lambda: sent
        yield "mc"
        seen.extend([call.badges(), call.ends[0].sound.muted])
        yield lambda: sent[-1] == 0
        yield "mc"
        yield lambda: sent[-1] > 0
        seen.extend([call.badges(), call.ends[0].sound.muted])

    act(call, script(), monkeypatch)
    assert seen == [("muted", "camera off"), True, (), False]
    far.expect("has hung up")
