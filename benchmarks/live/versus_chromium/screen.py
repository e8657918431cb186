"""Reads the camera's pictures off a virtual screen, wherever and at whatever size they are."""

import time
from dataclasses import dataclass, field
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from benchmarks.live.versus_chromium.camera import BAR, BARS, HEIGHT, WIDTH, Camera, number_of

Pixels = NDArray[np.uint8]  # BGRA

_POLL_S = 0.002
_SEARCH_INTERVAL_S = 0.05
_SAMPLE_INTERVAL_S = 0.2
_JUDGED_ROWS = slice(64, HEIGHT - BAR)  # a window may write over the top


@dataclass(slots=True)
class Sightings:
    shown_at: dict[int, float] = field(default_factory=dict)  # by number, rising
    samples: list[tuple[int, Pixels]] = field(default_factory=list)


class Screen:
    """Xvfb keeps its pixels at the end of a file, in the format of `xwd`."""

    def __init__(self, folder: Path) -> None:
        dump = np.memmap(folder / "Xvfb_screen0", mode="r")
        width, height = map(int, dump[16:24].view(">u4"))
        self._pixels = np.asarray(dump[-4 * width * height :]).reshape(height, width, 4)

    def watch(self, camera: Camera, judged_from: float, until: float) -> Sightings:
        seen, newest, area = Sightings(), -1, None
        search_at, sample_at = 0.0, judged_from
        while (now := time.monotonic()) < until:
            # A window may still move or grow during the warm-up.
            if now >= search_at and (now < judged_from or newest < 0):
                area, search_at = self._find_picture(), now + _SEARCH_INTERVAL_S
            number = None if area is None else _read_number(area)
            if number is not None and newest < number <= camera.number_at(now):
                seen.shown_at[newest := number] = now
            elif area is not None and number == newest and now >= sample_at:
                sample = area.copy()
                if _read_number(area) == number:  # or it was being redrawn
                    seen.samples.append((number, sample))
                    sample_at = now + _SAMPLE_INTERVAL_S
            time.sleep(_POLL_S)
        return seen

    def _find_picture(self) -> Pixels | None:
        green = cv2.inRange(self._pixels, np.array((0, 200, 0, 0)), np.array((80, 255, 80, 255)))
        left, top, width, height = cv2.boundingRect(green)
        bottom, full_height = top + height, round(width * HEIGHT / WIDTH)
        if width < WIDTH // 2 or bottom < full_height:
            return None
        return self._pixels[bottom - full_height : bottom, left : left + width]


def _read_number(area: Pixels) -> int | None:
    side = area.shape[1] * BAR / WIDTH
    centres = ((np.arange(BARS) + 1.5) * side).astype(int)
    return number_of(area[-int(side / 2), centres, 1] > 127)


def psnr_db(camera: Camera, number: int, sample: Pixels) -> float:
    """Of brightness, against the picture of the same number: being late costs nothing here."""
    taken = cv2.cvtColor(camera.picture(number), cv2.COLOR_YUV2BGRA_I420)
    shown = cv2.resize(sample, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)
    greys = [cv2.cvtColor(each[_JUDGED_ROWS], cv2.COLOR_BGRA2GRAY) for each in (taken, shown)]
    return cv2.PSNR(*greys)
