"""Pictures, pairs of ends and payloads for the coders' tests."""

import numpy as np

from codec_ext.cells.sweep import RUN_HEAD
from codec_ext.coder import Mode, Plan
from codec_ext.format import complete_options, load_coder
from codec_ext.picture import GREY, planes_of

ROOMY = 1 << 24
HEAD_BYTES = 1 + RUN_HEAD.size  # of a patent coder's frame with one run


def ends(name, width, height, options=None):
    coder, options = load_coder(name), complete_options(name, options or {})
    return coder.make_encoder(width, height, options, 1), coder.make_decoder(width, height, options)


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


def send(encoder, decoder, picture, mode=Mode.NORMAL, step=20, limit=ROOMY, isolated=False):
    """Carry one picture over, and check what must hold after every frame."""
    data = encoder.encode(picture, Plan(mode, step, limit // 2, limit, isolated))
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
