"""The OpenCV window itself: its size, its keys and its closing."""

import math
import sys
from collections.abc import Callable

import cv2

from backcloth.window.canvas import Canvas
from backcloth.window.handle import QUIT
from backcloth.window.mailbox import Mailbox
from codec_ext.geometry import Size

_PATIENCE_S = 0.05  # the longest that a key waits while no pictures come
_ESCAPE = 27
_SMALLEST = (160, 120)


def run_window(title: str, inbox: Mailbox, report_key: Callable[[str], None]) -> None:
    """Show the news until the inbox or the window is closed."""
    cv2.setNumThreads(0)  # the other core is the coder's
    # The canvas is painted at the window's own size, so that text is sharp and Qt scales nothing.
    cv2.namedWindow(title, cv2.WINDOW_NORMAL | cv2.WINDOW_FREERATIO | cv2.WINDOW_GUI_NORMAL)
    canvas = Canvas()
    asked = (0, 0)
    while not inbox.closed:
        canvas.take(inbox.take(_PATIENCE_S))
        size = _size_of(title)
        if size is None:
            report_key(QUIT)
            return
        natural = canvas.natural_size()
        if sys.platform == "darwin":
            # OpenCV gives the image's size for the window's, and Cocoa scales the one to the other.
            # The user may have sized the window, so it is left alone until the shape changes.
            size, resize = natural, not _same_shape(asked, natural)
        else:
            resize = natural != asked and asked in (size, (0, 0))  # and so not sized by the user
        if resize:
            cv2.resizeWindow(title, *natural)
            size = asked = natural
        if (image := canvas.paint(*map(max, size, _SMALLEST))) is not None:
            cv2.imshow(title, image)
        code = cv2.waitKey(1)
        if code == _ESCAPE:
            report_key(QUIT)
        elif ord(" ") <= code <= ord("~"):
            report_key(chr(code).lower())


def _same_shape(one: Size, other: Size) -> bool:
    return one[1] > 0 and math.isclose(one[0] / one[1], other[0] / other[1], rel_tol=0.1)


def _size_of(title: str) -> Size | None:
    """Return the room for the canvas, or None once the user has closed the window."""
    try:
        # A Mac's window has no close button, and is invisible while it is minimised or hidden.
        if sys.platform != "darwin" and cv2.getWindowProperty(title, cv2.WND_PROP_VISIBLE) == 0:
            return None
        _, _, width, height = cv2.getWindowImageRect(title)
    except cv2.error:
        return None
    return (width, height) if width >= 0 else None
