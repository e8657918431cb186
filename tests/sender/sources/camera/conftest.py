"""A stand-in for OpenCV's cameras, after modules/videoio/src of opencv-python 5.1.0.95."""

import os
import queue
import sys
import threading
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import pytest

from sender.sources.camera import listing, source

try:
    import cv2
except ImportError:
    collect_ignore_glob = ["*"]

UNDECIDED, RESTRICTED, DENIED, AUTHORISED = range(4)  # AVAuthorizationStatus


@dataclass
class Webcam:
    """Gives 320x240 whatever is asked, at the grey `level`, which None makes a failed read."""

    label: str
    level: int | None = 0
    busy: bool = False
    directshow_only: bool = False
    opened: int = 0
    asked: list = field(default_factory=list)
    script: queue.SimpleQueue = field(default_factory=queue.SimpleQueue)  # levels to give first
    flowing: threading.Event = field(default_factory=threading.Event)  # or else a read blocks


class Capture:
    def __init__(self, computer, webcam):
        self.computer, self.webcam = computer, webcam

    def isOpened(self):
        return self.webcam is not None

    def get(self, key):
        sizes = {cv2.CAP_PROP_FRAME_WIDTH: 320, cv2.CAP_PROP_FRAME_HEIGHT: 240}
        return sizes.get(key, 30)

    def set(self, key, value):
        self.webcam.asked.append((key, value))

    def read(self):
        webcam = self.webcam
        webcam.flowing.wait(30)
        threading.Event().wait(0.005)
        level = webcam.level if webcam.script.empty() else webcam.script.get()
        if level is None or webcam.busy or webcam not in self.computer.webcams.values():
            return False, None
        return True, np.full((240, 320, 3), level, np.uint8)

    def release(self):
        pass


class Computer:
    """On Linux a camera keeps the number of its node. Elsewhere that only orders them."""

    def __init__(self, folder):
        self.folder, self.webcams = folder, {}
        self.permission, self.asked_on_main_thread = AUTHORISED, False

    def plug(self, number, label, **traits):
        webcam = self.webcams[number] = Webcam(label, **traits)
        webcam.flowing.set()
        self.add_node(number, label, index=0)
        return webcam

    def add_node(self, number, label, index):
        (node := self.folder / "sys" / f"video{number}").mkdir(parents=True, exist_ok=True)
        (node / "name").write_text(f"{label}\n")
        (node / "index").write_text(f"{index}\n")
        (self.folder / f"video{number}").touch()

    def unplug(self, number):
        (self.folder / f"video{number}").unlink()
        del self.webcams[number]

    def seen_by(self, backend):
        if backend == cv2.CAP_V4L2:
            return dict(self.webcams)
        webcams = [webcam for _, webcam in sorted(self.webcams.copy().items())]
        seen = [each for each in webcams if backend != cv2.CAP_MSMF or not each.directshow_only]
        return dict(enumerate(seen))

    def enumerate_devices(self):
        backends = {"darwin": [cv2.CAP_AVFOUNDATION], "win32": [cv2.CAP_MSMF, cv2.CAP_DSHOW]}
        return [
            SimpleNamespace(cam_idx=index, cam_name=webcam.label, backend=backend)
            for backend in backends[sys.platform]
            for index, webcam in self.seen_by(backend).items()
        ]

    def open(self, index, backend):
        webcam = self.seen_by(backend).get(index)
        if backend == cv2.CAP_AVFOUNDATION and (refusal := self.refusal(index)):
            failure = f"OpenCV: {refusal}\nOpenCV: camera failed to properly initialize!\n"
            os.write(2, failure.encode())
            webcam = None
        if webcam:
            webcam.opened += 1
        return Capture(self, webcam)

    def refusal(self, index):
        """As `CvCaptureCAM::startCaptureDevice` in cap_avfoundation_mac.mm."""
        if self.permission == DENIED:
            return "camera access has been denied. Either run 'tccutil reset Camera' command"
        if self.permission != AUTHORISED:
            self.asked_on_main_thread |= threading.current_thread() is threading.main_thread()
            return f"not authorized to capture video (status {self.permission}), requesting..."
        if not self.webcams:
            return "AVFoundation didn't find any attached Video Input Devices!"
        if index >= len(self.webcams):
            return f"out device of bound (0-{len(self.webcams) - 1}): {index}"
        return None


@pytest.fixture
def computer(request, tmp_path, monkeypatch):
    """Runs Linux, or what the parameter names. macOS 14 gets OpenCV 5.0, which cannot list."""
    system = getattr(request, "param", "linux")
    if system == "linux" != sys.platform:
        pytest.skip("uses Linux's device files")
    computer = Computer(tmp_path)
    registry = {} if system == "darwin 14" else {"enumerateDevices": computer.enumerate_devices}
    listing.opencv()
    monkeypatch.setattr(sys, "platform", system.split()[0])
    monkeypatch.setattr(cv2, "VideoCapture", computer.open)
    monkeypatch.setattr(cv2, "videoio_registry", SimpleNamespace(**registry))
    monkeypatch.setattr(listing, "DEVICES", tmp_path)
    monkeypatch.setattr(listing, "_SYSFS", tmp_path / "sys")
    monkeypatch.setattr(source, "_RETRY_S", 0.02)
    monkeypatch.setattr(source, "_REREAD_S", 0.002)
    return computer
