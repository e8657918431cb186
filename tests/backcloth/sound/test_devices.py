import sys
from types import SimpleNamespace

import pytest

from backcloth.settings.model import Settings
from backcloth.sound.call import CallSound
from backcloth.sound.devices import BlockClock, Role, _choose, describe_devices
from protocol.sound.samples import FRAME_S

CARDS = [
    {"index": 0, "name": "HDMI 2", "max_input_channels": 0, "max_output_channels": 8},
    {"index": 1, "name": "USB Headset", "max_input_channels": 1, "max_output_channels": 2},
    {"index": 2, "name": "Webcam", "max_input_channels": 2, "max_output_channels": 0},
]


@pytest.fixture
def install(monkeypatch, tmp_path):
    """Puts a module with this source in the place of an installed one."""

    def install(name, source):
        (tmp_path / f"{name}.py").write_text(source)
        monkeypatch.setitem(sys.modules, name, None)  # so that the real one comes back
        del sys.modules[name]
        monkeypatch.syspath_prepend(tmp_path)

    return install


def sounddevice_with(cards):
    return f"query_devices = lambda: {cards}\nclass default: device = (2, 1)"


def open_and_close(**settings):
    with CallSound(Settings("call", **settings), listens=True, speaks=True, wake=print):
        pass


def test_devices_are_listed_by_role(install):
    install("sounddevice", sounddevice_with(CARDS))
    assert describe_devices() == [
        "Microphones",
        "  1   USB Headset",
        "  2   Webcam (the default)",
        "Speakers",
        "  0   HDMI 2",
        "  1   USB Headset (the default)",
    ]


@pytest.mark.parametrize(("name", "index"), [(None, 1), ("0", 0), ("hdmi", 0), ("Headset", 1)])
def test_a_device_is_chosen_by_number_or_by_a_part_of_its_name(name, index):
    default = SimpleNamespace(device={"output": 1})
    portaudio = SimpleNamespace(query_devices=lambda: CARDS, default=default)
    assert _choose(portaudio, Role.SPEAKER, name)["index"] == index


@pytest.mark.parametrize(
    ("source", "causes"),
    [
        ("raise OSError('PortAudio library not found')", ["libportaudio2", "libportaudio2"]),
        ("raise Exception('Unanticipated host error')", ["host error", "host error"]),
        (sounddevice_with([]), ["has no microphone", "has no speaker"]),
        (sounddevice_with(CARDS), ["no microphone 'HDMI'", "no speaker '2'"]),
    ],
    ids=["no PortAudio", "broken PortAudio", "no devices", "wrong names"],
)
def test_a_call_says_why_it_has_no_sound(install, caplog, source, causes):
    install("sounddevice", source)
    open_and_close(microphone="HDMI", speaker="2", echo_cancel=False)
    assert all(cause in said for cause, said in zip(causes, caplog.messages, strict=True))


def test_without_the_echo_canceller_a_call_asks_for_headphones(install, caplog):
    install("sounddevice", sounddevice_with([]))
    install("pywebrtc_audio", "raise ImportError('no wheel')")
    open_and_close()
    assert "use headphones" in caplog.messages[0]


def test_no_audio_touches_no_device(install, caplog):
    install("sounddevice", "raise OSError")
    open_and_close(audio=False)
    assert caplog.messages == []


def test_blocks_that_come_late_and_in_pairs_get_even_times():
    clock = BlockClock()
    times = [clock.tick((n | 1) * FRAME_S + (0.05 if n % 20 > 17 else 0)) for n in range(200)]
    assert times[1:] == pytest.approx([n * FRAME_S for n in range(1, 200)])
