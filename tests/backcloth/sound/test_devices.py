import itertools
import sys
import time
from contextlib import ExitStack, closing
from types import SimpleNamespace

import numpy as np
import pytest

from backcloth.settings.model import Settings
from backcloth.sound import devices, portaudio
from backcloth.sound.call import CallSound
from backcloth.sound.devices import Device, DeviceKeeper, describe_devices
from backcloth.sound.portaudio import PortAudio, Role
from protocol.sound.samples import FRAME_SAMPLES, SAMPLE_RATE
from tests.backcloth.sound.stand_in import Card, SoundDevice, tone

WEBCAM, HDMI = Card("Webcam", outputs=()), Card("HDMI 2", inputs=())
HEADSET, BUILT_IN = Card("USB Headset"), Card("Built-in")


@pytest.fixture
def machine(monkeypatch):
    """Makes a machine with these cards, on which devices are watched twenty times as fast."""

    def machine(*cards):
        made = SoundDevice(cards)
        monkeypatch.setitem(sys.modules, "sounddevice", made)
        monkeypatch.setattr(devices, "hardware_fingerprint", lambda: repr(made.cards).encode())
        return made

    for name in ("WATCH_INTERVAL", "STALLED", "HARDWARE_INTERVAL", "FIRST_RETRY", "LONGEST_RETRY"):
        monkeypatch.setattr(devices, f"_{name}_S", getattr(devices, f"_{name}_S") / 20)
    return machine


@pytest.fixture
def keep():
    """Keeps a microphone and a speaker open, and gives the frames that the microphone heard."""
    with ExitStack() as stack:

        def keep(name=None):
            heard, positions = [], itertools.count(0, FRAME_SAMPLES)

            def play(frame, _):
                frame[:] = tone(next(positions), FRAME_SAMPLES, SAMPLE_RATE)

            microphone = Device(Role.MICROPHONE, name, lambda frame, _: heard.append(frame))
            keeper = DeviceKeeper([microphone, Device(Role.SPEAKER, name, play)])
            stack.enter_context(closing(keeper))
            wait_for(lambda: keeper._looked_at > 0)
            return heard

        yield keep


@pytest.fixture
def install(monkeypatch, tmp_path):
    """Puts a module with this source in the place of an installed one."""

    def install(name, source):
        (tmp_path / f"{name}.py").write_text(source)
        monkeypatch.setitem(sys.modules, name, None)  # so that the real one comes back
        del sys.modules[name]
        monkeypatch.syspath_prepend(tmp_path)

    return install


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def wait_for_both(made, name):
    wait_for(lambda: made.running() == {"input": name, "output": name})


def is_the_tone(samples, rate):
    """Whether all but a thousandth of the power is at 1 kHz, so that no sample is amiss."""
    power = np.abs(np.fft.rfft(samples[rate // 25 :][: rate // 5])) ** 2
    return power[200] > 0.999 * power.sum() and samples.std() == pytest.approx(5657, rel=0.05)


def open_and_close(**settings):
    with CallSound(Settings("call", **settings), listens=True, speaks=True, wake=print):
        pass


def test_devices_are_listed_by_role(machine):
    machine(WEBCAM, HDMI, HEADSET)
    assert describe_devices() == [
        "Microphones",
        "  0   Webcam (the default)",
        "  2   USB Headset",
        "Speakers",
        "  1   HDMI 2 (the default)",
        "  2   USB Headset",
    ]


@pytest.mark.parametrize(("name", "index"), [(None, 1), ("2", 2), ("hdmi", 1), ("Headset", 2)])
def test_a_device_is_chosen_by_number_or_by_a_part_of_its_name(machine, name, index):
    machine(WEBCAM, HDMI, HEADSET)
    assert PortAudio().choose(Role.SPEAKER, name)["index"] == index


@pytest.mark.parametrize(
    ("card", "rate"),
    [
        (Card("plain"), 48_000),
        (Card("fixed rate", rate=44_100), 44_100),
        (Card("stereo only", (2,), (2,)), 48_000),
        (Card("Bluetooth", (1,), (1,), 8000), 8000),
        (Card("no whole frame", rate=11_025), 11_025),
        (Card("studio", (10,), (12,), 96_000), 96_000),
        (Card("shared mode", (2,), (6,), 44_100, "Windows WASAPI"), 48_000),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_device_of_any_format_carries_sound_at_its_true_pitch(
    machine, keep, monkeypatch, caplog, card, rate
):
    monkeypatch.setattr(devices, "_STALLED_S", 30)
    made = machine(card)
    heard = keep()
    speaker = made.streams[1]
    wait_for(lambda: len(heard) > 15 and len(speaker.played) > 15)
    played = np.concatenate(speaker.played[:15])
    assert speaker.rate == rate
    assert {len(frame) for frame in heard[:15]} == {FRAME_SAMPLES}
    assert is_the_tone(np.concatenate(heard[:15]), SAMPLE_RATE)
    assert all(is_the_tone(channel, rate) for channel in played.T[:2])
    assert not played[:, 2:].any()
    assert caplog.messages == []


@pytest.mark.parametrize("name", ["0", "headset"])
@pytest.mark.parametrize("told", [True, False], ids=["hardware watched", "retries alone"])
def test_a_replugged_headset_is_found_and_nothing_else_is_opened_for_it(
    machine, keep, monkeypatch, caplog, name, told
):
    made = machine(Card("USB Headset (hw:1,0)"), BUILT_IN)
    if not told:
        monkeypatch.setattr(devices, "hardware_fingerprint", lambda: None)
    keep(name)
    starts = made.starts
    made.cards = [BUILT_IN]
    wait_for(lambda: made.starts > starts + 1)
    assert made.running() == {}
    made.cards = [BUILT_IN, Card("USB Headset (hw:2,0)")]
    wait_for_both(made, "USB Headset (hw:2,0)")
    wait_for(lambda: "The speaker is back." in caplog.messages)
    assert any(said.startswith("No sound is sent") for said in caplog.messages)


def test_the_default_is_followed_to_a_headset_and_back(machine, keep, caplog):
    made = machine(BUILT_IN)
    keep()
    wait_for(lambda: len(made.streams[0].played) > 20)
    for cards in ([HEADSET, BUILT_IN], [BUILT_IN]):
        made.cards = cards
        wait_for_both(made, cards[0].name)
    assert "The speaker is now 'USB Headset'." in caplog.messages


@pytest.mark.parametrize("others", [(), (Card("Taken", outputs=(), busy=True),)])
def test_a_missing_microphone_does_not_interrupt_the_speaker_and_is_taken_when_it_comes(
    machine, keep, monkeypatch, others
):
    monkeypatch.setattr(devices, "_STALLED_S", 30)
    made = machine(HDMI, *others)
    keep()
    wait_for(lambda: len(made.streams[0].played) > 200)
    assert made.starts == 1
    made.cards = [HDMI, WEBCAM]
    wait_for(lambda: made.running() == {"input": "Webcam", "output": "HDMI 2"})


def test_a_busy_device_and_a_sound_server_that_is_away_are_waited_for(machine, keep, caplog):
    made = machine(card := Card("Built-in", busy=True))
    made.broken = True
    keep()
    wait_for(lambda: made.starts > 2)
    made.broken = card.busy = False
    wait_for_both(made, "Built-in")
    assert caplog.messages[0] == "No sound is sent: 'Built-in' does not open (Device unavailable)."


@pytest.mark.parametrize("platform", ["darwin", "win32"])
def test_off_linux_the_hardware_is_listed_by_a_new_process(monkeypatch, tmp_path, platform):
    monkeypatch.setattr(portaudio, "sys", SimpleNamespace(**vars(sys) | {"platform": platform}))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    (tmp_path / "sounddevice.py").write_text("print('> 0 Kopfhörer')", "utf-8")
    assert portaudio.hardware_fingerprint().decode().strip() == "> 0 Kopfhörer"
    (tmp_path / "sounddevice.py").write_text("raise OSError")
    assert portaudio.hardware_fingerprint() is None


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("raise OSError('PortAudio library not found')", "libportaudio2"),
        ("raise Exception('Unanticipated host error')", "host error"),
    ],
)
def test_a_call_says_that_portaudio_does_not_load(install, caplog, source, cause):
    install("sounddevice", source)
    open_and_close(echo_cancel=False)
    assert [cause in said for said in caplog.messages] == [True, True]


@pytest.mark.parametrize(
    ("cards", "causes"),
    [
        ([], ["has no microphone", "has no speaker"]),
        ([WEBCAM, HDMI], ["no microphone 'HDMI'", "no speaker '2'"]),
    ],
)
def test_a_call_says_which_device_is_missing(machine, caplog, cards, causes):
    machine(*cards)
    open_and_close(microphone="HDMI", speaker="2", echo_cancel=False)
    assert all(cause in said for cause, said in zip(causes, caplog.messages, strict=True))


def test_without_the_echo_canceller_a_call_asks_for_headphones(machine, install, caplog):
    machine()
    install("pywebrtc_audio", "raise ImportError('no wheel')")
    open_and_close()
    assert "use headphones" in caplog.messages[0]


def test_no_audio_touches_no_device(install, caplog):
    install("sounddevice", "raise OSError")
    open_and_close(audio=False)
    assert caplog.messages == []
