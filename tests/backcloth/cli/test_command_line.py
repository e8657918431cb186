import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from backcloth import cli
from backcloth.cli.arguments import COMMANDS
from backcloth.settings.options import ALL, OPTIONS
from codec_ext.format import CODERS
from protocol.transport.address import Address

ROOT = Path(__file__).parents[3]


@pytest.fixture
def settings_of(monkeypatch, tmp_path):
    """Return the settings that a command line hands to its command."""
    seen = []
    command = SimpleNamespace(run=lambda settings: seen.append(settings) or 0)
    for name in (*ALL, "devices"):
        monkeypatch.setitem(sys.modules, f"backcloth.cli.commands.{name}", command)
    monkeypatch.chdir(tmp_path)
    return lambda line: seen.pop() if cli.main(shlex.split(line)) == 0 and seen else None


def test_flags_win_over_files_and_later_files_over_earlier_ones(settings_of):
    Path("my.toml").write_text("fps = 10\nrate = '96k'\nupset = ['1s']")
    settings = settings_of("demo --rate 128k --upset 2s --upset 3s --config 64k --config my.toml")
    assert (settings.rate_bps, settings.fps, settings.size) == (128_000, 10, (352, 288))
    assert settings.faults.upsets == (2, 3)


def test_a_host_and_an_automatic_rate(settings_of):
    settings = settings_of("call --rate auto [::1]:7000 --code ab-cd")
    assert settings.peer == Address("::1", 7000)
    assert settings.auto_rate


def test_a_receiver_takes_only_the_layer_to_stop_at(settings_of):
    assert settings_of("receive --config classic --config pyramid").coder_options == {
        "finest_layer": 0
    }
    assert settings_of("receive --set finest-layer=2").coder_options == {"finest_layer": 2}


def test_bursts_with_no_loss_get_a_warning(settings_of, caplog):
    assert settings_of("simulate --burst 4 --loss 5%")
    assert not caplog.messages
    assert settings_of("simulate --burst 4")
    assert "--loss" in caplog.text


def test_a_file_url_is_a_path(settings_of, tmp_path):
    path = tmp_path / "a b ü.mp4"
    assert settings_of(f"demo --source {path.as_uri()}").source == str(path)


def test_only_the_chosen_coder_gets_its_options(settings_of):
    settings = settings_of("demo --set background=off --set dpcm.edge-correction=off")
    assert settings.coder_options == {"background": False}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("dmeo", "did you mean 'demo'?"),
        ("--rate 64k demo", "name a command before the flags"),
        ("demo --bitrate 64k", "did you mean --rate?"),
        ("demo talk.mp4", "a file goes after --source"),
        ("demo --rate 384 kbit/s", "in quotes"),
        ("send host --record a.mp4", "--record is not for 'send'"),
        ("send", "required: HOST[:PORT]"),
        ("receive --set layers=4", "a receiver takes only finest_layer"),
        ("receive --set finest_layer=9", "from 0 to 4"),
        ("send host", "add --code CODE"),
        ("call host", "add --code CODE"),
        ("call host --code abc --listen :7000", "not both"),
        ("demo --source file://talk.mp4", "three slashes"),
        ("demo --source file:///a%00b", "null character"),
        ("demo --config ~no-such-user/a.toml", "neither a file nor a preset"),
        ("simulate --stats -", "name a file"),
        ("demo --rate", "--rate: expected one argument"),
        ("demo --rate 384", "--rate 384: the unit is missing; type 384k"),
        ("demo --loss 5", "type 5%"),
        ("demo --loss 101%", "limits, 0% to 100%"),
        ("demo --rate 1k", "limits, 8k to 100M"),
        ("demo --fps 0", "limits, 1 to 120"),
        ("demo --size 8x8", "16x16 to 3840x2160"),
        ("demo --size 99999x99999", "16x16 to 3840x2160"),
        ("demo --duration 0", "outside the limits"),
        ("demo --outage 3s", "such as 3s+2s"),
        ("demo --coder hybird", "did you mean hybrid?"),
        ("demo --set backround=true", "did you mean 'background'?"),
        ("demo --set background", "type KEY=VALUE"),
        ("demo --source ''", "the value is empty"),
        ("receive --code -", "needs letters or digits"),
        ("simulate --sweep loss=0,5", "type 5%"),
        ("presets satelite", "did you mean 'satellite'?"),
    ],
)
def test_a_mistake_gets_one_line(settings_of, capsys, line, message):
    assert settings_of(line) is None
    (complaint,) = capsys.readouterr().err.splitlines()
    assert message in complaint


@pytest.mark.parametrize("line", ["call --turn hunter2", "demo --turn me:hunter2@host"])
def test_a_relay_password_is_never_echoed(settings_of, capsys, line):
    assert settings_of(line) is None
    assert "hunter2" not in capsys.readouterr().err


@pytest.mark.parametrize("line", [line for each in COMMANDS.values() for line in each.examples])
def test_the_examples_in_the_help_are_valid(settings_of, capsys, line):
    settings_of(line)
    assert capsys.readouterr().err == ""


def test_help_is_grouped_and_loads_nothing_heavy():
    heavy = {"av", "aiortc", "numpy", "cv2", "asyncio", "codec_ext", "protocol"}
    command = [sys.executable, "-X", "importtime", "-m", "backcloth", "demo", "--help"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert not heavy & {line.split()[-1] for line in done.stderr.splitlines()}
    assert all(text in done.stdout for text in ("\npicture:", "\nline:", "\nexamples:", *CODERS))


def test_the_version(monkeypatch, capsys):
    monkeypatch.setattr("importlib.metadata.version", {"backcloth": "1.2.3"}.get)
    with pytest.raises(SystemExit, match="0"):
        cli.main(["--version"])
    assert capsys.readouterr().out == "backcloth 1.2.3\n"


def test_presets_are_listed_and_printed(capsys):
    assert cli.main(["presets"]) == 0
    listed = {line.split()[0] for line in capsys.readouterr().out.splitlines() if line}
    assert {"64k", "384k", "t1", "satellite", "radio", "lan"} <= listed
    assert cli.main(["presets", "T1"]) == 0
    assert 'rate = "1544k"' in capsys.readouterr().out


def test_the_manual_has_every_flag():
    manual = (ROOT / "docs" / "usage.md").read_text("utf-8")
    assert [name for name in OPTIONS if f"`--{name}" not in manual] == []
