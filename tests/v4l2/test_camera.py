"""The camera against vivid, the kernel's own test driver."""

import json
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from backcloth.cli import main
from codec_ext.picture import planes_of
from sender.errors import SourceError
from sender.sources.camera import CameraSource
from sender.sources.camera.device import describe_cameras

# One webcam, with a node for metadata and one for output beside it.
WEBCAM = ("num_inputs=1", "input_types=0", "node_types=0x20101", "meta_cap_nr=0", "vid_out_nr=1")

# Y, Cb and Cr of the 100% colour bars in ITU-R BT.601, from white to black
BARS = [
    (235, 128, 128),
    (210, 16, 146),
    (170, 166, 16),
    (145, 54, 34),
    (106, 202, 222),
    (81, 90, 240),
    (41, 240, 110),
    (16, 128, 128),
]


@pytest.fixture(autouse=True)
def camera_2(modprobe):
    modprobe("vivid", *WEBCAM, "vid_cap_nr=2")


def control(setting):
    subprocess.run(["v4l2-ctl", "--device=2", f"--set-ctrl={setting}"], check=True)


def open_camera(name=None, size=(320, 180), waits=False):
    return CameraSource(name, size, 5, None, waits)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_grey(frame):
    return (frame.picture == 128).all()


def test_only_the_camera_is_listed():
    (line,) = describe_cameras()
    assert line.startswith("2   vivid-000-vid-cap (640x480 at ")


def test_the_real_camera_is_chosen_over_a_virtual_one_before_it(modprobe):
    subprocess.run(["rmmod", "vivid"], check=True)
    modprobe("v4l2loopback", "video_nr=3", "card_label=Studio")
    subprocess.run(["modprobe", "vivid", *WEBCAM, "vid_cap_nr=5"], check=True)
    with open_camera() as camera:
        assert camera.name == "camera 5"


@pytest.mark.parametrize(
    ("asked", "given"),
    [((160, 120), (160, 90)), ((640, 480), (640, 480)), ((1280, 720), (1280, 720))],
)
def test_the_size_is_the_nearest_that_the_camera_has_and_the_colours_are_true(asked, given):
    control("test_pattern=1,osd_text_mode=2")  # the bars, and no text
    with open_camera("/dev/video2", asked) as camera:
        assert (camera.width, camera.height) == given
        planes = planes_of(next(camera.frames()).picture)
    middles = [
        plane[len(plane) // 2, plane.shape[1] * np.arange(1, 16, 2) // 16] for plane in planes
    ]
    assert np.abs(np.transpose(middles).astype(int) - BARS).max() <= 2


def test_a_busy_camera_is_named_and_waited_for(caplog):
    reader = ["v4l2-ctl", "--device=2", "--stream-mmap"]
    with subprocess.Popen(reader, stderr=subprocess.PIPE) as holder:
        holder.stderr.read(1)  # it prints a mark for each frame
        try:
            with pytest.raises(SourceError, match=rf"busy: v4l2-ctl \(process {holder.pid}\)"):
                open_camera()
            camera = open_camera(waits=True)
        finally:
            holder.kill()
    with camera:
        wait_until(lambda: "camera 2 works again" in caplog.text)
        assert not is_grey(next(camera.frames()))


def test_a_camera_that_drops_off_the_bus_for_a_moment_is_reported(caplog):
    """vivid is back as soon as its last user has closed it."""
    with open_camera() as camera:
        control("disconnect=1")
        wait_until(lambda: "camera 2 works again" in caplog.text)
        assert "camera 2 was unplugged" in caplog.text
        assert not is_grey(next(camera.frames()))


def test_an_unplugged_camera_is_found_again_under_another_number(caplog):
    with open_camera("2") as camera:
        frames = camera.frames()
        Path("/sys/bus/platform/drivers/vivid/unbind").write_text("vivid.0")
        wait_until(lambda: "camera 2 was unplugged" in caplog.text and is_grey(next(frames)))
        subprocess.run(["rmmod", "vivid"], check=True)
        subprocess.run(["modprobe", "vivid", *WEBCAM, "vid_cap_nr=7"], check=True)
        wait_until(lambda: not is_grey(next(frames)))
    assert "camera 2 works again" in caplog.text


def test_the_demo_finds_the_camera_and_shows_it(tmp_path, caplog):
    stats = tmp_path / "stats.json"
    flags = f"--size 160x120 --fps 5 --duration 6s --no-window --no-audio --stats {stats}"
    assert main(["demo", *flags.split()]) == 0
    assert "scene" not in caplog.text
    assert json.loads(stats.read_text())["frames_shown"] > 0
