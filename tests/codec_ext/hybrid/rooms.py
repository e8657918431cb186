"""Drawn rooms and streams for the hybrid coder's tests."""

import numpy as np

from codec_ext.coder import HIGH_EFFORT, Mode, Plan
from codec_ext.hybrid.encoder.frame_encoder import HybridEncoder
from tests.codec_ext.coding import picture_of, scene, send

WIDTH, HEIGHT = 192, 128


def texture(seed, width=WIDTH, height=HEIGHT):
    """Luma with detail a few samples across, which is costly to send twice."""
    coarse = np.random.default_rng(seed).uniform(40, 200, (height // 4 + 2, width // 4 + 2))
    fine = np.kron(coarse, np.ones((4, 4)))
    shifts = [fine[y : y + height, x : x + width] for y in range(3) for x in range(3)]
    return np.mean(shifts, axis=0)


def room(visitor_at=None, light=0.0):
    luma = texture(1) + light
    if visitor_at is not None:
        luma[32:96, visitor_at : visitor_at + 64] = texture(2, 64, 64)
    return picture_of(luma.round())


def play(pair, pictures, **plan):
    """Send pictures; return their sizes and the last one as shown."""
    sent = [send(*pair, picture, **plan) for picture in pictures]
    return [len(data) for data, _ in sent], sent[-1][1]


def stream(threads=1, without=(), effort=HIGH_EFFORT):
    encoder = HybridEncoder(322, 262, True, threads, without)
    plans = (Plan(Mode(n // 4 % 3), 24, 700, 2500, n % 5 == 4, effort) for n in range(14))
    return [(encoder.encode(scene(322, 262, n), plan), plan) for n, plan in enumerate(plans)]
