"""Webcams, through OpenCV."""

from sender.sources.camera.faults import NoSuchCamera
from sender.sources.camera.source import CameraSource, camera_size, names_camera

__all__ = ["CameraSource", "NoSuchCamera", "camera_size", "names_camera"]
