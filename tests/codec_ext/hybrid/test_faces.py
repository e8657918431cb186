"""The option `favour_faces`, on scenes made from the portrait that scikit-image ships."""

import sys
from functools import cache
from importlib.resources import files

import cv2
import numpy as np
import pytest

import backcloth
from codec_ext.block_map import Favour, favours_of, origins_of
from codec_ext.coder import Mode, Plan
from codec_ext.hybrid import make_decoder, make_encoder
from codec_ext.hybrid.encoder.faces import detection
from codec_ext.hybrid.encoder.faces.cascade import Cascade
from codec_ext.hybrid.encoder.faces.favour import Favours

pytest.importorskip("skimage")

WIDTH, HEIGHT = 352, 288
ON = {"background": True, "favour_faces": True}


@cache
def photograph(name):
    return cv2.imread(str(files("skimage") / "data" / name), cv2.IMREAD_GRAYSCALE)


def head(size=110, tilt=0):
    """The face is in its middle, and takes about two thirds of its width."""
    turn = cv2.getRotationMatrix2D((225, 120), tilt, 1)
    square = cv2.warpAffine(photograph("astronaut.png"), turn, (512, 512))[45:195, 150:300]
    return cv2.resize(square, (size, size), interpolation=cv2.INTER_AREA)


def scene(*figures):
    """A wall of bricks behind each (sprite, x, y) of its centre."""
    picture = np.full((HEIGHT * 3 // 2, WIDTH), 128, np.uint8)
    picture[:HEIGHT] = photograph("brick.png")[:HEIGHT, :WIDTH]
    for sprite, x, y in figures:
        rows, columns = sprite.shape
        picture[y - rows // 2 :, x - columns // 2 :][:rows, :columns] = sprite
    return picture


def sway(number):
    return round(6 * np.sin(number / 3))


def watch(pictures):
    """Yield each picture's favour by square, as the encoder would get it."""
    favours, last = Favours(WIDTH, HEIGHT), 0
    changes = np.zeros((HEIGHT // 16, WIDTH // 16), np.float32)
    for picture in pictures:
        yield favours.update(picture, changes)
        luma = picture[:HEIGHT].astype(np.float32)
        changes = cv2.resize((luma - last) ** 2, changes.shape[::-1], interpolation=cv2.INTER_AREA)
        last = luma


def last_favours(pictures):
    return list(watch(pictures))[-1]


def shown_map(pictures):
    encoder, decoder = make_encoder(WIDTH, HEIGHT, ON, 1), make_decoder(WIDTH, HEIGHT, ON)
    for picture in pictures:
        data = encoder.encode(picture, Plan(Mode.NORMAL, 30, 4000, 50_000))
        decoder.decode(data, Mode.NORMAL, False)
    assert encoder.memory.snapshot().parity == decoder.memory.snapshot().parity
    return decoder.origins()


def test_a_face_is_sharper_for_the_same_bits():
    sizes = [head(110 + sway(n + 4) // 2 * 2) for n in range(20)]
    pictures = [
        scene((sprite, 110 + sway(n), 110), (photograph("gravel.png")[n:, n:][:90, :90], 280, 220))
        for n, sprite in enumerate(sizes)
    ]
    errors, spent = [], []
    for favour in (False, True):
        encoder = backcloth.Encoder(WIDTH, HEIGHT, rate=150_000, options={"favour_faces": favour})
        frames = [encoder.encode(picture) for picture in pictures]
        shown = list(map(backcloth.Decoder().decode, frames))
        errors.append(np.mean(np.subtract(shown, pictures, dtype=int)[5:, 80:140, 80:140] ** 2))
        spent.append(sum(map(len, frames)))
    assert errors[1] < errors[0] / 2
    assert spent[1] < 1.1 * spent[0]


def test_several_faces_are_favoured_from_the_first_picture():
    favours = last_favours([scene((head(130), 80, 110), (head(80), 240, 80), (head(60), 240, 210))])
    assert min(favours[3, 2], favours[2, 7], favours[6, 7]) > 7
    assert favours[8, 0] == favours[0, 10] == 0


@pytest.mark.parametrize("gain", [0.12, 0.4])
def test_a_dark_face_is_found_in_noise(gain):
    random = np.random.default_rng(0)
    pictures = [
        (scene(((head() * gain).astype(np.uint8), 176, 144)) // 2 + 16)
        + random.integers(0, 4, (HEIGHT * 3 // 2, WIDTH), np.uint8)
        for _ in range(10)
    ]
    assert last_favours(pictures)[4, 5] > 8


@pytest.mark.parametrize("tilt", [-30, 0, 30])
def test_someone_who_comes_later_is_found_within_two_seconds(tilt):
    later = [scene((head(tilt=tilt), 176 + sway(n), 144)) for n in range(60)]
    assert last_favours([scene()] * 3 + later)[4, 5] > 8


def test_a_face_is_followed_while_it_cannot_be_recognised():
    pictures = [scene((head(), 80 + sway(n), 144)) for n in range(30)]
    pictures += [scene((head(tilt=min(3 * n, 90)), 80 + 3 * n, 144)) for n in range(65)]
    favours = last_favours(pictures)
    assert favours[4, 8] > 8 and favours[4, 2] < 1


def test_a_head_that_never_shows_its_face_is_favoured_over_the_body():
    figure = photograph("gravel.png")[:200, :70]
    favours = last_favours(scene((figure, 176 + sway(n), 170)) for n in range(50))
    assert favours[2, 5] > 4.5 > favours[6, 5] > favours[6, 1] == 0


def test_without_scikit_image_a_face_is_favoured_as_a_head(monkeypatch):
    pictures = [scene((head(), 176 + sway(n), 144)) for n in range(50)]
    monkeypatch.setitem(sys.modules, "skimage", None)
    monkeypatch.setattr(detection, "_cascade", cache(Cascade))
    assert last_favours(pictures).max() == pytest.approx(5, abs=0.1)


def test_an_empty_room_has_no_favourite_once_its_people_have_left():
    present = [scene((head(), 176 + sway(n), 144)) for n in range(40)]
    assert last_favours(present + [scene()] * 150).max() < 0.1


def test_the_favour_has_no_edge_and_does_not_pump():
    favours = np.array(list(watch(scene((head(), 176 + sway(n), 144)) for n in range(60))))
    assert np.ptp(favours[:, 4, 5]) < 1
    assert np.abs(np.diff(favours[10:], axis=0)).max() < 1.5
    assert np.count_nonzero((favours[-1, 4] > 1) & (favours[-1, 4] < 8)) >= 2


def test_the_block_map_shows_faces_and_hands_to_the_far_end():
    hand = photograph("gravel.png")[:40, :40]
    grid = shown_map(scene((head(), 110, 80), (hand, 130 + 2 * sway(n), 240)) for n in range(12))
    marks = favours_of(grid)
    assert [marks[10, 14], marks[30, 16], marks[2, 40]] == [Favour.FACE, Favour.HANDS, Favour.NONE]
    assert origins_of(grid)[2, 40] == 0


def test_a_patterned_body_that_moves_with_its_head_is_no_hand():
    shirt = photograph("gravel.png")[:40, :80]
    places = (110 + 2 * sway(n) for n in range(20))
    grid = shown_map(scene((head(), x, 80), (shirt, x, 240)) for x in places)
    assert Favour.HANDS not in favours_of(grid)[28:]


@pytest.mark.parametrize("size", [(16, 16), (18, 200), (400, 16), (50, 34)])
def test_any_size_is_coded_and_threads_change_no_byte(size):
    pictures = np.random.default_rng(1).integers(0, 256, (10, size[1] * 3 // 2, size[0]), np.uint8)
    one, two = (backcloth.Encoder(*size, threads=count, options=ON) for count in (1, 2))
    frames = list(map(one.encode, pictures))
    assert frames == list(map(two.encode, pictures))
    assert list(map(backcloth.Decoder().decode, frames))[-1].shape == pictures[0].shape
