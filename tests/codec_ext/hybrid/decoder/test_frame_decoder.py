"""Reading a frame."""

import pytest

from codec_ext.coder import Mode, Plan
from codec_ext.errors import StreamError
from tests.codec_ext.coding import ROOMY, ends
from tests.codec_ext.hybrid.rooms import HEIGHT, WIDTH, room


def test_a_frame_of_the_wrong_length_is_refused():
    data = ends("hybrid", WIDTH, HEIGHT)[0].encode(room(), Plan(Mode.NORMAL, 20, ROOMY, ROOMY))
    for wrong in data[:1], data[: len(data) // 2], data + bytes(8):
        with pytest.raises(StreamError):
            ends("hybrid", WIDTH, HEIGHT)[1].decode(wrong, Mode.NORMAL, False)
