"""What the default coder adds to the promises of test_coders.py."""

import zlib

import numpy as np
import pytest

from backcloth.core.quality import psnr
from codec_ext.coder import Mode, Origin, Plan
from codec_ext.errors import StreamError
from codec_ext.hybrid import dering, trained
from codec_ext.hybrid.decoder import HybridDecoder
from codec_ext.hybrid.encoder import HybridEncoder
from codec_ext.hybrid.state import TOOLS
from codec_ext.kernels.table import use_vector_kernels
from codec_ext.picture import planes_of
from tests.codec_ext.coding import ROOMY, ends, picture_of, scene, send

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


def stream(threads=1, without=(), effort=2):
    encoder = HybridEncoder(322, 262, True, threads, without)
    plans = (Plan(Mode(n // 4 % 3), 24, 700, 2500, n % 5 == 4, effort) for n in range(14))
    return [(encoder.encode(scene(322, 262, n), plan), plan) for n, plan in enumerate(plans)]


def test_what_a_visitor_hid_is_not_sent_again():
    sizes = {}
    for background in True, False:
        pair = ends("hybrid", WIDTH, HEIGHT, {"background": background})
        play(pair, [room()] * 30 + [room(64)] * 20)
        (sizes[background],), shown = play(pair, [room()])
        assert psnr(room(), shown) > 36
        assert (pair[1].origins()[4:12, 8:16] == Origin.BACKGROUND).all() == background
    assert sizes[True] < sizes[False] / 20


def test_the_room_serves_after_the_exposure_has_changed():
    sizes = {}
    for background in True, False:
        pair = ends("hybrid", WIDTH, HEIGHT, {"background": background})
        play(pair, [room()] * 30 + [room(64)] * 5 + [room(64, light=45)] * 5)
        (sizes[background],), shown = play(pair, [room(light=45)])
        assert psnr(room(light=45), shown) > 36
    assert sizes[True] < sizes[False] / 3


def test_a_person_who_sits_still_does_not_erase_the_room():
    pair = ends("hybrid", WIDTH, HEIGHT)
    play(pair, [room()] * 100 + [room(64)] * 150)
    assert psnr(room(), pair[1].background()) > 40


def test_a_visitor_who_differs_only_in_colour_is_not_taken_for_the_room():
    pair, blue = ends("hybrid", WIDTH, HEIGHT), room()
    planes_of(blue)[1][16:48, 32:64] = 170
    play(pair, [room()] * 30 + [blue] * 20)
    assert abs(planes_of(pair[1].background())[1].astype(int) - 127).max() < 4


def test_furniture_that_outstays_the_room_becomes_part_of_it():
    pair = ends("hybrid", WIDTH, HEIGHT)
    play(pair, [room()] * 10 + [room(64)] * 60)
    assert psnr(room(64), pair[1].background()) > 40


@pytest.mark.parametrize("per_frame", [0.2, 1.0])
def test_the_background_follows_a_change_of_light(per_frame):
    pair = ends("hybrid", WIDTH, HEIGHT)
    play(pair, [room()] * 100)
    play(pair, [room(light=min(n * per_frame, 30)) for n in range(int(30 / per_frame) + 40)])
    assert psnr(room(light=30), pair[1].background()) > 38


def test_the_background_recovers_from_a_moved_camera():
    pair = ends("hybrid", WIDTH, HEIGHT)
    elsewhere = picture_of(texture(3).round())
    play(pair, [room()] * 300 + [elsewhere] * 45)
    assert psnr(elsewhere, pair[1].background()) > 40


@pytest.mark.parametrize("mode", [Mode.SUBSAMPLE, Mode.FIELD_DROP])
def test_an_unchanged_background_stays_sharp_in_the_thinned_modes(mode):
    pair = ends("hybrid", WIDTH, HEIGHT)
    _, sharp = play(pair, [room()] * 8)
    _, shown = play(pair, [room(n) for n in range(0, 40, 4)], mode=mode, qp=45)
    assert np.array_equal(shown[:HEIGHT, 128:], sharp[:HEIGHT, 128:])
    assert psnr(room(36), shown) > psnr(room(36), sharp)


@pytest.mark.parametrize(
    ("mode", "keeps_columns", "keeps_rows"),
    [(Mode.NORMAL, True, True), (Mode.SUBSAMPLE, False, True), (Mode.FIELD_DROP, False, False)],
)
def test_the_thinned_modes_drop_samples_and_lines(mode, keeps_columns, keeps_rows):
    y, x = np.indices((64, 64))
    for stripes, kept in (x % 2, keeps_columns), (y % 2, keeps_rows):
        _, shown = play(ends("hybrid", 64, 64), [picture_of(100 + 50 * stripes)], mode=mode)
        assert (shown[:64].std() > 20) == kept


@pytest.mark.parametrize("shift", [0.25, 1.5, 9, -14])
def test_a_pan_costs_little(shift):
    wide = texture(4, 256)
    columns = np.arange(WIDTH) + 32
    moved = np.array([np.interp(columns + shift, np.arange(256), row) for row in wide])
    pair = ends("hybrid", WIDTH, HEIGHT)
    (first, second), _ = play(pair, map(picture_of, (wide[:, columns], moved)), qp=28)
    assert second < first / 6


@pytest.mark.parametrize(
    ("mode", "finest"), [(Mode.NORMAL, 0.25), (Mode.SUBSAMPLE, 0.5), (Mode.FIELD_DROP, 1)]
)
def test_the_thinned_modes_have_coarser_vectors(mode, finest):
    def left_over(shift):
        """Return the error after a pan, where a residual would be too dear."""
        waves = [128 + 100 * np.sin((np.arange(WIDTH) + at) / 2.5) for at in (0, shift)]
        before, after = (picture_of(np.tile(wave, (HEIGHT, 1)).round()) for wave in waves)
        pair = ends("hybrid", WIDTH, HEIGHT)
        play(pair, [before] * 3, qp=4)
        _, shown = play(pair, [after], mode=mode, qp=38)
        return (shown.astype(int) - after)[:HEIGHT, 8:-8].std()

    assert left_over(2 + finest) < left_over(2 + finest / 2) / 1.5


def test_a_still_picture_costs_next_to_nothing():
    sizes, _ = play(ends("hybrid", WIDTH, HEIGHT), [room()] * 40)
    assert max(sizes[-10:]) <= 2


def test_sensor_noise_is_averaged_away_and_not_sent():
    random, results = np.random.default_rng(5), {}
    noisy = [
        picture_of((texture(1) + random.normal(0, 3, (HEIGHT, WIDTH))).round()) for _ in range(30)
    ]
    for without in (), ("noise filter",):
        pair = [end(WIDTH, HEIGHT, True, 1, without) for end in (HybridEncoder, HybridDecoder)]
        sizes, shown = play(pair, noisy, qp=14)
        results[without] = sum(sizes[10:]), psnr(room(), shown)
    (size, quality), (unfiltered_size, unfiltered_quality) = results.values()
    assert size < unfiltered_size / 2
    assert quality > unfiltered_quality + 1


@pytest.mark.parametrize("threads", [2, 5])
def test_threads_give_the_same_bytes(threads):
    assert stream(threads) == stream()


def test_plain_kernels_give_the_same_bytes_and_pictures():
    def coded_and_decoded():
        frames, decoder = stream(), HybridDecoder(322, 262, True)
        pictures = [decoder.decode(data, plan.mode, plan.isolated) for data, plan in frames]
        return frames, zlib.crc32(np.array(pictures))

    expected = coded_and_decoded()
    try:
        assert not use_vector_kernels(False)
        assert coded_and_decoded() == expected
    finally:
        use_vector_kernels(True)


@pytest.mark.parametrize("effort", [0, 1])
def test_less_effort_still_gives_a_likeness(effort):
    frames, decoder = stream(effort=effort), HybridDecoder(322, 262, True)
    assert frames != stream()
    shown = [decoder.decode(data, plan.mode, plan.isolated) for data, plan in frames]
    assert psnr(scene(322, 262, 13), shown[-1]) > 35


@pytest.mark.parametrize("tool", TOOLS)
def test_the_ends_agree_without_any_one_tool(tool):
    pair = [end(WIDTH, HEIGHT, True, 1, (tool,)) for end in (HybridEncoder, HybridDecoder)]
    _, shown = play(pair, [room(n) for n in range(0, 24, 3)])
    assert psnr(room(21), shown) > 34


def test_a_frame_of_the_wrong_length_is_refused():
    data = ends("hybrid", WIDTH, HEIGHT)[0].encode(room(), Plan(Mode.NORMAL, 20, ROOMY, ROOMY))
    for wrong in b"", data[: len(data) // 2], data + bytes(8):
        with pytest.raises(StreamError):
            ends("hybrid", WIDTH, HEIGHT)[1].decode(wrong, Mode.NORMAL, False)


def test_the_trained_tables_fit_the_coder():
    assert len(trained.DERING_WEIGHTS) == dering.KINDS * len(dering.OFFSETS)
    assert abs(np.frombuffer(trained.DERING_WEIGHTS, np.int8)).max() <= 40
    assert len(trained.PRIORS) == len(HybridDecoder(16, 16, True).chances())
