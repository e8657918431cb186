import av
import numpy as np
import pytest

from backcloth.web.server.intake import Intake
from codec_ext.picture import size_of


@pytest.mark.parametrize(
    ("given", "box", "size"),
    [
        ((641, 479), None, (640, 478)),
        ((1920, 1080), (640, 480), (640, 360)),
        ((320, 240), (640, 480), (320, 240)),
        ((2, 2), None, (16, 16)),
    ],
)
def test_any_window_becomes_a_picture_that_the_coders_take(given, box, size):
    assert size_of(Intake(box).picture(av.VideoFrame(*given, "yuv420p"))) == size


def test_a_screens_colours_become_ours():
    red = av.VideoFrame.from_ndarray(np.full((32, 32, 3), (255, 0, 0), np.uint8), format="rgb24")
    frame = red.reformat(format="yuv420p", dst_colorspace="ITU709", dst_color_range="JPEG")
    frame.colorspace, frame.color_range = 1, 2
    assert abs(int(Intake(None).picture(frame)[0, 0]) - 81) <= 1


def test_the_sound_may_change_its_format():
    intake = Intake(None)
    for rate, layout, channels in [(48_000, "stereo", 2), (44_100, "mono", 1), (16_000, "mono", 1)]:
        level = np.full((1, channels * rate), 1000, np.int16)
        frame = av.AudioFrame.from_ndarray(level, format="s16", layout=layout)
        frame.sample_rate = rate
        blocks = intake.sound(frame)
        assert [len(block) for block in blocks] in ([960] * 49, [960] * 50)
        assert abs(blocks[25][0] - 1000) <= 1
