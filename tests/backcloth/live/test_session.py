"""Real calls inside the test's own process, where it can press keys and pull plugs."""

import json
import signal
import time

import numpy as np
import pytest

from backcloth.cli.commands.call import Conversation
from backcloth.cli.commands.demo import Demo
from backcloth.cli.commands.receive import Receiving
from backcloth.live import end
from backcloth.live.call import Call
from backcloth.live.viewer import Viewer
from backcloth.settings.model import Settings
from backcloth.window.display import Display
from codec_ext.picture import size_of
from protocol.congestion import queue_estimator
from protocol.emulator.bottleneck import Bottleneck
from protocol.emulator.faults import Faults
from protocol.transport.address import Address
from sender.encoding import Encoding
from sender.errors import SourceError
from sender.sources.camera import source as camera

SMALL = {"source": "scene", "size": (160, 120), "fps": 20, "audio": False, "window": False}


@pytest.fixture(autouse=True)
def steady_rate(monkeypatch):
    """A busy machine delays packets as a slow path would, and the sender would follow that."""
    monkeypatch.setattr(queue_estimator, "_QUEUE_TOLERANCE_S", 60.0)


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
        yield "u"
        yield lambda: counts["parity_mismatch"]
        yield "llee+"
        seen.extend([demo.badges(), sending.call.station.status(sending.call.now).rate_bps])
        yield lambda: counts["lost"] and counts["bit_error"]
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


def test_no_faults_leaves_the_bottleneck(monkeypatch):
    faults = Faults(loss=0.05, bottleneck=Bottleneck(256_000, competing=1))
    demo = Demo(Settings("demo", duration_s=60, faults=faults, **SMALL))
    act(demo, ["n"], monkeypatch)
    assert demo.badges() == ("bottleneck 256k, 1 competing",)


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


def test_a_slow_encoder_gets_less_effort_and_no_queue(monkeypatch):
    efforts = []

    def slow_run(job, run=Encoding.run):
        efforts.append(job.plan.effort)
        time.sleep(0.1)
        run(job)

    monkeypatch.setattr(Encoding, "run", slow_run)
    demo = Demo(Settings("demo", duration_s=60, **SMALL))
    act(demo, [lambda: 0 in efforts], monkeypatch)
    assert sorted(set(efforts), key=efforts.index) == [2, 1, 0]
    assert demo.ends[0].tally.captured["skip"] > 0


def test_a_call_survives_an_unplugged_camera(monkeypatch, caplog):
    pytest.importorskip("cv2", exc_type=ImportError)

    class Webcam:
        plugged_in = True
        size, fps = (640, 480), 10
        first = np.full((480, 640, 3), 230, np.uint8)

        def __init__(self, listed, *_):
            self.camera = listed
            if not self.plugged_in:
                raise SourceError("camera 0 was unplugged")

        def read(self):
            time.sleep(0.1)
            return self.first if self.plugged_in else None

        def close(self):
            pass

    shown = []
    for opener in ("Device", "open_aloud"):
        monkeypatch.setattr(camera, opener, Webcam)
    monkeypatch.setattr(camera, "list_cameras", list)
    monkeypatch.setattr(camera, "is_gone", lambda _: not Webcam.plugged_in)
    monkeypatch.setattr(camera, "_RETRY_S", 0.2)
    monkeypatch.setattr(Viewer, "show", lambda _, new: shown.extend(s.picture for s in new))

    def script():
        yield lambda: shown and shown[-1][0, 0] > 200
        Webcam.plugged_in = False
        yield lambda: shown[-1][0, 0] < 140 and "unplugged" in caplog.text
        Webcam.plugged_in = True
        yield lambda: shown[-1][0, 0] > 200

    settings = Settings("demo", source="0", duration_s=60, audio=False, window=False)
    act(Demo(settings), script(), monkeypatch)
    assert shown[-1][0, 0] > 200 and size_of(shown[-1]) == (640, 480)


def test_once_ends_when_a_crashed_caller_stays_silent(start, address, monkeypatch):
    monkeypatch.setattr(end, "GIVE_UP_S", 2.5)
    caller = start("send", address, "--code", "abc")
    settings = Settings("receive", listen=Address.parse(address), code="abc", once=True, **SMALL)
    receiving = Receiving(settings)

    def script():
        yield lambda: receiving.ends[0].tally.shown
        caller.signal(signal.SIGKILL)
        give_up_at = time.monotonic() + 60
        yield lambda: time.monotonic() > give_up_at

    act(receiving, script(), monkeypatch)
    assert receiving.ends[0].notice == "The other end is gone"
