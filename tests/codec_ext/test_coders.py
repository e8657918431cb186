"""What every coder promises, whatever its method."""

import contextlib
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from backcloth.core.quality import psnr
from backcloth.settings.files import presets
from codec_ext.coder import MAX_QP, MIN_LIMIT_BYTES, Mode, Plan
from codec_ext.errors import StreamError
from codec_ext.format import CODERS, complete_options, load_coder
from codec_ext.memory import TABLES
from codec_ext.picture import planes_of
from tests.codec_ext.coding import ROOMY, ends, noise, scene, send

PATENT_CODERS = [name for name in CODERS if name != "hybrid"]


def variants():
    """Each coder with its defaults, and with each option at each choice or end of its range."""
    for name in CODERS:
        yield pytest.param(name, {}, id=name)
        for key, option in load_coder(name).OPTIONS.items():
            choices = option.choices
            for value in (choices[0], choices[-1]) if isinstance(choices, range) else choices:
                if value != option.default:
                    yield pytest.param(name, {key: value}, id=f"{name}-{key}={value}")


every_coder = pytest.mark.parametrize("name", CODERS)
every_variant = pytest.mark.parametrize(("name", "options"), list(variants()))


@every_variant
def test_memories_agree_under_any_plan(name, options):
    random = np.random.default_rng(1)
    for width, height in (16, 16), (18, 70), (98, 34):
        encoder, decoder = ends(name, width, height, options)
        for frame in range(18):
            picture = noise(width, height, frame) if frame % 7 == 5 else scene(width, height, frame)
            qp = random.choice([0, MAX_QP, random.uniform(0, MAX_QP)])
            limit = int(random.choice([MIN_LIMIT_BYTES, 40, 300, ROOMY]))
            send(encoder, decoder, picture, Mode(frame % 3), qp, limit, frame % 4 == 3)


@every_variant
def test_enough_line_gives_a_likeness(name, options):
    encoder, decoder = ends(name, 98, 70, options)
    for frame in range(3):
        _, shown = send(encoder, decoder, scene(98, 70, frame), qp=10)
    assert psnr(scene(98, 70, 2), shown) > (22 if options else 34)


@every_coder
@pytest.mark.parametrize("size", [(3840, 2160), (16, 3840), (3840, 16)])
def test_the_largest_sizes(name, size):
    picture = np.full((size[1] * 3 // 2, size[0]), 90, np.uint8)
    _, shown = send(*ends(name, *size), picture, Mode.FIELD_DROP)
    assert psnr(picture, shown) > 30


@every_coder
def test_a_coarser_step_costs_less(name):
    steps = (5, 25, 48)
    sizes = [len(send(*ends(name, 96, 64), scene(96, 64, 0), qp=qp)[0]) for qp in steps]
    assert sizes[0] >= sizes[1] > sizes[2]


@pytest.mark.parametrize("name", PATENT_CODERS)
def test_each_mode_costs_less_than_the_one_before(name):
    sizes = [len(send(*ends(name, 96, 64), noise(96, 64, 0), mode)[0]) for mode in Mode]
    assert sizes[2] < 0.8 * sizes[1] < 0.8 * 0.8 * sizes[0]


@every_coder
@pytest.mark.parametrize("mode", Mode)
def test_a_thin_line_paints_the_whole_picture_in_time(name, mode):
    encoder, decoder = ends(name, 160, 128)
    picture = scene(160, 128, 0)
    for _ in range(80):
        _, shown = send(encoder, decoder, picture, mode, qp=35, limit=300)
    errors = abs(planes_of(shown)[0].astype(int) - planes_of(picture)[0])
    assert errors.reshape(8, 16, 10, 16).mean(axis=(1, 3)).max() < 15


@every_coder
@pytest.mark.parametrize("fill", [0, 255])
@pytest.mark.parametrize("qp", [0, MAX_QP])
def test_the_least_room_is_enough_whatever_the_memories_hold(name, fill, qp):
    pair = ends(name, 130, 70)
    for end in pair:
        good = end.memory.snapshot()
        pieces = tuple(bytes([fill]) * len(piece) for piece in good.pieces)
        end.memory.restore(replace(good, pieces=pieces))
    send(*pair, noise(130, 70, 0), qp=qp, limit=MIN_LIMIT_BYTES)


@every_coder
def test_both_ends_can_go_back_to_a_snapshot(name):
    encoder, decoder = ends(name, 66, 50)
    send(encoder, decoder, scene(66, 50, 0))
    kept = [(end.memory, end.memory.snapshot()) for end in (encoder, decoder)]
    encoder.encode(noise(66, 50, 0), Plan(Mode.NORMAL, 20, ROOMY, ROOMY))  # lost
    decoder.memory.upset(1)
    for memory, snapshot in kept:
        memory.restore(snapshot)
    for frame in range(1, 4):
        send(encoder, decoder, scene(66, 50, frame), limit=200)


@every_variant
def test_a_decoder_that_joins_at_a_memory_set_shows_the_same(name, options):
    encoder, old = ends(name, 66, 50, options)
    for frame in range(3):
        send(encoder, old, noise(66, 50, frame))
    for end in encoder, old:
        end.memory.wipe(range(end.memory.regions))
    _, new = ends(name, 66, 50, options)
    for frame in range(6):
        mode = Mode(frame % 3)
        data, shown = send(encoder, old, scene(66, 50, frame), mode, limit=30 << frame)
        assert np.array_equal(new.decode(data, mode, False), shown)
        assert new.memory.snapshot().parities == old.memory.snapshot().parities


@every_coder
@pytest.mark.parametrize("limit", [120, ROOMY])
def test_isolated_bands_heal_one_by_one(name, limit):
    encoder, decoder = ends(name, 66, 200)
    send(encoder, decoder, scene(66, 200, 0))
    encoder.encode(noise(66, 200, 0), Plan(Mode.NORMAL, 20, ROOMY, ROOMY, True))  # lost
    for seed in range(20):
        decoder.memory.upset(seed)
    for band in range(1, encoder.memory.regions):
        mode = Mode(band % 3)
        for end in encoder, decoder:
            end.memory.wipe([TABLES, band])
        data = encoder.encode(scene(66, 200, band), Plan(mode, 30, limit // 2, limit, True))
        decoder.decode(data, mode, True)
        ours, theirs = (end.memory.snapshot().parities for end in (encoder, decoder))
        assert ours[: band + 1] == theirs[: band + 1]


@every_variant
def test_hostile_bytes_give_an_error_or_a_picture(name, options):
    random = np.random.default_rng(2)
    encoder, decoder = ends(name, 50, 34, options)
    for mode in Mode:
        good = encoder.encode(scene(50, 34, mode), Plan(mode, 20, ROOMY, ROOMY))
        for _ in range(10):
            cut = random.integers(len(good))
            flipped = bytearray(good)
            flipped[cut] ^= 1 << random.integers(8)
            tails = b"", random.bytes(3000), b"\xff" * 3000, bytes(3000)
            for data in bytes(flipped), good * 2, *(good[:cut] + tail for tail in tails):
                with contextlib.suppress(StreamError):
                    assert decoder.decode(data, mode, bool(cut % 2)).shape == (51, 50)


@every_variant
def test_any_content_of_the_memory_is_safe(name, options):
    encoder, decoder = ends(name, 50, 34, options)
    blank = encoder.memory.snapshot()
    for frame in range(6):
        random = np.random.default_rng(frame)
        pieces = tuple(random.bytes(len(piece)) for piece in blank.pieces)
        for end in encoder, decoder:
            end.memory.restore(type(blank)(pieces, blank.checks, blank.parities))
        send(encoder, decoder, scene(50, 34, frame), Mode(frame % 3))


@every_coder
def test_the_caller_may_keep_and_change_what_the_decoder_returns(name):
    encoder, decoder = ends(name, 64, 64)
    _, shown = send(encoder, decoder, scene(64, 64, 0))
    parity = decoder.memory.snapshot().parity
    for array in shown, decoder.background(), decoder.origins():
        if array is not None:
            array[:] = 3
    assert decoder.memory.snapshot().parity == parity


@pytest.mark.parametrize("name", PATENT_CODERS)
def test_the_preset_shows_every_option(name):
    preset = tomllib.loads(presets()[name])
    assert preset["coder"] == name
    assert complete_options(name, preset[name]) == preset[name]
