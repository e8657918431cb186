"""The display process: pickled news comes in on stdin, and keys go out on stdout, one a line.

Nothing that it imports may import PyAV or aiortc. It ends when stdin does.
"""

import contextlib
import ctypes
import os
import pickle
import signal
import sys
import threading
from typing import NoReturn

from backcloth.window.handle import EXIT_EXPLAINED
from backcloth.window.mailbox import Mailbox

_REINSTALL = "pip install --force-reinstall opencv-python"


def main(title: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows sends Ctrl-C to the whole console
    _prefer_system_xlib_bridge()
    if reason := _unusable_opencv():
        print(reason, file=sys.stderr, flush=True)
        _leave(EXIT_EXPLAINED)

    from backcloth.window.toplevel import run_window

    # Only now: unpickling imports NumPy too, and two threads that do so at once both fail.
    inbox = Mailbox()
    threading.Thread(target=_read_news, args=(inbox,), daemon=True).start()
    with contextlib.suppress(BrokenPipeError):
        run_window(title, inbox, lambda key: print(key, flush=True))
    _leave(0)


def _prefer_system_xlib_bridge() -> None:
    """Load the libX11-xcb that matches the system's libX11, ahead of the one in OpenCV's wheel.

    The wheel's copy has an older idea of Xlib's private structure, so Xlib never learns that Qt
    reads the events, and swallows some: a key, or the one without which nothing is ever painted.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            ctypes.CDLL("libX11-xcb.so.1", ctypes.RTLD_GLOBAL)


def _unusable_opencv() -> str | None:
    try:
        import cv2
    except ImportError as error:
        if "cannot open shared object file" in str(error):
            return f"OpenCV lacks a library (on Debian: apt install libgl1 libglib2.0-0): {error}"
        return f"OpenCV cannot be loaded: {error}"
    if not hasattr(cv2, "FontFace"):
        return f"OpenCV {cv2.__version__} is older than 5 ({_REINSTALL})"
    if not cv2.currentUIFramework():
        return f"this OpenCV is headless (pip uninstall opencv-python-headless, then {_REINSTALL})"
    return None


def _read_news(inbox: Mailbox) -> None:
    with contextlib.suppress(EOFError, pickle.UnpicklingError):  # the caller has left, or died
        while True:
            inbox.put(pickle.load(sys.stdin.buffer))
    inbox.close()


def _leave(status: int) -> NoReturn:
    # An orderly exit aborts while another thread is reading stdin, and nothing here needs one.
    os._exit(status)


if __name__ == "__main__":
    main(sys.argv[1])
