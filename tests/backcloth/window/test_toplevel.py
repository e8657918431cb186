"""The window on macOS and Windows, as modules/highgui/src of opencv-python 5.1.0.95 has it."""

import sys

import pytest

from backcloth.window.mailbox import Mailbox
from backcloth.window.view import Layout, Pane, View
from codec_ext.picture import grey_picture

cv2 = pytest.importorskip("cv2", exc_type=ImportError)
toplevel = pytest.importorskip("backcloth.window.toplevel")


class Window:
    """Runs the real loop. Each of the user's `deeds` is done in one wait for a key."""

    def __init__(self):
        self.size = self.image_size = (0, 0)
        self.minimised = self.closed = False
        self.inbox, self.keys = Mailbox(), []

    def run(self, *deeds):
        self.deeds = list(deeds)
        self.receive(640, 480)
        toplevel.run_window("Trial", self.inbox, self.keys.append)

    def receive(self, width, height):
        self.inbox.put({Pane.RECEIVED: grey_picture(width, height)})

    def namedWindow(self, *_):
        pass

    def resizeWindow(self, _, *size):
        self.size = size

    def imshow(self, _, image):
        self.image_size = image.shape[1::-1]

    def waitKey(self, _):
        if self.deeds:
            self.deeds.pop(0)()
        else:
            self.inbox.close()
        return -1

    def does(self, **changes):
        return lambda: vars(self).update(changes)


class Cocoa(Window):
    """window_cocoa.mm: `cvGetPropVisible_COCOA` and `cvGetWindowRect_COCOA`."""

    def getWindowProperty(self, *_):
        return float(not self.minimised)

    def getWindowImageRect(self, _):
        return 0, 0, *self.image_size


class Win32(Window):
    """window_w32.cpp: `cvGetPropVisible_W32` and `cvGetWindowRect_W32`."""

    def getWindowProperty(self, *_):
        return float(not self.closed)

    def getWindowImageRect(self, _):
        return 0, 0, *((0, 0) if self.minimised else self.size)


@pytest.fixture(params=["darwin", "win32"])
def window(request, monkeypatch):
    window = Cocoa() if request.param == "darwin" else Win32()
    monkeypatch.setattr(sys, "platform", request.param)
    for name in dir(window):
        if not name.startswith("_") and hasattr(cv2, name):
            monkeypatch.setattr(cv2, name, getattr(window, name))
    return window


def test_a_minimised_window_does_not_hang_up(window):
    window.run(window.does(minimised=True), window.does(), window.does(minimised=False))
    assert window.keys == window.deeds == []
    assert window.image_size == window.size > (0, 0)


def test_the_users_size_outlasts_a_change_of_resolution(window):
    window.run(window.does(size=(1000, 900)), lambda: window.receive(800, 600))
    assert window.size == (1000, 900)


def test_the_window_follows_a_change_of_layout(window):
    window.run(lambda: window.inbox.put({View: View(Layout.DEMO.value)}))
    assert window.size[0] > 3 * window.size[1]


@pytest.mark.parametrize("window", ["win32"], indirect=True)
def test_closing_the_window_hangs_up(window):
    window.run(window.does(closed=True))
    assert window.keys == ["q"]
