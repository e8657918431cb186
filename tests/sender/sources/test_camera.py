"""The camera is played by a stand-in for OpenCV's capture, and its device by a plain file."""

import errno
import os
import queue
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from backcloth.endpoints import source_for
from backcloth.settings.model import Settings
from sender.errors import SourceError
from sender.sources import camera, camera_device, camera_faults
from sender.sources.camera import CameraSource

cv2 = pytest.importorskip("cv2", exc_type=ImportError)
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's device files")


class Webcam:
    """Gives 320x240 whatever is asked, and one image for each level that is fed to it."""

    def __init__(self, device):
        self.device, self.busy = device, False
        self.asked, self.levels = {}, queue.Queue()
        self.isOpened, self.set = device.exists, self.asked.__setitem__
        self.get, self.release = lambda _: 1000, lambda: None
        device.touch()

    def feed(self, *levels):
        for level in levels:
            self.levels.put(level)

    def read(self):
        if self.busy or not self.device.exists() or (level := self.levels.get(timeout=30)) is None:
            return False, None
        return True, np.full((240, 320, 3), level, np.uint8)


@pytest.fixture
def webcam(tmp_path, monkeypatch):
    webcam = Webcam(tmp_path / "video0")
    monkeypatch.setattr(camera_faults, "DEVICES", tmp_path)
    monkeypatch.setattr(cv2, "VideoCapture", lambda *_: webcam)
    monkeypatch.setattr(camera, "_RETRY_S", 0.02)
    yield webcam
    webcam.feed(None)


def wait_until(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def keep_feeding(webcam, level, until):
    """A single picture might be left out, for coming too soon after the one before."""
    wait_until(lambda: webcam.feed(level) or until())


def test_a_slow_reader_gets_only_the_newest_picture_at_the_size_granted(webcam):
    webcam.feed(0, 0, 0, 255)
    with CameraSource("0", (1280, 720), 1e9, None, waits=False) as source:
        assert (source.width, source.height) == (320, 240)
        assert webcam.asked[cv2.CAP_PROP_FOURCC] == cv2.VideoWriter.fourcc(*"MJPG")
        keep_feeding(webcam, 255, until=lambda: source._newest and source._newest[0].max() == 255)
        source.fit_in((160, 160))
        picture = next(source.frames()).picture
    assert picture.shape == (180, 160)
    assert picture[0, 0] == 235


def test_an_unplugged_camera_is_named_and_comes_back(webcam, caplog):
    webcam.feed(0)
    with CameraSource("0", (320, 240), 30, None, waits=False) as source:
        levels = (frame.picture[0, 0] for frame in source.frames())
        wait_until(lambda: next(levels) == 16)
        webcam.device.unlink()
        webcam.feed(None)
        wait_until(lambda: "camera 0 was unplugged" in caplog.text and next(levels) == 128)
        webcam.device.touch()
        keep_feeding(webcam, 255, until=lambda: next(levels) == 235)
    assert caplog.text.count("unplugged") == caplog.text.count("works again") == 1


def test_a_call_waits_for_a_busy_camera_and_names_who_has_it(webcam, caplog):
    webcam.busy = True
    with (
        webcam.device.open() as device,
        subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=device) as holder,
    ):
        wait_until(lambda: Path(f"/proc/{holder.pid}/comm").read_text() == "cat\n")
        with source_for(Settings("call")) as source:
            assert f"camera 0 is busy: cat (process {holder.pid}) is using it" in caplog.text
            assert next(source.frames()).picture.shape == (720, 640)


def test_a_demo_shows_the_scene_instead_of_a_forbidden_camera(webcam, monkeypatch, caplog):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    webcam.busy = True
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        source = source_for(Settings("demo", size=(64, 48)))
    assert source.name == "the built-in scene"
    assert "camera 0 is forbidden" in caplog.text


def test_with_no_camera_the_scene_stands_in_unless_one_was_named(webcam, caplog):
    webcam.device.unlink()
    assert source_for(Settings("demo", size=(64, 48))).name == "the built-in scene"
    assert "no camera was found" in caplog.text
    with pytest.raises(SourceError, match="there is no camera 0"):
        source_for(Settings("demo", source="0"))


def test_cameras_are_listed_without_their_metadata_nodes(webcam, tmp_path, monkeypatch):
    monkeypatch.setattr(camera_device, "_LINUX_CAMERAS", tmp_path / "sys")
    for number in (0, 1):
        (node := tmp_path / "sys" / f"video{number}").mkdir(parents=True)
        (node / "name").write_text("Lid camera\n")
        (node / "index").write_text(f"{number}\n")
    webcam.feed(0)
    assert camera_device.describe_cameras() == ["0   Lid camera (320x240 at 1000 fps)"]
