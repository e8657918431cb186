"""Lays out the window's content, and repaints the parts that have changed."""

import textwrap

import numpy as np

from backcloth.window import paint
from backcloth.window.mailbox import News
from backcloth.window.paint import Image
from backcloth.window.panel import paint_panel, panel_height
from backcloth.window.view import Overlay, Pane, View
from codec_ext.block_map import favours_of
from codec_ext.geometry import fit
from codec_ext.picture import Picture, size_of

_LARGEST_ROW = (1280, 720)  # what a small laptop's screen holds
_NARROWEST_ROW = 640  # what the panel needs; smaller pictures are enlarged
_GAP = 4
_INSET = 8
_SELF_VIEW_SHARE = 0.24


class Canvas:
    """A row of panes above the panel."""

    def __init__(self) -> None:
        self._view = View((Pane.RECEIVED,))
        self._overlay = Overlay()
        self._arrays: dict[Pane, Picture | None] = dict.fromkeys(Pane)
        self._picture_size = (640, 480)  # outlasts the picture: a pause does not move the window
        self._changed: set[Pane | type] = set()
        self._image: Image = np.empty((0, 0, 3), np.uint8)

    def take(self, news: News) -> None:
        before = (self._picture_size, self._overlay.notice, self._overlay.badges)
        self._changed |= news.keys()
        self._view = news.get(View, self._view)
        self._overlay = news.get(Overlay, self._overlay)
        self._arrays |= {pane: news[pane] for pane in Pane if pane in news}
        if (received := self._arrays[Pane.RECEIVED]) is not None:
            self._picture_size = size_of(received)
        if before != (self._picture_size, self._overlay.notice, self._overlay.badges):
            self._changed.add(View)

    def natural_size(self) -> tuple[int, int]:
        """Return the size of window that suits the pictures."""
        count = len(self._view.row)
        width, height = self._picture_size
        gaps = _GAP * (count - 1)
        wanted = min(max(width * count, _NARROWEST_ROW), _LARGEST_ROW[0] - gaps) // count
        width, height = fit(*self._picture_size, (wanted, _LARGEST_ROW[1]))
        width = max(width * count + gaps, _NARROWEST_ROW)
        return width, height + panel_height(self._view.legend, width)

    def paint(self, width: int, height: int) -> Image | None:
        """Return the window's content, or None if it is as it was."""
        changed, self._changed = self._changed, set()
        if View in changed or self._image.shape[:2] != (height, width):
            self._image = np.empty((height, width, 3), np.uint8)
            paint.fill(self._image, paint.BACKDROP)
            changed = {*Pane, Overlay}
        if not changed:
            return None
        split = max(height - panel_height(self._view.legend, width), height // 2)
        if Overlay in changed:
            paint_panel(self._image[split:], self._overlay.readings(), self._view.legend)
        if Pane.ORIGINS in changed:
            changed.add(Pane.RECEIVED)
        if Pane.SOURCE in changed and self._view.self_view:
            changed.update(self._view.row)
        pitch = (width + _GAP) // len(self._view.row)
        for place, pane in enumerate(self._view.row):
            if pane in changed:
                self._paint_pane(self._image[:split, place * pitch :][:, : pitch - _GAP], pane)
        return self._image

    def _paint_pane(self, cell: Image, pane: Pane) -> None:
        view, array = self._view, self._arrays[pane]
        paint.fill(cell, paint.BACKDROP)
        if array is not None:
            image = _centred(cell, size_of(array))
            paint.picture(image, array)
            grid = self._arrays[Pane.ORIGINS]
            if pane is Pane.RECEIVED and view.origins and grid is not None:
                paint.origins(image, grid, size_of(array))
                _paint_origins_key(cell, bool(favours_of(grid).any()))
        if view.row != (Pane.RECEIVED,):
            paint.chip(cell, pane.value, _INSET, _INSET, paint.BRIGHT, paint.BACKDROP)
        if view.self_view and (source := self._arrays[Pane.SOURCE]) is not None:
            _paint_self_view(cell, source)
        if pane is Pane.RECEIVED or len(view.row) == 1:
            _paint_badges(cell, self._overlay.badges)
            _paint_notice(cell, self._overlay.notice)
        if pane is Pane.BACKGROUND and array is None and not self._overlay.notice:
            _paint_notice(cell, "No background memory")


def _centred(cell: Image, size: tuple[int, int]) -> Image:
    """Return the part of a cell that a picture of this shape fills."""
    room_height, room_width = cell.shape[:2]
    width, height = fit(*size, (room_width, room_height))
    return cell[(room_height - height) // 2 :, (room_width - width) // 2 :][:height, :width]


def _paint_self_view(cell: Image, source: Picture) -> None:
    room_height, room_width = cell.shape[:2]
    width, height = fit(*size_of(source), (int(room_width * _SELF_VIEW_SHARE), room_height // 3))
    framed = cell[-_INSET - height - 2 : -_INSET, -_INSET - width - 2 : -_INSET]
    paint.fill(framed, paint.DIM)
    paint.picture(framed[1:-1, 1:-1], source)
    framed[1:-1, 1:-1] = framed[1:-1, -2:0:-1]  # people expect to see themselves as in a mirror


def _paint_origins_key(cell: Image, has_favours: bool) -> None:
    x, y = _INSET, cell.shape[0] - _INSET - paint.CHIP_HEIGHT
    for origin, colour in paint.ORIGIN_COLOURS.items():
        ink = paint.BACKDROP if sum(colour) > 500 else paint.BRIGHT
        x = paint.chip(cell, origin.name.lower(), x, y, ink, colour) + _GAP
    x, y = _INSET, y - paint.CHIP_HEIGHT - _GAP
    for favour, colour in paint.FAVOUR_COLOURS.items() if has_favours else ():
        x = paint.chip(cell, favour.name.lower(), x, y, colour, paint.BACKDROP) + _GAP


def _paint_badges(cell: Image, badges: tuple[str, ...]) -> None:
    for row, badge in enumerate(badges):
        x = cell.shape[1] - _INSET - paint.chip_width(badge)
        y = _INSET + row * (paint.CHIP_HEIGHT + _GAP)
        paint.chip(cell, badge, x, y, paint.BACKDROP, paint.ALARM)


def _paint_notice(cell: Image, notice: str) -> None:
    height, width = cell.shape[:2]
    size = 20 if width >= _NARROWEST_ROW else 15
    columns = max(int(width / (0.62 * size)), 1)
    lines = [line for part in notice.splitlines() for line in textwrap.wrap(part, columns)]
    if not lines:
        return
    pitch = size * 3 // 2
    band = cell[max((height - pitch * (len(lines) + 1)) // 2, 0) :][: pitch * (len(lines) + 1)]
    band //= 4
    for row, line in enumerate(lines):
        x = (width - paint.text_width(line, size)) // 2
        paint.text(band, line, x, pitch * (row + 1) + size // 3, size, paint.BRIGHT)
