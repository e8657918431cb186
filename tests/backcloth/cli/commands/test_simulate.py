import json
import os
import signal
from pathlib import Path

import av
import numpy as np
import pytest

from backcloth import cli
from backcloth.core.quality import psnr
from backcloth.report.trace import Trace
from receiver.recording import Recorder
from sender.sources.file import FileSource
from sender.sources.scene.source import SceneSource
from sender.sources.source import Sound

SCENE = "--size 96x64 --fps 20 --duration 2s"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulate(flags, status=0):
    assert cli.main(f"simulate --stats stats.json {flags}".split()) == status
    return json.loads(Path("stats.json").read_text())


def pictures_in(name):
    with av.open(name) as container:
        return [frame.to_ndarray() for frame in container.decode(video=0)]


def test_the_recording_has_one_picture_for_each_frame_and_bears_out_the_figures(capsys):
    stats = simulate(f"{SCENE} --outage 0s+0.4s --outage 1s+0.5s --record out.y4m")
    sources = [frame.picture for frame in SceneSource((96, 64), 20, 2).frames()]
    recorded = pictures_in("out.y4m")
    assert len(recorded) == stats["frames_captured"] == 40
    assert (recorded[0] == 128).all()
    assert np.array_equal(recorded[22], recorded[21])
    assert psnr(sources[-1], recorded[-1]) > 30
    assert np.mean(list(map(psnr, sources, recorded))) == pytest.approx(stats["psnr_db"], abs=1e-3)
    assert f"{stats['frames_shown']} of 40 shown" in capsys.readouterr().out


def test_the_statistics_keep_the_keys_of_the_first_release():
    """Scripts read these. Keys may be added, but none renamed, dropped or given another type."""
    stats = simulate(SCENE)
    counts = ("frames_captured", "frames_shown", "longest_freeze_ms", "parity_mismatches")
    assert all(type(stats[key]) is int for key in (*counts, "refreshes"))
    assert all(type(stats[key]) is float for key in ("line_kbps", "background_share", "psnr_db"))
    assert stats["in_sync"] is True
    assert {"p50", "p95", "max"} <= stats["latency_ms"].keys()
    assert {"normal", "subsample", "field_drop", "skip"} <= stats["modes"].keys()


def test_the_seed_alone_decides_the_result():
    first, again, other = (simulate(f"{SCENE} --loss 20% --seed {seed}") for seed in (1, 1, 2))
    assert first == again != other


def test_a_file_s_sound_crosses_the_line_and_is_recorded():
    tone = (8000 * np.sin(np.arange(48_000) * 2 * np.pi / 96)).astype(np.int16)
    with Recorder(Path("in.mkv"), sound=True, exact=True) as recorder:
        for frame in SceneSource((96, 64), 20, 2).frames():
            recorder.add_picture(frame.picture, frame.time_s)
        recorder.add_sound(tone, 0.5)
    simulate("--source in.mkv --delay 50ms --record out.mp4")
    blocks = [item for item in FileSource("out.mp4", sound=True) if isinstance(item, Sound)]
    loud_s = [block.time_s for block in blocks if block.samples.std() > 2000]
    assert (loud_s[0], loud_s[-1]) == pytest.approx((0.5, 1.48), abs=0.041)
    simulate("--source in.mkv --no-audio --record out.mp4")
    assert not FileSource("out.mp4", sound=True).has_sound


def test_ctrl_c_leaves_whole_files(monkeypatch):
    add = Trace.add

    def interrupt(trace, result):
        add(trace, result)
        if result.time_s == 0.5:
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(Trace, "add", interrupt)
    stats = simulate("--size 96x64 --duration 1h --record out.mp4 --report out.html", status=130)
    assert 15 < len(pictures_in("out.mp4")) == stats["frames_captured"] < 60
    assert "</html>" in Path("out.html").read_text("utf-8")


def test_a_sweep_has_a_run_for_each_value():
    stats = simulate(f"{SCENE} --sweep delay=0,200ms")
    near, far = stats["runs"]
    assert (stats["sweep"], near["value"], far["value"]) == ("delay", 0, 0.2)
    # The wait in the buffer differs too, since a long path gets repairs unasked.
    assert far["latency_ms"]["p50"] - near["latency_ms"]["p50"] == pytest.approx(200, abs=50)


def test_a_line_that_carries_nothing_still_gets_its_summary(capsys):
    assert simulate(f"{SCENE} --loss 100%")["frames_shown"] == 0
    assert "0 of 40 shown" in capsys.readouterr().out


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_sweep_refuses_a_source_that_can_be_read_only_once(capsys):
    os.mkfifo("pipe")
    assert cli.main(["simulate", "--source", "pipe", "--sweep", "loss=0,5%"]) == 1
    assert "is a pipe" in capsys.readouterr().err
