"""The background memory and the block map, in a form for the panel."""

from base64 import b64encode
from fractions import Fraction

import av

from backcloth.web.messages import Memories
from codec_ext.geometry import Size, fit
from codec_ext.picture import Picture, size_of

_BOX = (480, 480)
_JPEG_QUANTISER = 4


def describe_memories(memories: Memories, size: Size) -> dict[str, object]:
    """`size` is that of the far picture."""
    rows, columns = memories.origins.shape
    background = memories.background
    return {
        "background": None if background is None else b64encode(_jpeg(background)).decode(),
        "blocks": b64encode(memories.origins.tobytes()).decode(),
        "columns": columns,
        "rows": rows,
        "size": size,
    }


def _jpeg(picture: Picture) -> bytes:
    codec = av.CodecContext.create("mjpeg", "w")
    assert isinstance(codec, av.VideoCodecContext)
    codec.width, codec.height = min(size_of(picture), fit(*size_of(picture), _BOX))
    codec.pix_fmt, codec.time_base, codec.thread_count = "yuvj420p", Fraction(1), 1
    codec.qmin = codec.qmax = _JPEG_QUANTISER
    frame = av.VideoFrame.from_ndarray(picture, format="yuv420p")
    return b"".join(map(bytes, codec.encode(frame) + codec.encode(None)))
