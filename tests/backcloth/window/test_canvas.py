import numpy as np
import pytest

from backcloth.window.view import Layout, Overlay, Pane, View
from codec_ext.block_map import FAVOUR_SHIFT, Favour
from codec_ext.coder import Origin

pytest.importorskip("cv2", exc_type=ImportError)

from backcloth.window.canvas import Canvas

LEGEND = (("b", "background"), ("o", "block map"), ("q", "quit"))
OVERLAY = Overlay(380e3, 384e3, 0.3, "normal", 80, True, 30)


def flat(width, height, luma):
    picture = np.full((height * 3 // 2, width), 128, np.uint8)
    picture[:height] = luma
    return picture


def painted(view, news):
    canvas = Canvas()
    canvas.take({View: view, **news})
    return canvas, canvas.paint(*canvas.natural_size())


def test_the_demo_shows_source_result_and_background_from_left_to_right():
    lumas = {Pane.SOURCE: 235, Pane.RECEIVED: 126, Pane.BACKGROUND: 16}
    _, image = painted(View(Layout.DEMO.value), {p: flat(1280, 720, y) for p, y in lumas.items()})
    assert [image[120, x, 1] for x in (200, 640, 1080)] == [255, 128, 0]


def test_the_self_view_is_small_and_mirrored():
    source = flat(320, 240, 16)
    source[:240, :160] = 235
    news = {Pane.SOURCE: source, Pane.RECEIVED: flat(640, 480, 126)}
    _, image = painted(View(Layout.SINGLE.value, self_view=True), news)
    assert [image[420, x, 1] for x in (400, 500, 620)] == [128, 0, 255]


def test_the_map_tints_each_block_by_its_memory():
    grid = np.array([[Origin.FRAME, Origin.BACKGROUND]], np.uint8)
    news = {Pane.RECEIVED: flat(640, 480, 126), Pane.ORIGINS: grid}
    _, image = painted(View(Layout.SINGLE.value, origins=True), news)
    assert (image[200, 100].argmax(), image[200, 500].argmax()) == (0, 1)  # blue, green


def test_the_map_outlines_a_favoured_face_and_keeps_its_tint():
    grid = np.full((4, 4), Origin.BACKGROUND, np.uint8)
    grid[1, 1] |= Favour.FACE << FAVOUR_SHIFT
    news = {Pane.RECEIVED: flat(640, 480, 126), Pane.ORIGINS: grid}
    _, image = painted(View(Layout.SINGLE.value, origins=True), news)
    assert np.flatnonzero(image[180].min(axis=1) > 230).tolist() == [159, 160, 161, 318, 319, 320]
    assert (image[180, 240] == image[180, 500]).all()


def test_the_map_lies_on_its_blocks_when_they_overhang_the_picture():
    grid = np.zeros((69, 92), np.uint8)  # 7x7 blocks
    grid[:, 90] = Origin.BACKGROUND
    news = {Pane.RECEIVED: flat(640, 480, 126), Pane.ORIGINS: grid}
    _, image = painted(View(Layout.SINGLE.value, origins=True), news)
    assert np.flatnonzero(image[100].argmax(axis=1)).tolist() == list(range(630, 637))


def test_the_picture_is_untouched_by_the_readings_and_clean_after_a_notice():
    news = {Pane.RECEIVED: flat(640, 480, 126), Overlay: Overlay(notice="Wait", badges=("muted",))}
    canvas, image = painted(View(Layout.SINGLE.value), news)
    assert (image[:480] != 128).any()
    canvas.take({Overlay: OVERLAY})
    assert (canvas.paint(*canvas.natural_size())[:480] == 128).all()


def test_nothing_is_painted_without_news():
    canvas, _ = painted(View(Layout.SINGLE.value), {Overlay: OVERLAY})
    assert canvas.paint(*canvas.natural_size()) is None


@pytest.mark.parametrize("layout", Layout)
@pytest.mark.parametrize("size", [(16, 16), (18, 34), (16, 2160), (3840, 16), (1080, 1920)])
def test_any_picture_fits_a_laptop_and_paints_in_any_window(layout, size):
    news = {pane: flat(*size, 200) for pane in Pane}
    news[Overlay] = Overlay(1e9, 1e6, 7.0, "field_drop", 1e5, False, 0, "é " * 300, ("x" * 200,))
    canvas, image = painted(View(layout.value, True, True, LEGEND), news)
    assert image.shape[0] <= 830
    assert image.shape[1] <= 1280
    for width, height in [(160, 120), (161, 999), (1921, 121)]:
        assert canvas.paint(width, height).shape == (height, width, 3)
