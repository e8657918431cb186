"""The background references."""

import numpy as np
import pytest

from backcloth.core.quality import psnr
from codec_ext.coder import Origin
from codec_ext.picture import planes_of
from tests.codec_ext.coding import ends, picture_of
from tests.codec_ext.hybrid.rooms import HEIGHT, WIDTH, play, room, texture


def test_what_a_visitor_hid_is_not_sent_again():
    sizes = {}
    for background in True, False:
        pair = ends("hybrid", WIDTH, HEIGHT, {"background": background})
        play(pair, [room()] * 100 + [room(64)] * 20)  # until the wall's sharpening has ended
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


def test_what_is_hidden_follows_a_change_of_exposure():
    pair = ends("hybrid", WIDTH, HEIGHT)
    play(pair, [room()] * 60 + [room(64)] * 5 + [room(64, light=-30)] * 5)
    assert psnr(room(light=-30), pair[1].background()) > 38


def test_a_person_who_sits_still_does_not_erase_the_room():
    pair = ends("hybrid", WIDTH, HEIGHT)
    play(pair, [room()] * 100 + [room(64)] * 150)
    assert psnr(room(), pair[1].background()) > 40


def test_someone_who_was_there_from_the_start_is_not_shown_as_the_room():
    def sitting(number):
        luma, at = texture(1), 64 + round(3 * np.sin(number / 4))
        luma[48:, at : at + 64] = texture(2, 64, 80) / 8 + 220  # brighter than any of the room
        return picture_of(luma.round())

    pair = ends("hybrid", WIDTH, HEIGHT)
    play(pair, map(sitting, range(30)))
    luma = pair[1].background()[:HEIGHT]
    assert luma.max() < 210
    assert abs(luma[:32] - texture(1)[:32]).mean() < 3
    play(pair, [room()] * 70)
    assert psnr(room(), pair[1].background()) > 40


def test_a_coarse_copy_does_not_spoil_the_room_at_once():
    pair = ends("hybrid", WIDTH, HEIGHT)
    play(pair, [room()] * 30 + [room(64)] * 8)
    poorer = room()
    poorer[32:96, 64:128] += 3  # only there: everywhere, it would be a change of exposure
    play(pair, [poorer] * 8, qp=10)
    behind = pair[1].background()[48:80, 80:112]
    assert abs((behind - texture(1)[48:80, 80:112]).mean()) < 1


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
