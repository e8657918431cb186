"""The old place of `codec_ext.geometry`."""

from codec_ext.geometry import Size, coded_size, fit

__all__ = ["Size", "coded_size", "fit"]
