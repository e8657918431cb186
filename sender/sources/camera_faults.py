"""The old place of `NoSuchCamera`."""

from sender.sources.camera import NoSuchCamera

__all__ = ["NoSuchCamera"]
