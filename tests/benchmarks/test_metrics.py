import math

import numpy as np
import pytest

from benchmarks.clips import Clip, load_clip, with_noise
from benchmarks.codecs import PEERS, shown_pictures
from benchmarks.measure import measure
from benchmarks.metrics import bd_rate, face_psnr, longest_wait_s, mean_ssim, mean_vmaf
from tests.codec_ext.coding import scene

CURVE = [(40, 33), (80, 37), (160, 40), (320, 42)]


def flat_clip(*levels):
    return Clip("flat", [np.full((96, 64), level, np.uint8) for level in levels], 30, 16)


def test_only_the_boxes_count_for_faces():
    source = flat_clip(100).pictures
    shown = [source[0] + 50]
    shown[0][10:30, 20:50] = 101
    assert face_psnr(source, shown, {0: [(20, 10, 30, 20)]}) == pytest.approx(48.13, abs=0.01)
    assert math.isnan(face_psnr(source, shown, {}))


def test_vmaf_falls_as_a_picture_gets_coarser():
    source = [scene(128, 96, number) for number in range(9)]
    fine, coarse = (mean_vmaf(source, [p // step * step for p in source]) for step in (2, 48))
    assert fine > 90 > coarse + 10


def test_libaom_gives_a_frame_for_each_picture_near_its_rate():
    clip = Clip("akiyo", [scene(128, 96, number) for number in range(30)], 30, 16)
    point, _ = measure(PEERS["libaom"], clip, 60)
    assert point.skipped == 0 and point.worst_db > 25 and 30 < point.kbps < 90


def test_bd_rate_is_the_change_in_bits_at_equal_quality():
    cheaper = [(rate * 0.7, quality) for rate, quality in CURVE]
    assert bd_rate(CURVE, cheaper) == pytest.approx(-30)


def test_bd_rate_needs_a_shared_range_of_quality():
    assert math.isnan(bd_rate(CURVE, [(rate, quality + 20) for rate, quality in CURVE]))
    assert math.isnan(bd_rate(CURVE, [(40, 35), (80, 35)]))


def test_a_frame_waits_behind_the_one_before():
    assert longest_wait_s([200, 150, 0, 0, 100], fps=10, rate_bps=8000) == pytest.approx(0.25)


def test_ssim_falls_as_noise_grows():
    clip = flat_clip(90, 120)
    scores = [mean_ssim(clip.pictures, with_noise(clip, sigma).pictures) for sigma in (0, 2, 8)]
    assert 1 == scores[0] > scores[1] > scores[2]


def test_a_skipped_frame_counts_as_the_picture_before():
    clip = flat_clip(50, 100, 200)
    first, _, _ = PEERS["x264"].encode(clip, 100_000, 0.2)
    assert b"x264" not in first
    shown = shown_pictures(PEERS["x264"], clip, [b"", first, b""])
    assert [picture.mean() for picture in shown] == pytest.approx([128, 50, 50], abs=2)


def test_x264_on_pamphlet_gives_the_reference_figures(clips):
    point, _ = measure(PEERS["x264"], load_clip(clips, "pamphlet"), 48)
    assert point.kbps == pytest.approx(41, abs=1)
    assert point.psnr_db == pytest.approx(33.89, abs=0.1)
