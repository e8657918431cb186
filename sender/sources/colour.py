"""FFmpeg filters that bring any colours to ours: 8 bits, 4:2:0, limited-range BT.601."""

from av.video.frame import VideoFrame
from av.video.reformatter import ColorPrimaries, ColorRange, ColorTrc

Filter = tuple[str, str]  # FFmpeg's name for it, and its arguments

# Matrices as ITU-T H.273 numbers them. FFmpeg renders "unspecified" as BT.601.
_UNSPECIFIED = 2
_BT601_MATRICES = (_UNSPECIFIED, 5, 6)
_KNOWN_MATRICES = (*_BT601_MATRICES, 1, 4, 7, 9)
_OURS = "out_color_matrix=bt470bg:out_range=tv"

# From a signal ld(0), 0 to 1, to light as a part of 1000 cd/m2 (ITU-R BT.2100).
_HDR_TO_LIGHT: dict[int, str] = {
    ColorTrc.ARIB_STD_B67: (
        "pow(if(lt(ld(0),0.5),ld(0)*ld(0)/3,(exp((ld(0)-0.55991)/0.17883)+0.28467)/12),1.2)"
    ),
    ColorTrc.SMPTE2084: (
        "st(1,pow(ld(0),1/78.84375));"
        "10*pow(max(ld(1)-0.8359375,0)/(18.8515625-18.6875*ld(1)),1/0.1593018)"
    ),
}
# Paper white is 203 cd/m2 (ITU-R BT.2408). Above 0.6 of that, light is pressed together.
_LIGHT_TO_SIGNAL = "st(1,ld(0)/0.203);pow(if(lt(ld(1),0.6),ld(1),1-0.16/(ld(1)-0.2)),1/2.4)"
_BT2020_TO_BT709 = (  # ITU-R BT.2407
    "rr=1.6605:rg=-0.5876:rb=-0.0728:gr=-0.1246:gg=1.1329:gb=-0.0083:br=-0.0182:bg=-0.1006:bb=1.1187"
)


def is_ours(frame: VideoFrame) -> bool:
    return (
        frame.format.name == "yuv420p"
        and frame.color_range != ColorRange.JPEG
        and matrix_of(frame) in _BT601_MATRICES
        and frame.color_trc not in _HDR_TO_LIGHT
    )


def matrix_of(frame: VideoFrame) -> int:
    return frame.colorspace if frame.colorspace in _KNOWN_MATRICES else _UNSPECIFIED


def conversion(frame: VideoFrame, scaling: str) -> list[Filter]:
    """Return the filters for frames like this one. `scaling` has the arguments of `scale`."""
    if frame.color_trc not in _HDR_TO_LIGHT:
        return [("scale", f"{scaling}:{_OURS}"), ("format", "yuv420p")]
    # The scaler can map tones itself, but takes seconds to start and gives a dim picture.
    return [
        ("scale", scaling),
        ("format", "gbrp16le"),
        _curve(_HDR_TO_LIGHT[frame.color_trc]),
        ("colorchannelmixer", _BT2020_TO_BT709),
        _curve(_LIGHT_TO_SIGNAL),
        ("scale", _OURS),
        ("format", "yuv420p"),
    ]


def simplify_tags(frame: VideoFrame) -> None:
    """Leave only the tags that `conversion` needs. The scaler refuses reserved values."""
    frame.colorspace = matrix_of(frame)
    frame.color_trc, frame.color_primaries = ColorTrc.UNSPECIFIED, ColorPrimaries.UNSPECIFIED


def _curve(expression: str) -> Filter:
    table = f"'st(0,val/65535);65535*min(1,({expression}))'"
    return "lutrgb", f"r={table}:g={table}:b={table}"
