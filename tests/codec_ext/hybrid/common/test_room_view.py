"""What the window shows of the room."""

import numpy as np

from codec_ext.hybrid.common.room_view import veil_people
from tests.codec_ext.coding import picture_of
from tests.codec_ext.hybrid.rooms import texture

WIDTH, HEIGHT = 320, 256


def changed_patches(moved):
    """Return the patches that are painted over, if those in `moved` were seen to."""
    doubt, tenure = np.zeros((16, 20), np.intc), np.full((16, 20), 600, np.intc)
    doubt[moved], tenure[moved] = 255, 0
    room = picture_of(texture(1, WIDTH, HEIGHT).round())
    changed = veil_people(room.copy(), doubt, tenure)[:HEIGHT] != room[:HEIGHT]
    return changed.reshape(16, 16, 20, 16).any(axis=(1, 3))


def test_the_desk_in_front_of_a_person_and_the_wall_beside_them_stay_sharp():
    changed = changed_patches(np.s_[3:11, 7:13])
    assert changed[3:11, 7:13].all()
    changed[2:12, 6:14] = False
    assert not changed.any()


def test_a_few_patches_that_a_block_dragged_along_are_not_smudged():
    assert not changed_patches(np.s_[4:9, 10]).any()
