from dataclasses import replace
from pathlib import Path

import pytest

from backcloth.errors import UserError
from backcloth.settings.files import presets, read_config
from backcloth.settings.model import Settings, Sweep, make_settings
from backcloth.settings.options import ALL
from protocol.emulator.faults import Faults, Outage
from protocol.transport.address import Address, TurnServer

TEXT = '# für das Büro\nrate = "128k"\nsource = "会議.mp4"\nmax-delay = "300ms"\n'


@pytest.fixture
def load(tmp_path):
    def load(data, command="simulate"):
        path = tmp_path / "my.toml"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return make_settings(command, read_config(str(path), command))

    return load


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_a_file_reads_the_same_however_it_was_saved(load, encoding, mark, newline):
    settings = load((mark + TEXT.replace("\n", newline)).encode(encoding))
    assert settings == Settings("simulate", source="会議.mp4", rate_bps=128_000, max_delay_s=0.3)


def test_an_old_code_page_is_harmless_in_a_comment_but_refused_in_a_value(load):
    assert load('# Büro\nrate = "64k"'.encode("cp1252")).rate_bps == 64_000
    with pytest.raises(UserError, match="source: the value is not in UTF-8"):
        load('source = "Büro.mp4"'.encode("cp1252"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('rat = "64k"', "unknown key 'rat'; did you mean 'rate'"),
        ('bitrate = "64k"', "did you mean 'rate'"),
        ('[line]\nrate = "64k"', r"unknown table \[line\]"),
        ('[dpcm]\nrate = "64k"', "put it above all tables"),
        ("rate = 384k", 'write rate = "384k"'),
        ("rate = 384", "my.toml: rate = 384: .* type 384k"),
        ("loss = 5", "type 5%"),
        ("rate = \u201c384k\u201d", "straight quotes"),
        ('rate = ["64k"]', "give one value"),
        ('source = "C:\\Users\\me.mp4"', "single quotes"),
        ('source = "C:\\temp\\new.mp4"', "single quotes"),
        ("no-window = 'perhaps'", "true or false"),
        ("a = " + "[" * 5000, "nested too deeply"),
    ],
)
def test_a_mistake_is_named_with_its_cure(load, text, message):
    with pytest.raises(UserError, match=message):
        load(text)


def test_a_missing_file_lists_the_presets():
    with pytest.raises(UserError, match=r"neither a file nor a preset.*satellite"):
        read_config("sattelite", "demo")


@pytest.mark.parametrize("command", ALL)
@pytest.mark.parametrize("name", presets())
def test_every_preset_serves_every_command_and_spares_real_lines_its_faults(name, command):
    settings = make_settings(command, read_config(name, command))
    assert presets()[name].startswith("# ")
    assert command in ("demo", "simulate") or settings.faults == Faults()


def test_a_simulated_satellite_has_its_delay():
    faults = make_settings("simulate", read_config("Satellite", "simulate")).faults
    assert (faults.delay_s, faults.loss) == (0.3, 0.02)


# Users keep their files. Add to this one, but never change what it says or what it means.
FIRST_RELEASE = """
source = "scene"
size = "cif"
fps = 15
coder = "hybrid"
set = ["background=false"]
threads = 2
rate = 128000
max_delay = "100ms"
listen = "0.0.0.0:7000"
code = "abcd-efgh"
once = true
stun = "127.0.0.1"
turn = "me:secret@127.0.0.1"
no-audio = true
microphone = 2
speaker = "USB"
no-echo-cancel = true
duration = 5
no-window = true
record = "a.mkv"
stats = "a.json"
report = "a.html"
loss = "5%"
burst = 4
ber = 1e-4
delay = "25ms"
jitter = "5ms"
duplicate = 0.01
outage = "3s+2s"
upset = ["1s", "2s"]
dead-return = true
ami = true
seed = 7
sweep = "loss=0,5%"
"""


def test_a_file_of_the_first_release_keeps_its_meaning(load):
    faults = Faults(0.05, 4, 1e-4, 0.025, 0.005, 0.01, (Outage(3, 2),), (1, 2))
    faults = replace(faults, dead_return=True, ami=True, seed=7)
    assert load(FIRST_RELEASE, "call") == Settings(
        "call",
        source="scene",
        size=(352, 288),
        fps=15,
        coder_options={"background": False},
        threads=2,
        rate_bps=128_000,
        max_delay_s=0.1,
        listen=Address("0.0.0.0", 7000),
        code="abcd-efgh",
        once=True,
        stun=Address("127.0.0.1", 3478),
        turn=TurnServer(Address("127.0.0.1", 3478), "me", "secret"),
        audio=False,
        microphone="2",
        speaker="USB",
        echo_cancel=False,
        duration_s=5,
        window=False,
        record=Path("a.mkv"),
        stats=Path("a.json"),
        faults=faults,
    )
    simulated = load(FIRST_RELEASE)
    assert simulated.report == Path("a.html")
    assert simulated.sweep == Sweep("loss", ("0", "5%"), (0, 0.05))
