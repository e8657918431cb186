"""The built-in scene as a source."""

import itertools
from collections.abc import Callable, Generator
from random import Random
from typing import Any

import numpy as np

from codec_ext.geometry import Size
from codec_ext.picture import Picture, grey_picture
from sender.sources.scene import figure, room
from sender.sources.scene.canvas import Box, Canvas, Point
from sender.sources.scene.sprite import Sprite
from sender.sources.source import Frame, Source
from sender.sources.timing import DEFAULT_FPS

_DEFAULT_SIZE = (640, 480)
_NOISE_LEVELS = 1.5  # standard deviation; a fair webcam in daylight


class SceneSource(Source):
    """Never ends by itself, and gives the same pictures on every run."""

    name = "the built-in scene"

    def __init__(
        self, size: Size | None = None, fps: float | None = None, duration_s: float | None = None
    ) -> None:
        super().__init__(duration_s)
        self.width, self.height = size or _DEFAULT_SIZE
        self.fps = fps or DEFAULT_FPS
        # The room fills the picture, which shows its middle if the shapes differ.
        self._scale = max(self.width / room.WIDTH, self.height / room.HEIGHT)
        half_width, half_height = self.width / self._scale / 2, self.height / self._scale / 2
        left, top = self._corner = -half_width, room.HEIGHT / 2 - half_height
        canvas = Canvas((left, top, half_width, top + 2 * half_height), self._scale)
        room.paint_room(canvas)
        self._room = grey_picture(self.width, self.height)
        Sprite(canvas).lay_over(self._room, (-left, -top))
        self._sprites: dict[tuple[Any, ...], Sprite] = {}
        # Each frame takes a random stretch of this. Added modulo 256, it cannot wrap: the
        # limited range leaves 16 levels free at each end.
        noise = np.random.default_rng(0).standard_normal(2 * self._room.size, np.float32)
        self._noise = np.rint(noise * _NOISE_LEVELS).astype(np.int8).view(np.uint8)

    def _read(self) -> Generator[Frame, None, None]:
        random = Random(0)
        for number in itertools.count():
            time_s = number / self.fps
            picture = self._draw(figure.Pose.at(time_s))
            start = random.randrange(picture.size)
            picture += self._noise[start : start + picture.size].reshape(picture.shape)
            yield Frame(picture, time_s)

    def _draw(self, pose: figure.Pose) -> Picture:
        picture = self._room.copy()
        self._lay(picture, pose.body, figure.BODY_BOX, figure.paint_body)
        self._lay(picture, pose.head, figure.HEAD_BOX, figure.paint_head, pose.mouth, pose.blinking)
        if pose.arm:
            self._lay(picture, pose.arm, figure.ARM_BOX, figure.paint_arm, pose.arm_degrees)
        return picture

    def _lay(
        self, picture: Picture, offset: Point, box: Box, paint: Callable[..., None], *variant: int
    ) -> None:
        """Lay a part of the figure over the picture. Each variant is painted only once."""
        key = paint, *variant
        if key not in self._sprites:
            canvas = Canvas(box, self._scale)
            paint(canvas, *variant)
            self._sprites[key] = Sprite(canvas)
        left, top = self._corner
        self._sprites[key].lay_over(picture, (offset[0] - left, offset[1] - top))
