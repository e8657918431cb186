"""The strip under the pictures: the readings, and the legend of the keys."""

from collections.abc import Sequence

from backcloth.window import paint
from backcloth.window.paint import Image
from backcloth.window.view import Reading

Legend = Sequence[tuple[str, str]]

_MARGIN = 14
_READINGS_HEIGHT = 62
_LEGEND_ROW_HEIGHT = 28
_WIDEST_COLUMN = 150
_RATE_COLUMNS = 1.9  # the rate's text is the longest


def panel_height(legend: Legend, width: int) -> int:
    rows = 1 + max((row for _, row in _place_keys(legend, width)), default=-1)
    return _READINGS_HEIGHT + rows * _LEGEND_ROW_HEIGHT + 6


def paint_panel(image: Image, readings: Sequence[Reading], legend: Legend) -> None:
    paint.fill(image, paint.PANEL)
    width = image.shape[1]
    # Columns do not follow their text, so that nothing moves as the figures change.
    shares = [_RATE_COLUMNS if reading.label == "rate" else 1 for reading in readings]
    column = min((width - _MARGIN) / max(sum(shares), 1), _WIDEST_COLUMN)
    x = _MARGIN
    for reading, share in zip(readings, shares, strict=True):
        room = int(column * share)
        _paint_reading(image, reading, x, room - _MARGIN, size=min(17, max(int(column / 5.8), 8)))
        x += room
    for (key, action), (x, row) in zip(legend, _place_keys(legend, width), strict=True):
        y = _READINGS_HEIGHT + row * _LEGEND_ROW_HEIGHT
        end = paint.chip(image, key.upper(), x, y, paint.BRIGHT, paint.TRACK)
        paint.text(image, action, end + 6, y + 17, 13, paint.DIM)


def _paint_reading(image: Image, reading: Reading, x: int, room: int, size: int) -> None:
    paint.text(image, reading.label.upper(), x, 20, min(11, size), paint.DIM)
    paint.text(image, reading.text, x, 41, size, paint.ALARM if reading.alarming else paint.BRIGHT)
    if reading.gauge is not None:
        gauge = image[48:52, x : x + room]
        gauge[:] = paint.TRACK
        filled = round(room * max(reading.gauge, 0))
        gauge[:, :filled] = paint.ALARM if reading.alarming else paint.CALM


def _place_keys(legend: Legend, width: int) -> list[tuple[int, int]]:
    """Return each key's x and row, wrapping like text."""
    places = []
    x, row = _MARGIN, 0
    for key, action in legend:
        length = paint.chip_width(key.upper()) + 6 + paint.text_width(action, 13)
        if x > _MARGIN and x + length > width - _MARGIN:
            x, row = _MARGIN, row + 1
        places.append((x, row))
        x += length + 16
    return places
