"""Pictures, pairs of ends and payloads for the coders' tests."""

from dataclasses import replace

import numpy as np

from codec_ext.cells.sweep import RUN_HEAD
from codec_ext.coder import Mode, Plan
from codec_ext.format import complete_options, load_coder
from codec_ext.picture import GREY, planes_of
from sender.rate_control.frame_fit import FrameFitter
from sender.rate_control.hierarchy import Hierarchy

ROOMY = 1 << 24
HEAD_BYTES = 1 + RUN_HEAD.size  # of a patent coder's frame with one run


class Fitted:
    """An encoder at the QP that a test gives, with the boosts and retries of rate control."""

    def __init__(self, encoder):
        self._encoder, self._hierarchy, self._fitter = encoder, Hierarchy(), FrameFitter()

    def __getattr__(self, name):
        return getattr(self._encoder, name)

    def encode(self, picture, plan):
        level, boosts = self._hierarchy.next(plan.limit_bytes / max(plan.share_bytes, 1), True, 30)
        self._fitter.begin(plan, level, plan.share_bytes)
        return self._encoder.encode(picture, replace(plan, boosts=boosts, fit=self._fitter))


def ends(name, width, height, options=None):
    coder, options = load_coder(name), complete_options(name, options or {})
    encoder = Fitted(coder.make_encoder(width, height, options, 1))
    return encoder, coder.make_decoder(width, height, options)


def scene(width, height, frame):
    """A read-only picture: waves, a little noise, and a bright square that moves."""
    random = np.random.default_rng(frame)
    picture = np.empty((height * 3 // 2, width), np.uint8)
    for n, plane in enumerate(planes_of(picture)):
        y, x = np.indices(plane.shape)
        waves = 110 + 60 * np.sin(x / (7 + n)) * np.cos(y / 9) + random.normal(0, 1, plane.shape)
        waves[(abs(x - 3 * frame % plane.shape[1]) < 5) & (abs(y - 9) < 5)] += 60
        plane[:] = waves
    picture.flags.writeable = False
    return picture


def noise(width, height, seed):
    return np.random.default_rng(seed).integers(0, 256, (height * 3 // 2, width), np.uint8)


def send(encoder, decoder, picture, mode=Mode.NORMAL, qp=20, limit=ROOMY, isolated=False):
    """Carry one picture over, and check what must hold after every frame."""
    data = encoder.encode(picture, Plan(mode, qp, limit // 2, limit, isolated))
    shown = decoder.decode(data, mode, isolated)
    assert len(data) <= limit
    assert shown.shape == picture.shape
    assert encoder.memory.snapshot().parities == decoder.memory.snapshot().parities
    return data, shown


def picture_of(luma):
    """A picture with this luma, and the chroma that a memory set leaves."""
    height, width = np.shape(luma)
    picture = np.full((height * 3 // 2, width), GREY, np.uint8)
    picture[:height] = luma
    return picture


def payload(bits, width_quarters, cells=1):
    """A patent coder's frame whose first cells are this string of 0 and 1."""
    padded = bits + "0" * (-len(bits) % 8)
    body = int(padded, 2).to_bytes(len(padded) // 8)
    return bytes([width_quarters]) + RUN_HEAD.pack(0, 0, cells) + body


def bits_of(data):
    """The cells of a patent coder's frame with one run, as a string of 0 and 1."""
    return "".join(f"{byte:08b}" for byte in data[HEAD_BYTES:])
