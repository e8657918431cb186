"""Compression and speed beside x264, x265, VP8, VP9, libaom and SVT-AV1."""
