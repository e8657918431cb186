"""Compression and speed beside x264, x265, VP8, VP9 and SVT-AV1."""
