"""Prints digests of the hybrid coder's bytes and pictures, to compare between processors."""

import hashlib

import numpy as np

import backcloth
from codec_ext.kernels.table import use_vector_kernels

FRAMES = 24


def camera(width, height, number):
    """A ball that moves by fractions of a sample, in noise. Whole numbers, so alike everywhere."""
    y, x = np.indices((height * 3 // 2, width))
    wall = 60 + (x * x + 3 * y * y) // 197 % 110
    across, down = 4 * x - 7 * number - width, 4 * y - 3 * number - height
    ball = 90 + abs(across % 96 - 48) + abs((across + down) % 160 - 80)
    noise = np.random.default_rng(number).integers(0, 5, x.shape)
    return (np.where(across**2 + down**2 < width**2, ball, wall) + noise).astype(np.uint8)


def screen(width, height, number):
    """Lines of marks that scroll."""
    y, x = np.indices((height * 3 // 2, width))
    line = y + number // 6 * 12
    ink = (y < height) & (line % 12 < 8) & ((x * x // 3 + line // 12 * x + line // 2) % 7 < 2)
    return np.where(ink, 230, np.where(y < height, 30, 128)).astype(np.uint8)


CASES = {
    "a fast line": (camera, 202, 138, {"rate": 1_500_000}),
    "two threads": (camera, 320, 192, {"rate": 150_000, "threads": 2}),
    "a line that needs field drop": (camera, 320, 192, {"rate": 5_000}),
    "the high effort": (camera, 128, 96, {"rate": 100_000, "effort": "high"}),
    "a screen": (screen, 192, 128, {"rate": 200_000}),
}


def digest(draw, width, height, settings):
    encoder, decoder = backcloth.Encoder(width, height, **settings), backcloth.Decoder()
    coded, shown = hashlib.sha256(), hashlib.sha256()
    for number in range(FRAMES):
        data = encoder.encode(draw(width, height, number))
        coded.update(data)
        shown.update(decoder.decode(data))
    return f"{coded.hexdigest()[:16]} {shown.hexdigest()[:16]}"


if __name__ == "__main__":
    print("vector kernels:", use_vector_kernels(True))
    for name, case in CASES.items():
        print(f"{name:30} {digest(*case)}")
