"""Following faces between detections, and while they are turned away or covered."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from codec_ext.hybrid.encoder.faces.crops import Pyramid, best_match
from codec_ext.hybrid.encoder.faces.detection import TILT, Box, Sweep, look_closely

_TEMPLATE = 32  # samples along a face
_REACH = 10  # of them, that it can move in a frame
_CHECK_FRAMES = 5  # between close looks at a face
_SURE_HITS = 3  # windows that must agree on a new face
_MOST_FACES = 12
_FIRST_WINDOWS = 30_000  # to scan in the first frame
_WINDOWS_PER_SIDE = 3.5  # in the others, for each sample of the root of the picture's area
_MOST_CANDIDATES = 2  # looked at closely in one frame

# Trust is the number of frames for which a face is followed without being seen again.
_TRUST_PER_HIT = 3
_FULL_TRUST, _MOST_TRUST = 30, 900
_STILL_FRAMES = 45  # a head moves more often than this; a wall that a track slid onto does not
_DOUBT_WHEN_STILL = 20


class Track:
    """One face."""

    def __init__(self, pyramid: Pyramid, box: Box, hits: int) -> None:
        self.box = box
        self.trust = _TRUST_PER_HIT * hits
        self._age = self._misses = 0
        self._template = self._crop(pyramid, _TEMPLATE)

    def follow(self, pyramid: Pyramid, is_still: bool) -> None:
        self._age += 1
        if not self.is_seen:
            self.trust -= _DOUBT_WHEN_STILL if is_still else 1
        before, step = self.box, self.box.size / _TEMPLATE
        x, y = best_match(self._template, self._crop(pyramid, _TEMPLATE + 2 * _REACH), _REACH)
        self.box = before.moved(x * step, y * step)
        if self._age % _CHECK_FRAMES == 0:
            # A face that is not found at its last tilt is looked for at the others in turn.
            tilt = (self.box.tilt, 0.0, TILT, -TILT)[self._misses % 4]
            self._misses += 1
            seen, hits = look_closely(pyramid, replace(self.box, tilt=tilt))
            if hits >= _SURE_HITS - 1:
                self.box, self._misses = replace(seen, size=(seen.size + before.size) / 2), 0
                if not is_still:  # a pattern on the wall earns no trust by staying there
                    self.trust = min(self.trust + _TRUST_PER_HIT * hits, _MOST_TRUST)
        # An old template is kept until the face has moved, so that slow movement adds up.
        if self.box != before:
            self._template = self._crop(pyramid, _TEMPLATE)

    @property
    def certainty(self) -> float:
        """0 to 1."""
        return min(self.trust / _FULL_TRUST, 1)

    @property
    def is_seen(self) -> bool:
        return self._misses == 0

    def _crop(self, pyramid: Pyramid, side: int) -> bytes:
        box = self.box
        return pyramid.crop(box.x, box.y, box.size / _TEMPLATE, box.tilt, side)


class Tracker:
    """All the faces in a stream."""

    def __init__(self, width: int, height: int) -> None:
        self.tracks: list[Track] = []
        self._width, self._height = width, height
        self._pyramid = Pyramid(width, height)
        self._sweep = Sweep(width, height)

    def update(self, picture: NDArray[np.uint8], frame: int, last_moved: NDArray[np.int64]) -> None:
        """Take the next picture. `last_moved` has a frame number for each patch."""
        self._pyramid.load(picture)
        for track in self.tracks:
            under = last_moved[track.box.patches(track.box.size / 3)]
            track.follow(self._pyramid, under.max(initial=0) < frame - _STILL_FRAMES)
        self._add_faces(frame, last_moved)
        kept: list[Track] = []
        for track in sorted(self.tracks, key=lambda track: (not track.is_seen, -track.trust)):
            inside = 0 <= track.box.x < self._width and 0 <= track.box.y < self._height
            if inside and track.trust > 0 and not any(k.box.covers(track.box) for k in kept):
                kept.append(track)
        self.tracks = kept[:_MOST_FACES]

    def _add_faces(self, frame: int, last_moved: NDArray[np.int64]) -> None:
        tried = [track.box for track in self.tracks if track.is_seen]
        most = len(tried) + (_MOST_CANDIDATES if frame else _MOST_FACES)
        windows = int(_WINDOWS_PER_SIDE * (self._width * self._height) ** 0.5)
        windows = _FIRST_WINDOWS if frame == 0 else windows if tried else 2 * windows
        for candidate in self._sweep.advance(self._pyramid, frame, last_moved, windows):
            if len(tried) < most and not any(box.covers(candidate) for box in tried):
                tried.append(candidate)
                box, hits = look_closely(self._pyramid, candidate)
                if hits >= _SURE_HITS:
                    self.tracks.append(Track(self._pyramid, box, hits))
