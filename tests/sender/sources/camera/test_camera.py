import errno
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import cv2
import pytest

from backcloth.endpoints import source_for
from backcloth.settings.model import Settings
from sender.errors import SourceError
from sender.sources.camera import CameraSource, NoSuchCamera, device, opencv, source

UNDECIDED, RESTRICTED, DENIED, AUTHORISED = range(4)
BLACK, GREY, WHITE = 16, 128, 235


def on(*systems):
    return pytest.mark.parametrize("computer", systems, indirect=True)


everywhere = on("linux", "darwin", "darwin 14", "win32")
where_listed = on("linux", "darwin", "win32")
on_macs = on("darwin", "darwin 14")


def open_camera(name=None, size=(320, 240), waits=False):
    return CameraSource(name, size, 30, None, waits)


def levels_of(camera):
    return (frame.picture[0, 0] for frame in camera.frames())


def wait_until(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_slow_reader_gets_only_the_newest_picture_at_the_size_granted(computer):
    webcam = computer.plug(0, "Lid")
    with open_camera("0", (1280, 720)) as camera:
        assert (camera.width, camera.height) == (320, 240)
        assert webcam.asked[0] == (cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
        webcam.level = 255
        wait_until(lambda: camera._newest and camera._newest[0].max() == 255)
        picture = next(camera.frames()).picture
    assert picture.shape == (360, 320)
    assert picture[0, 0] == WHITE


def test_a_camera_that_ignores_the_size_is_scaled_down(computer):
    computer.plug(0, "Lid")
    with open_camera(size=(160, 160)) as camera:
        assert next(camera.frames()).picture.shape == (180, 160)


@everywhere
def test_an_unplugged_camera_is_named_and_comes_back(computer, caplog, monkeypatch, capfd):
    if not hasattr(cv2.videoio_registry, "enumerateDevices"):  # only reopening tells
        monkeypatch.setattr(source, "_STALL_S", 0.2)
    computer.plug(0, "Lid")
    with open_camera("0") as camera:
        levels = levels_of(camera)
        wait_until(lambda: next(levels) == BLACK)
        computer.unplug(0)
        wait_until(lambda: "camera 0 was unplugged" in caplog.text and next(levels) == GREY)
        computer.plug(0, "Lid", level=255)
        wait_until(lambda: next(levels) == WHITE)
    assert caplog.text.count("unplugged") == 1
    assert caplog.messages[-1] == "camera 0 works again"
    assert "OpenCV" not in capfd.readouterr().err


@where_listed
def test_a_camera_is_followed_to_its_new_number_and_no_other_stands_in(computer, caplog):
    computer.plug(0, "Door")
    bedroom = computer.plug(1, "Bedroom")
    with open_camera("0") as camera:
        computer.unplug(0)
        wait_until(lambda: "unplugged" in caplog.text)
        time.sleep(0.1)
        computer.plug(2, "Door", level=255)
        assert WHITE in levels_of(camera)
    assert bedroom.opened == 0


@everywhere
def test_a_few_failed_reads_hold_the_picture_and_leave_the_camera_open(computer, caplog):
    webcam = computer.plug(0, "Lid")
    with open_camera() as camera:
        levels = levels_of(camera)
        for _ in range(20):
            webcam.script.put(None)
        webcam.level = 255
        assert next(level for level in levels if level != BLACK) == WHITE
    assert (webcam.opened, caplog.text) == (1, "")


@pytest.mark.parametrize("read", ["fails", "blocks"])
def test_a_long_stall_is_reported_and_shown_as_grey(computer, caplog, monkeypatch, read):
    monkeypatch.setattr(source, "_STALL_S", 0.2)
    webcam = computer.plug(0, "Lid")
    with open_camera() as camera:
        levels = levels_of(camera)
        webcam.busy = True
        if read == "blocks":
            webcam.flowing.clear()
        wait_until(lambda: next(levels) == GREY and "camera 0 gives no picture" in caplog.text)
        webcam.busy = False
        webcam.flowing.set()
        wait_until(lambda: next(levels) == BLACK and "works again" in caplog.text)


@pytest.mark.parametrize(
    ("computer", "labels", "chosen"),
    [
        ("linux", {0: "Dummy video device (0x0000)", 2: "Integrated Camera"}, "camera 2"),
        ("linux", {4: "OBS Virtual Camera"}, "camera 4"),
        ("darwin", {0: "Ann's iPhone Camera", 1: "Capture", 2: "FaceTime HD Camera"}, "camera 2"),
        ("darwin", {0: "OBS Virtual Camera", 1: "Studio Display Camera"}, "camera 1"),
        ("win32", {0: "Integrated IR Camera", 1: "Integrated Camera"}, "camera 1"),
    ],
    indirect=["computer"],
)
def test_with_none_named_the_real_camera_is_chosen(computer, labels, chosen):
    for number, label in labels.items():
        computer.plug(number, label)
    with open_camera() as camera:
        assert camera.name == chosen


@everywhere
def test_with_none_named_a_camera_that_gives_nothing_is_passed_over(computer):
    computer.plug(0, "Lid", level=None)
    computer.plug(1, "Desk")
    with open_camera() as camera:
        assert camera.name == "camera 1"


def test_a_call_waits_for_a_busy_camera_and_names_who_has_it(computer, caplog):
    computer.plug(0, "Lid", busy=True)
    computer.plug(2, "Lid IR camera")
    with (
        (computer.folder / "video0").open() as node,
        subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=node) as holder,
    ):
        wait_until(lambda: Path(f"/proc/{holder.pid}/comm").read_text() == "cat\n")
        with source_for(Settings("call", size=(640, 480))) as camera:
            assert f"camera 0 is busy: cat (process {holder.pid}) is using it" in caplog.text
            assert next(camera.frames()).picture.shape == (720, 640)


def test_a_demo_shows_the_scene_instead_of_a_forbidden_camera(computer, monkeypatch, caplog):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    computer.plug(0, "Lid", busy=True)
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        scene = source_for(Settings("demo", size=(64, 48)))
    assert scene.name == "the built-in scene"
    assert "camera 0 is forbidden" in caplog.text


@everywhere
def test_with_no_camera_the_scene_stands_in_unless_one_was_named(computer, caplog):
    assert source_for(Settings("call", size=(64, 48))).name == "the built-in scene"
    assert "no camera was found" in caplog.text
    with pytest.raises(NoSuchCamera, match="there is no camera 0"):
        source_for(Settings("demo", source="0"))


@on_macs
@pytest.mark.parametrize("patience_s", [20, 0], ids=["in time", "late"])
def test_the_first_demo_on_a_mac_gets_the_camera_once_it_is_allowed(
    computer, patience_s, monkeypatch, caplog, capfd
):
    monkeypatch.setattr(source, "_ANSWER_S", patience_s)
    computer.plug(0, "FaceTime HD Camera", level=255)
    computer.permission = UNDECIDED

    def allow():
        wait_until(lambda: "macOS is asking" in caplog.text)
        time.sleep(0.1)
        computer.permission = AUTHORISED

    threading.Thread(target=allow).start()
    with source_for(Settings("demo")) as camera:
        assert camera.name == "camera 0"
        assert WHITE in levels_of(camera)
    assert computer.asked_on_main_thread
    assert "OpenCV" not in capfd.readouterr().err


@on_macs
@pytest.mark.parametrize("permission", [DENIED, RESTRICTED])
def test_a_mac_that_forbids_the_camera_is_not_waited_for(computer, permission):
    computer.plug(0, "FaceTime HD Camera")
    computer.permission = permission
    with pytest.raises(SourceError, match="allow this terminal in System Settings"):
        open_camera()


def test_a_mac_hides_the_warning_of_two_libavdevices_and_nothing_else(monkeypatch, capfd):
    def load(_):
        os.write(2, b"objc[7]: Class AVFFrameReceiver is implemented in both a and b.\nother\n")

    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(opencv.importlib, "import_module", load)
    opencv.opencv.__wrapped__()
    assert capfd.readouterr().err == "other\n"


@on("win32")
def test_windows_is_asked_for_no_more_than_it_must_and_a_slow_start_is_told(
    computer, monkeypatch, caplog
):
    def open_slowly(*address):
        wait_until(lambda: "camera 0 is slow to open" in caplog.text)
        return computer.open(*address)

    webcam = computer.plug(0, "Lid")
    monkeypatch.setattr(device, "_SLOW_S", 0.01)
    monkeypatch.setattr(cv2, "VideoCapture", open_slowly)
    open_camera().close()
    assert webcam.asked == []
    open_camera(size=(1280, 720)).close()
    assert webcam.asked == [(cv2.CAP_PROP_FRAME_WIDTH, 1280), (cv2.CAP_PROP_FRAME_HEIGHT, 720)]
    assert os.environ["OPENCV_VIDEOIO_MSMF_ENABLE_HW_TRANSFORMS"] == "0"


@on("win32")
def test_windows_lists_each_camera_once_and_opens_a_virtual_one_by_directshow(computer):
    computer.plug(0, "OBS Virtual Camera", directshow_only=True, level=255)
    computer.plug(1, "Lid")
    assert device.describe_cameras() == [
        "0   Lid (320x240 at 30 fps)",
        "1   OBS Virtual Camera (320x240 at 30 fps)",
    ]
    with open_camera("1") as camera:
        assert next(levels_of(camera)) == WHITE


@on("darwin 14")
def test_an_opencv_that_cannot_list_cameras_has_them_tried(computer):
    computer.plug(0, "Lid")
    assert device.describe_cameras() == ["0   camera (320x240 at 30 fps)"]


def test_cameras_are_listed_without_their_metadata_nodes(computer):
    computer.plug(0, "Lid camera")
    computer.add_node(1, "Lid camera", index=1)
    assert device.describe_cameras() == ["0   Lid camera (320x240 at 30 fps)"]
