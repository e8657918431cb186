"""The real display process, on a virtual X server."""

import ctypes
import ctypes.util
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import av  # noqa: F401 (with it loaded, a window in this process would hang)
import numpy as np
import pytest
from PIL import Image, ImageGrab

from backcloth.window.display import Display
from backcloth.window.view import Layout, Overlay, Pane

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs X11")

WHITE = np.vstack([np.full((480, 640), 235), np.full((240, 640), 128)]).astype(np.uint8)
GREY = np.full((720, 640), 128, np.uint8)


@pytest.fixture
def screen(monkeypatch):
    """An X server with the pointer, and so the keyboard's focus, where the window will be."""
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("needs Xvfb and xdotool")
    command = "Xvfb -displayfd 1 -noreset -nolisten tcp -screen 0 800x700x24"
    with subprocess.Popen(command.split(), stdout=subprocess.PIPE, text=True) as server:
        monkeypatch.setenv("DISPLAY", f":{server.stdout.readline().strip()}")
        xdotool("mousemove", "50", "50")
        yield server
        server.terminate()


def xdotool(*arguments):
    return subprocess.check_output(["xdotool", *arguments], text=True, timeout=30)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


def wait_for_brightness(display, level):
    def reached():
        assert display.keys() == []
        display.show(Pane.RECEIVED, WHITE)
        if display.wants(Pane.BACKGROUND):
            display.show(Pane.BACKGROUND, GREY)
        return ImageGrab.grab(xdisplay=os.environ["DISPLAY"]).getpixel((600, 400))[1] == level

    wait_for(reached)


def wait_for_status_line(display, capsys):
    """Return all that was printed before it."""
    printed = []

    def appeared():
        display.show(Pane.RECEIVED, WHITE)
        display.update(Overlay(mode="normal"))
        printed.extend(capsys.readouterr().err.splitlines())
        return "normal" in printed

    wait_for(appeared)
    return printed[:-1]


def click_close_button(window):
    """Send what a window manager would: there is none here."""
    x11 = ctypes.CDLL(ctypes.util.find_library("X11"))
    x11.XOpenDisplay.restype = ctypes.c_void_p
    server = ctypes.c_void_p(x11.XOpenDisplay(None))
    protocols, delete = (
        x11.XInternAtom(server, n, 0) for n in (b"WM_PROTOCOLS", b"WM_DELETE_WINDOW")
    )
    client_message = (ctypes.c_long * 24)(33, 0, 1, 0, window, protocols, 32, delete)
    x11.XSendEvent(server, ctypes.c_long(window), 0, ctypes.c_long(0), client_message)
    x11.XCloseDisplay(server)


def test_the_window_shows_pictures_obeys_its_keys_and_hands_over_the_rest(screen):
    with Display("Trial", keys={"m": "mute"}) as display:
        wait_for_brightness(display, 255)
        loaded = Path(f"/proc/{display._window._process.pid}/maps").read_text()
        assert "/cv2/" in loaded
        assert "/av/" not in loaded

        assert not display.wants(Pane.BACKGROUND)
        xdotool("key", "b")
        wait_for_brightness(display, 130)
        xdotool("key", "o")
        wait_for_brightness(display, 255)
        assert display.wants(Pane.ORIGINS)

        for key, handed_over in [("m", "m"), ("M", "m"), ("plus", "+"), ("Escape", "q")]:
            xdotool("key", key)
            assert wait_for(display.keys) == [handed_over]

        click_close_button(int(xdotool("search", "--onlyvisible", "--name", "^Trial$")))
        assert wait_for(display.keys) == ["q"]


def test_qt_claims_the_events_through_the_systems_library(screen, monkeypatch, tmp_path):
    """Through the copy in OpenCV's wheel, about one window in a hundred stays blank."""
    monkeypatch.setenv("LD_DEBUG", "bindings")
    monkeypatch.setenv("LD_DEBUG_OUTPUT", str(tmp_path / "bindings"))
    with Display("Trial") as display:
        wait_for_brightness(display, 255)
        log = tmp_path / f"bindings.{display._window._process.pid}"
    (library,) = set(re.findall(r" to (\S+) .*`XSetEventQueueOwner'", log.read_text()))
    assert Path(library).name == "libX11-xcb.so.1"


def test_a_frozen_window_holds_up_nothing_and_is_ended(screen):
    with Display("Trial", Layout.DEMO) as display:
        process = display._window._process
        process.send_signal(signal.SIGSTOP)
        for _ in range(1000):  # far more than the pipe holds
            display.show(Pane.RECEIVED, WHITE.copy())
    assert process.poll() == -signal.SIGKILL


def test_the_call_outlives_its_x_server(screen, capsys):
    with Display("Trial") as display:
        wait_for_brightness(display, 255)
        screen.terminate()
        (message,) = wait_for_status_line(display, capsys)
    assert message.startswith("No window: the display process ended")


@pytest.mark.parametrize(
    ("variables", "opencv", "cause"),
    [
        ({}, None, "there is no display"),
        ({"WAYLAND_DISPLAY": "wayland-0"}, None, "XWayland"),
        ({"DISPLAY": ":31999"}, None, "the display :31999 does not answer"),
        (
            {"DISPLAY": ":31999"},
            "raise ImportError('libGL.so.1: cannot open shared object file')",
            "apt install libgl1",
        ),
        (
            {"DISPLAY": ":31999"},
            "FontFace = object\ndef currentUIFramework(): return ''",
            "pip uninstall opencv-python-headless",
        ),
    ],
    ids=["no display", "wayland alone", "dead display", "no libGL", "headless wheel"],
)
def test_without_a_window_one_line_says_why(
    variables, opencv, cause, monkeypatch, tmp_path, capsys
):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    if opencv:
        (tmp_path / "cv2.py").write_text(opencv)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with Display("Trial") as display:
        (message,) = wait_for_status_line(display, capsys)
    assert cause in message


def test_the_callers_side_needs_no_opencv():
    code = "import sys, backcloth.window.display; sys.exit('cv2' in sys.modules)"
    assert subprocess.call([sys.executable, "-c", code], cwd=Path(__file__).parents[3]) == 0


@pytest.fixture
def weston(monkeypatch, tmp_path):
    """A Wayland desktop with XWayland, as GNOME and KDE have. Returns what takes a screenshot."""
    if not (shutil.which("weston") and shutil.which("Xwayland")):
        pytest.skip("needs weston and xwayland")

    def screenshot():
        subprocess.run(["weston-screenshooter"], cwd=tmp_path, check=True, timeout=30)
        with Image.open(next(tmp_path.glob("*.png"))) as image:
            pixels = np.asarray(image.convert("L"))
        Path(image.filename).unlink()
        return pixels

    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    monkeypatch.setenv("WAYLAND_DISPLAY", "w")
    monkeypatch.setenv("XDG_SESSION_TYPE", "wayland")
    monkeypatch.setenv("QT_QPA_PLATFORM", "wayland")  # as some desktops set it
    Path("/tmp/.X11-unix").mkdir(exist_ok=True)
    log = tmp_path / "log"
    log.touch()
    command = "weston -B headless-backend.so -S w --use-pixman --xwayland --debug --no-config"
    with subprocess.Popen([*command.split(), "--height=800", f"--log={log}"]) as compositor:
        try:
            announced = wait_for(lambda: re.search(r"on display (:\d+)\n", log.read_text()))
            monkeypatch.setenv("DISPLAY", announced[1])
            yield screenshot
        finally:
            compositor.terminate()


@pytest.mark.slow
def test_the_window_shows_pictures_on_wayland(weston):
    def shown():
        assert display.keys() == []
        display.show(Pane.RECEIVED, WHITE)
        return np.count_nonzero(weston() == 255) > 100 * 100  # it may hang over the edge

    with Display("Trial") as display:
        wait_for(shown)
