"""`--output camera` into v4l2loopback, and out again as any program would read it."""

import time

import cv2
import numpy as np

from backcloth.outputs import steady
from backcloth.outputs.targets import open_outputs
from backcloth.outputs.virtual_camera import VirtualCamera


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_the_far_picture_is_a_webcam_as_soon_as_there_is_a_driver(modprobe, monkeypatch, caplog):
    monkeypatch.setattr(VirtualCamera, "size", (160, 96))  # the machine is emulated
    monkeypatch.setattr(steady, "_GOODBYE_S", 60)
    red = cv2.cvtColor(np.full((48, 48, 3), (0, 0, 200), np.uint8), cv2.COLOR_BGR2YUV_I420)
    with open_outputs(["camera"], sound=False) as (output,):
        until(lambda: "sudo modprobe v4l2loopback" in caplog.text)
        modprobe("v4l2loopback", "video_nr=9", "exclusive_caps=1")
        until(lambda: "works again" in caplog.text)
        webcam = cv2.VideoCapture("/dev/video9", cv2.CAP_V4L2)
        try:
            assert np.allclose(webcam.read()[1], np.full((96, 160, 3), 130), atol=3)
            output.add_picture(red, 0)
            until(lambda: np.allclose(webcam.read()[1][48, 80], (0, 0, 200), atol=6))
            for _ in range(10):  # a freeze does not stop it
                assert webcam.read()[1][48, 0].max() < 6  # a bar beside a square picture
        finally:
            webcam.release()
