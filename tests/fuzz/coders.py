"""Damaged frames and damaged memories, straight into the coders, with no checksum in the way."""

import binascii
import contextlib
from dataclasses import replace

import numpy as np

from backcloth import Decoder, Encoder, StreamError
from codec_ext.coder import HIGH_EFFORT, MAX_QP, MIN_LIMIT_BYTES, Mode, Plan
from codec_ext.format import CODERS, load_coder
from codec_ext.kernels.table import use_vector_kernels
from tests.fuzz.damage import damaged

_FRAMES = 6
_TRIES = 6  # damaged copies of each frame


def coder(name, random):
    """One coder, with any options, size and plans, on either path of the kernels."""
    package = load_coder(name)
    options = {
        key: random.choice([option.default, random.choice(option.choices)])
        for key, option in package.OPTIONS.items()
    }
    width, height = _any_size(random)
    with _kernels(vector=random.random() < 0.5):
        encoder = package.make_encoder(width, height, options, random.choice((1, 2)))
        decoder = package.make_decoder(width, height, options)
        for picture in moving_pictures(width, height, _FRAMES, random):
            plan = _any_plan(random)
            data = encoder.encode(picture, plan)
            assert len(data) <= plan.limit_bytes
            before = decoder.memory.snapshot()
            for _ in range(_TRIES):
                harm_memory(decoder.memory, before, random)
                _decode_hostile(decoder, data, plan, picture.shape, random)
            # Going back to a good state must undo all of it.
            decoder.memory.restore(before)
            decoder.decode(data, plan.mode, plan.isolated)
            assert decoder.memory.snapshot().parities == encoder.memory.snapshot().parities
        harm_memory(encoder.memory, before, random)
        plan = _any_plan(random)
        assert len(encoder.encode(picture, plan)) <= plan.limit_bytes


def public_decoder(random):
    """Whole frames, with their flags and the stream's format, some with their seal made good."""
    width, height = _any_size(random)
    encoder = Encoder(width, height, fps=30, rate=200_000, coder=random.choice(CODERS))
    frames = [encoder.encode(each) for each in moving_pictures(width, height, _FRAMES, random)]
    decoder = Decoder()
    for data in frames + frames[:1] * _TRIES:
        hostile = damaged(data, random)
        seal = binascii.crc_hqx(hostile[:-2], 0) ^ 0xFFFF  # as a first frame's is
        resealed = hostile[:-2] + seal.to_bytes(2)
        with contextlib.suppress(StreamError):
            decoder.decode(random.choice((data, hostile, resealed)))
    assert decoder.decode(frames[0]).shape == (height * 3 // 2, width)


def moving_pictures(width, height, count, random):
    """Yield a still texture, smooth or harsh, with a part of it sliding."""
    numbers = np.random.default_rng(random.getrandbits(32))
    grain = random.choice((1, 4, 16))
    coarse = numbers.integers(0, 256, (height * 3 // 2 // grain + 1, width // grain + 1), np.uint8)
    still = coarse.repeat(grain, 0).repeat(grain, 1)[: height * 3 // 2, :width]
    for _ in range(count):
        picture, rows = still.copy(), random.randrange(len(still) + 1)
        picture[:rows] = np.roll(still, numbers.integers(-9, 10, 2), (0, 1))[:rows]
        yield picture


def _decode_hostile(decoder, data, plan, shape, random):
    mode, isolated = plan.mode, plan.isolated
    if random.random() < 0.2:
        mode, isolated = random.choice(list(Mode)), random.random() < 0.5
    with contextlib.suppress(StreamError):
        hostile = damaged(data, random) if random.random() < 0.8 else data
        assert decoder.decode(hostile, mode, isolated).shape == shape
    decoder.background()
    decoder.origins()


def harm_memory(memory, good, random):
    """Any content must be safe to decode against, that of the tables included."""
    match random.randrange(6):
        case 0:
            memory.upset(random.getrandbits(32))
        case 1:
            memory.wipe(random.sample(range(memory.regions), random.randint(1, memory.regions)))
        case 2:
            fill = random.choice((random.randbytes, bytes, lambda size: b"\xff" * size))
            memory.restore(replace(good, pieces=tuple(fill(len(each)) for each in good.pieces)))
        case 3 | 4:
            memory.restore(good)


def _any_size(random):
    return (2 * random.randint(8, random.choice((12, 40, 100))) for _ in range(2))


def _any_plan(random):
    limit_bytes = random.choice((MIN_LIMIT_BYTES, 60, 600, 60_000))
    return Plan(
        random.choice(list(Mode)),
        qp=random.choice((0, MAX_QP, *(random.uniform(0, MAX_QP) for _ in range(4)))),
        share_bytes=max(limit_bytes // 4, MIN_LIMIT_BYTES),
        limit_bytes=limit_bytes,
        isolated=random.random() < 0.2,
        effort=random.randint(0, HIGH_EFFORT),
    )


@contextlib.contextmanager
def _kernels(vector):
    use_vector_kernels(vector)
    try:
        yield
    finally:
        use_vector_kernels(True)
