"""What gives way when a coarser QP is not enough: samples first, then frames."""

from codec_ext.coder import Mode

# Past its QP a mode comes in. It stays until the QP is _HYSTERESIS below that.
_MODE_QPS = {Mode.SUBSAMPLE: 46.0, Mode.FIELD_DROP: 49.0}
_HYSTERESIS = 3.0
FRAME_RATE_QP = 53.0  # past this the frame rate falls, ...
_QP_PER_HALVING = 5.0  # ... by half for each so many


def mode_after(mode: Mode, qp: float) -> Mode:
    """Move at most one mode up or down."""
    if mode < Mode.FIELD_DROP and qp > _MODE_QPS[Mode(mode + 1)]:
        return Mode(mode + 1)
    if mode > Mode.NORMAL and qp < _MODE_QPS[mode] - _HYSTERESIS:
        return Mode(mode - 1)
    return mode


def frame_stride(base_qp: float) -> float:
    """Return how many of the source's frames go to one that is coded, in the mean."""
    return float(2 ** (max(base_qp - FRAME_RATE_QP, 0) / _QP_PER_HALVING))
