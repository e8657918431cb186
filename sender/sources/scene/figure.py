"""The figure: its parts, drawn around x = 0, and what it does at each moment."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from sender.sources.scene.canvas import Box, Canvas, Field, Point, grain

BODY_BOX: Box = (-240, 480, 240, 940)
HEAD_BOX: Box = (-136, 230, 136, 566)
ARM_BOX: Box = (-400, 500, -70, 940)

_SKIN, _SKIN_SHADE, _HAIR, _LIPS = 0xD9A07A, 0xA96F4F, 0x3A251C, 0xA8524A
_JUMPER, _JUMPER_SHADE, _SHIRT, _FRAMES = 0x2D6F9E, 0x173F5E, 0xF1EEE6, 0x2B2A33
_CYCLE_S = 20
# (time, x): the figure pauses, crosses the room and comes back, uncovering all that it hid.
_WALK = ((0, -40), (3, -40), (5, -340), (7, -340), (10.5, 350), (14, 350), (16.5, -40), (20, -40))
_WAVES_AT_S = (0.6, 11.2)
_WAVE_S = 2.4


@dataclass(frozen=True, slots=True)
class Pose:
    """Places are offsets in the scene's units. The whole numbers pick among drawings."""

    body: Point
    head: Point
    arm: Point | None
    arm_degrees: int
    mouth: int  # 0, shut, to 3
    blinking: bool

    @classmethod
    def at(cls, time_s: float) -> Self:
        phase_s = time_s % _CYCLE_S
        leg = next(i for i, (end_s, _) in enumerate(_WALK) if end_s > phase_s)
        (start_s, start), (end_s, end) = _WALK[leg - 1], _WALK[leg]
        x = start + (end - start) * _eased((phase_s - start_s) / (end_s - start_s))
        y = 3 * math.sin(time_s * 1.5) + 5 * math.sin(x / 28)  # breath, and steps
        x += 7 * math.sin(time_s * 0.9)
        raised = max(_eased(min(phase_s - at, at + _WAVE_S - phase_s) / 0.6) for at in _WAVES_AT_S)
        talking = math.sin(time_s * 1.1) > -0.5
        syllable = (math.sin(time_s * 17) + math.sin(time_s * 7.3) + 1.2) * talking
        return cls(
            body=(x, y),
            head=(x + 6 * math.sin(time_s * 1.7), y + 4 * math.sin(time_s * 2.6)),
            arm=(x, y + 410 * (1 - raised)) if raised else None,
            arm_degrees=2 * round(5 * math.sin(time_s * 9)),
            mouth=max(round(syllable), 0),
            blinking=time_s % 3.7 > 3.57,
        )


def _eased(part: float) -> float:
    part = min(max(part, 0), 1)
    return part * part * (3 - 2 * part)


def _knit(x: Field, y: Field) -> Field:
    ribs: Field = np.sin(x / 2.4) * 0.045
    return (1 - x / 1300 + ribs) * grain(5, 5, 0.05)(x, y)


def _window_light(x: Field, y: Field) -> Field:
    return 1 - x / 900 - (y - 420) / 3500


def paint_body(canvas: Canvas) -> None:
    for side in (-1, 1):
        arm = [(side * 70, 628), (side * 150, 664), (side * 176, 780), (side * 182, 960)]
        canvas.stroke(arm, 96, _JUMPER, shade=_knit)
    canvas.box((-150, 600, 150, 1040), _JUMPER, 60, shade=_knit)
    for side in (-1, 1):
        canvas.stroke([(side * 130, 745), (side * 136, 960)], 7, _JUMPER_SHADE, 0.7, blur=12)
    for y, colour in ((742, _SHIRT), (766, 0xE0A93F), (790, _SHIRT)):
        for x in range(-108, 109, 24):
            canvas.polygon([(x, y - 9), (x + 9, y), (x, y + 9), (x - 9, y)], colour, 0.85)
    canvas.ellipse((0, 592), (76, 56), _JUMPER_SHADE)
    canvas.box((-42, 490, 42, 628), _SKIN, 38, shade=_window_light)
    canvas.ellipse((0, 540), (38, 34), _SKIN_SHADE, opacity=0.8, blur=16)
    canvas.polygon([(-46, 556), (0, 624), (-40, 652), (-76, 584)], _SHIRT)
    canvas.polygon([(46, 556), (76, 584), (40, 652), (0, 624)], 0xDAD6CC)


def paint_head(canvas: Canvas, mouth: int, blinking: bool) -> None:
    strands = grain(3, 40, 0.3)
    canvas.ellipse((0, 368), (116, 124), _HAIR, shade=strands)
    for side in (-1, 1):
        canvas.ellipse((side * 88, 450), (36, 86), _HAIR, side * -4, shade=strands)
    canvas.ellipse((0, 416), (90, 122), _SKIN, shade=_window_light)
    canvas.ellipse((-36, 312), (80, 42), _HAIR, -28, shade=strands)
    canvas.ellipse((62, 326), (62, 30), _HAIR, 52, shade=strands)
    for side in (-1, 1):
        _eye(canvas, side, blinking)
        canvas.ellipse((side * 52, 456), (18, 13), 0xD9705F, opacity=0.35, blur=24)
    canvas.stroke([(-9, 402), (0, 399), (9, 402)], 4, _FRAMES)
    canvas.stroke([(5, 418), (12, 452), (3, 459), (-8, 457)], 4, _SKIN_SHADE, 0.8, blur=4)
    smile = [(x, 490 - x * x / 95) for x in range(-30, 31, 6)]
    if mouth:
        canvas.ellipse((0, 487 + mouth * 2), (28 - mouth, 6 + mouth * 3.5), _LIPS)
        canvas.ellipse((0, 487 + mouth * 2), (23 - mouth, 2 + mouth * 3.2), 0x4A1D20)
        canvas.ellipse((0, 487 - mouth * 0.6), (16, 3.2), _SHIRT)
    else:
        canvas.stroke(smile, 6, _LIPS)


def _eye(canvas: Canvas, side: int, blinking: bool) -> None:
    x, y = side * 38, 406
    canvas.stroke(
        [(x - side * 17, y - 36), (x + side * 3, y - 40), (x + side * 20, y - 34)], 6, _HAIR
    )
    if not blinking:
        canvas.ellipse((x, y), (16, 10), 0xF7F3EC)
        canvas.ellipse((x, y), (9, 9.5), 0x5A3A22)
        canvas.ellipse((x, y), (4.5, 4.5), 0x120C0A)
        canvas.ellipse((x - 3, y - 3), (2.2, 2.2), 0xFFFFFF)
    arch = -4 if blinking else 9
    canvas.stroke([(x + dx, y - arch * (1 - (dx / 16) ** 2)) for dx in range(-16, 17, 4)], 3, _HAIR)
    turns = np.linspace(0, 2 * math.pi, 25)
    canvas.stroke([(x + 29 * math.cos(a), y + 25 * math.sin(a)) for a in turns], 3.5, _FRAMES)


def paint_arm(canvas: Canvas, degrees: int) -> None:
    """Draw the raised forearm, turned about an elbow just below the picture."""
    cos, sin = math.cos(math.radians(degrees - 8)), math.sin(math.radians(degrees - 8))

    def at(across: float, up: float) -> Point:
        return -190 + across * cos + up * sin, 920 + across * sin - up * cos

    canvas.stroke([at(0, 200), at(0, 260)], 52, _SKIN)
    canvas.ellipse(at(0, 286), (42, 50), _SKIN, degrees - 8)
    for across, reach in ((-29, 356), (-10, 382), (9, 390), (28, 378)):
        canvas.stroke([at(across, 305), at(across * 1.55, reach)], 19, _SKIN)
    canvas.stroke([at(24, 266), at(54, 288), at(70, 314)], 22, _SKIN)
    canvas.stroke([at(20, 300), at(8, 282), at(6, 260)], 3, _SKIN_SHADE, 0.5, blur=5)
    canvas.stroke([at(0, 0), at(0, 176)], 88, _JUMPER_SHADE)
    canvas.stroke([at(-1, 0), at(-1, 176)], 82, _JUMPER, shade=_knit)
    canvas.stroke([at(-24, 212), at(24, 212)], 24, _JUMPER_SHADE)
