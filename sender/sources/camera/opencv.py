"""Loads OpenCV, which is needed only when there is a camera, and keeps it quiet."""

import contextlib
import importlib
import os
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from typing import Any

from sender.errors import SourceError

_STDERR = 2
_NOISE = (b"OpenCV: ", b" is implemented in both ")


@cache
def opencv() -> Any:
    """Return the module `cv2`."""
    os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")  # our messages name the causes
    # With them, Windows can take many seconds to open a camera (OpenCV's issue 20327).
    os.environ.setdefault("OPENCV_VIDEOIO_MSMF_ENABLE_HW_TRANSFORMS", "0")
    try:
        # PyAV and OpenCV each bring a libavdevice, and macOS warns as the second is loaded.
        # The classes that it names belong to FFmpeg's own camera input, which is never used.
        with overheard():
            importlib.import_module("av")
            import cv2
    except ImportError as error:
        advice = " (on Debian: apt install libgl1 libglib2.0-0)" * (".so." in str(error))
        raise SourceError(f"cameras need OpenCV, which does not load{advice}: {error}") from None
    cv2.setNumThreads(1)
    return cv2


@contextlib.contextmanager
def overheard() -> Iterator[list[str]]:
    """On macOS, hold back what OpenCV prints meanwhile, and put its lines in the list at the end.

    Its camera code there writes straight to stderr, and gives the cause of a failure in no other
    way. What other threads print meanwhile is passed on.
    """
    lines: list[str] = []
    if sys.platform != "darwin":
        yield lines
    else:
        with tempfile.TemporaryFile() as log, os.fdopen(os.dup(_STDERR), "wb", 0) as stderr:
            os.dup2(log.fileno(), _STDERR)
            try:
                yield lines
            finally:
                os.dup2(stderr.fileno(), _STDERR)
                log.seek(0)
                for line in log:
                    if any(noise in line for noise in _NOISE):
                        lines.append(line.decode(errors="replace"))
                    else:
                        with contextlib.suppress(OSError):  # a closed stream must not end a call
                            stderr.write(line)
