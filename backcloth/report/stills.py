"""Source, result and background, as pictures that lie inside the page."""

import base64
from fractions import Fraction

import av

from backcloth.report.timeline import MODES
from backcloth.report.trace import Still
from codec_ext.picture import Picture, size_of

_MAX_SIDE = 640
_JPEG_STEP = "2"  # fine enough that the flaws to be seen are the coder's


def still_row(still: Still, title: str = "") -> str:
    """Return the HTML for one moment."""
    result = still.result
    state = f"{MODES[result.mode]} mode" if result.shown else "an earlier picture stayed on screen"
    views = {
        "Source": result.source,
        f"Result: {still.psnr_db:.1f} dB, {state}": result.picture,
        "Background memory": result.background,
    }
    figures = "".join(
        f'<figure><img alt="{caption}" src="{_data_url(picture)}">'
        f"<figcaption>{caption}</figcaption></figure>"
        for caption, picture in views.items()
        if picture is not None
    )
    return f'<h3>At {result.time_s:.2f} s<span>{title}</span></h3><div class="row">{figures}</div>'


def _data_url(picture: Picture) -> str:
    size = size_of(picture)
    shrink = max(*size, _MAX_SIDE) / _MAX_SIDE
    context = av.CodecContext.create("mjpeg", "w")
    context.width, context.height = (max(round(side / shrink), 2) for side in size)
    context.pix_fmt, context.time_base, context.thread_count = "yuvj420p", Fraction(1), 1
    context.options = {"qmin": _JPEG_STEP, "qmax": _JPEG_STEP, "flags": "+bitexact"}
    # By way of RGB, since pictures have limited range and JPEG has full range.
    frame = av.VideoFrame.from_ndarray(picture, format="yuv420p").reformat(format="rgb24")
    packets = context.encode(frame) + context.encode(None)
    return "data:image/jpeg;base64," + base64.b64encode(bytes(packets[0])).decode()
