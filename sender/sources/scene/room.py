"""The room behind the figure: 1600 units by 900, with x = 0 in the middle."""

import math
from random import Random

import numpy as np

from sender.sources.scene.canvas import Box, Canvas, Field, grain

WIDTH, HEIGHT = 1600, 900

_WHITE, _BLACK, _INK = 0xF3EEE3, 0x000000, 0x2B2A33
_OAK, _WALNUT, _BRASS = 0xB98552, 0x6B4429, 0xC9A24B
_SPINES = (0xA83C32, 0x2F5D7C, 0xD9A441, 0x3E6B52, 0xE6DCC5, 0x5B3F6B, 0xC96F3B, 0x27384A, 0x8A9A8B)
_LEAVES = (0x2E6B3A, 0x3F8245, 0x24552F, 0x58994F)
_WOOD = grain(90, 3, 0.1)


def paint_room(canvas: Canvas) -> None:
    random = Random(6359313)
    _wall(canvas)
    _window(canvas, random)
    _bookcase(canvas, random)
    _pictures(canvas)
    _clock(canvas)
    _sideboard(canvas, random)
    _lamp(canvas)
    _plant(canvas, random, (-690, 800), 330, 0xB5613F)


def _shadow(canvas: Canvas, box: Box) -> None:
    left, top, right, bottom = box
    canvas.box((left + 6, top + 8, right + 10, bottom + 10), _BLACK, 8, opacity=0.3, blur=26)


def _wall(canvas: Canvas) -> None:
    plaster = grain(5, 5, 0.015)

    def paper(x: Field, y: Field) -> Field:
        daylight: Field = 0.84 + 0.2 * np.exp(-((x + 350) ** 2 + (y - 300) ** 2) / 800**2)
        lattice: Field = np.cos(x / 7.5) + np.cos(y / 11)
        pattern: Field = 1 + 0.05 * np.maximum(1 - abs(lattice) * 4, 0)
        return daylight * pattern * plaster(x, y)

    canvas.box((-900, -50, 900, 950), 0xD9CBB0, shade=paper)
    canvas.box((-900, 640, 900, 950), 0x58787A, shade=plaster)
    for x in range(-800, 801, 50):
        canvas.box((x, 640, x + 3, 950), 0x3F5A5C)
    canvas.box((-900, 644, 900, 660), _BLACK, opacity=0.25, blur=14)
    canvas.box((-900, 626, 900, 646), _WHITE)


def _window(canvas: Canvas, random: Random) -> None:
    left, top, right, bottom = -660, 100, -320, 540
    _shadow(canvas, (left - 16, top - 16, right + 16, bottom + 26))
    canvas.box((left, top, right, bottom), 0x8CC0EA)
    canvas.box((left + 10, 330, right - 10, bottom - 40), 0xF4EBD9, opacity=0.5, blur=60)
    for x, y, radius in ((-590, 190, 26), (-555, 178, 34), (-520, 192, 24), (-410, 255, 24)):
        canvas.ellipse((x, y), (radius * 1.5, radius * 0.7), 0xFFFFFF, opacity=0.9, blur=12)
    for colour, tallest in ((0x9DB2C6, 210), (0x72869E, 140)):
        for x in range(left, right - 30, 38):
            roof = round(bottom - random.uniform(0.5, 1) * tallest)
            canvas.box((x, roof, x + 36, bottom), colour)
            for y in range(roof + 10, bottom - 10, 15):
                for dx in (6, 16, 26):
                    canvas.box((x + dx, y, x + dx + 5, y + 8), _WHITE, 0, random.uniform(0.1, 0.7))
    for _ in range(60):
        centre = random.uniform(left + 14, right - 14), bottom - random.uniform(0, 42)
        canvas.ellipse(centre, (17, 13), random.choice(_LEAVES), shade=grain(4, 4, 0.25))
    frame = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
    canvas.stroke(frame, 26, _WHITE)
    canvas.stroke([(-490, top), (-490, bottom)], 12, _WHITE)
    canvas.stroke([(left, 290), (right, 290)], 9, _WHITE)
    canvas.box((left - 30, bottom + 6, right + 30, bottom + 28), 0xE4DDCE, 4)

    def folds(x: Field, y: Field) -> Field:
        wave: Field = np.sin(x / 4.6 + np.sin(y / 170 + x / 23))
        return (0.88 + 0.14 * wave) * grain(3, 3, 0.04)(x, y)

    for x in (left - 85, right - 15):
        _shadow(canvas, (x, 62, x + 95, 610))
        canvas.box((x, 62, x + 95, 610), 0xC4703F, 8, shade=folds)
    canvas.stroke([(left - 105, 62), (right + 100, 62)], 9, _INK)


def _bookcase(canvas: Canvas, random: Random) -> None:
    left, right = 340, 770
    _shadow(canvas, (left - 24, 60, right, 950))
    canvas.box((left, 60, right, 950), 0x4A2F1D, shade=grain(4, 120, 0.12))
    for shelf in range(230, 1000, 165):
        gap = random.uniform(left + 90, right - 200)
        _books(canvas, random, left + 20, gap, shelf)
        _books(canvas, random, gap + 80, right - 20, shelf)
        colour = random.choice(_SPINES)
        canvas.ellipse((gap + 38, shelf - 30), (27, 32), colour)
        canvas.box((gap + 28, shelf - 82, gap + 48, shelf - 50), colour, 4)
        canvas.ellipse((gap + 28, shelf - 38), (6, 14), 0xFFFFFF, 15, opacity=0.45, blur=9)
        canvas.box((left + 12, shelf - 156, right - 12, shelf - 128), _BLACK, 0, 0.35, blur=24)
    for shelf in range(65, 1000, 165):
        canvas.box((left, shelf - 3, right, shelf + 15), _OAK, shade=_WOOD)
    for x in (left, right - 18):
        canvas.box((x, 60, x + 18, 950), _OAK, shade=grain(3, 90, 0.1))


def _books(canvas: Canvas, random: Random, left: float, right: float, shelf: float) -> None:
    while (end := left + random.uniform(13, 28)) < right:
        top = shelf - random.uniform(88, 128)
        canvas.box((left, top, end - 1.5, shelf), random.choice(_SPINES), 2)
        canvas.box((end - 5, top, end - 1.5, shelf), _BLACK, opacity=0.2)
        lettering = random.choice((_BRASS, _WHITE, _INK))
        for y in (top + 9, shelf - 14):
            canvas.box((left + 1, y, end - 3, y + 3), lettering, opacity=0.8)
        middle, y = (left + end) / 2 - 1, top + 22
        while (word_end := y + random.uniform(7, 20)) < shelf - 24:
            canvas.box((middle - 2, y, middle + 2, word_end), lettering, opacity=0.75)
            y = word_end + 4
        left = end


def _frame(canvas: Canvas, box: Box, colour: int) -> None:
    left, top, right, bottom = box
    _shadow(canvas, (left - 22, top - 22, right + 22, bottom + 22))
    canvas.box((left - 22, top - 22, right + 22, bottom + 22), _WALNUT, 2, shade=_WOOD)
    canvas.box((left - 13, top - 13, right + 13, bottom + 13), _WHITE)
    canvas.box(box, colour)


def _pictures(canvas: Canvas) -> None:
    _frame(canvas, (-140, 110, 100, 270), 0xF0C9A0)
    canvas.ellipse((45, 158), (22, 22), 0xD9553B)
    canvas.polygon([(-140, 235), (-55, 135), (55, 250), (-140, 250)], 0x4C5F86)
    canvas.polygon([(-55, 135), (-27, 164), (-56, 172), (-78, 162)], _WHITE)
    canvas.polygon([(-20, 250), (50, 195), (100, 232), (100, 250)], 0x36466B)
    canvas.box((-140, 240, 100, 270), 0x2F6F86, shade=grain(18, 2.5, 0.3))
    _frame(canvas, (185, 300, 275, 420), 0x27384A)
    for radius, colour in zip(range(40, 0, -7), _SPINES[:2] * 3, strict=True):
        canvas.ellipse((230, 360), (radius, radius), _BRASS if radius % 2 else colour)


def _clock(canvas: Canvas) -> None:
    x, y = 230, 160

    def towards(hour: float, length: float) -> tuple[float, float]:
        return x + length * math.sin(hour * math.pi / 6), y - length * math.cos(hour * math.pi / 6)

    canvas.ellipse((x + 8, y + 9), (62, 62), _BLACK, opacity=0.3, blur=24)
    canvas.ellipse((x, y), (62, 62), _INK)
    canvas.ellipse((x, y), (55, 55), _WHITE)
    for hour in range(12):
        canvas.stroke([towards(hour, 43), towards(hour, 50)], 2.5 if hour % 3 else 5, _INK)
    canvas.stroke([towards(10.15, 28), (x, y), towards(1.8, 41)], 4.5, _INK)


def _sideboard(canvas: Canvas, random: Random) -> None:
    _shadow(canvas, (-380, 690, 280, 950))
    canvas.box((-370, 700, 270, 950), 0x4A2F1D)
    for left in (-362, -152, 58):
        for top in (716, 812):
            canvas.box((left, top, left + 204, top + 90), 0x96623A, 3, shade=_WOOD)
            canvas.stroke([(left + 78, top + 42), (left + 126, top + 42)], 8, _BRASS)
    canvas.box((-382, 688, 282, 710), _OAK, 4, shade=_WOOD)
    for level in range(3):
        left, top = -120 + random.randrange(18), 668 - 20 * level
        canvas.box((left, top, left + 125, top + 20), _SPINES[level], 3)
        canvas.box((left + 8, top + 4, left + 125, top + 16), _WHITE, shade=grain(60, 1.5, 0.1))
    _plant(canvas, random, (-235, 625), 130, 0xE6DCC5)


def _lamp(canvas: Canvas) -> None:
    canvas.ellipse((190, 540), (125, 130), 0xFFE2A0, opacity=0.4, blur=150)
    canvas.stroke([(190, 560), (190, 680)], 9, _BRASS)
    canvas.ellipse((190, 652), (30, 38), 0x2F5D7C)
    canvas.ellipse((180, 642), (6, 15), 0xFFFFFF, 15, opacity=0.4, blur=9)
    corners = [(150, 490), (230, 490), (255, 585), (125, 585)]
    canvas.polygon(corners, 0xFBE3A8, shade=grain(3, 60, 0.04))


def _plant(canvas: Canvas, random: Random, root: tuple[int, int], size: int, pot: int) -> None:
    x, y = root
    for _ in range(34):
        angle, reach = random.uniform(-0.75, 0.75), random.uniform(0.3, 1) * size
        tip = x + reach * math.sin(angle), y - reach * math.cos(angle)
        degrees = math.degrees(angle) * 1.9 - 90
        canvas.stroke([root, tip], size / 90, _LEAVES[2])
        canvas.ellipse(tip, (size / 6.5, size / 17), random.choice(_LEAVES), degrees)
        canvas.ellipse(tip, (size / 7.5, size / 300), 0xA5CF8A, degrees, opacity=0.7)
    half = size / 4
    corners = [(x - half, y), (x + half, y), (x + half * 0.75, y + 2 * half)]
    canvas.polygon([*corners, (x - half * 0.75, y + 2 * half)], pot, shade=grain(6, 6, 0.05))
