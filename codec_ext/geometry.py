"""Picture sizes that keep a source's shape and suit the coders."""

from codec_ext.picture import MAX_HEIGHT, MAX_WIDTH, MIN_SIDE

Size = tuple[int, int]


def fit(width: float, height: float, box: Size) -> Size:
    """Return the largest even size of this shape inside `box`, and at least 2x2."""
    scale = min((box[0] & ~1) / width, (box[1] & ~1) / height)
    return max(2 * round(width * scale / 2), 2), max(2 * round(height * scale / 2), 2)


def coded_size(width: int, height: int, box: Size | None) -> Size:
    """Return the size to send: what fits in `box`, or else the nearest that the coders take."""
    largest = (MAX_WIDTH, MAX_HEIGHT) if width >= height else (MAX_HEIGHT, MAX_WIDTH)
    if box is None and (width > largest[0] or height > largest[1]):
        box = largest
    if box is not None:
        width, height = fit(width, height, box)
    return max(width & ~1, MIN_SIDE), max(height & ~1, MIN_SIDE)
