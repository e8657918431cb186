"""Which cells a frame carries when not all fit, and what a decoder refuses."""

import numpy as np
import pytest

from codec_ext.cells.sweep import RUN_HEAD
from codec_ext.coder import Mode
from codec_ext.errors import StreamError
from tests.codec_ext.coding import HEAD_BYTES, ends, noise, picture_of, scene, send

CELL_BYTES = 24 * 2  # a flat cell of adrc


def flat(value):
    return picture_of(np.full((64, 64), value))


def cell_values(shown):
    return list(shown[:64:16, ::32].ravel())


def test_each_frame_goes_on_where_the_last_one_stopped():
    encoder, decoder = ends("adrc", 64, 64)
    limit = HEAD_BYTES + RUN_HEAD.size + 3 * CELL_BYTES
    shown = [send(encoder, decoder, flat(value), limit=limit)[1] for value in (1, 2, 3, 4)]
    assert cell_values(shown[0]) == [1, 1, 1, 127, 127, 127, 127, 127]
    assert cell_values(shown[3]) == [3, 4, 4, 4, 2, 2, 3, 3]


def test_a_wiped_band_is_painted_first():
    encoder, decoder = ends("adrc", 64, 64)
    send(encoder, decoder, flat(1))
    for end in encoder, decoder:
        end.memory.wipe([3])
    _, shown = send(encoder, decoder, flat(2), limit=HEAD_BYTES + 2 * CELL_BYTES)
    assert cell_values(shown) == [1, 1, 1, 1, 2, 2, 1, 1]


def test_nothing_is_interpolated_from_cells_of_another_frame():
    encoder, decoder = ends("adrc", 64, 64)
    _, shown = send(encoder, decoder, flat(200), limit=HEAD_BYTES + 3 * CELL_BYTES)
    assert set(shown[:64].ravel()) == {127, 200}


def test_a_cell_too_large_for_the_buffer_is_sent_more_coarsely_in_time():
    encoder, decoder = ends("dpcm", 64, 64)
    sizes = [len(send(encoder, decoder, noise(64, 64, 0), qp=0, limit=400)[0]) for _ in range(14)]
    assert sizes[0] == 1
    assert max(sizes) > 200


@pytest.mark.parametrize("name", ["dpcm", "adrc", "pyramid"])
def test_an_intraframe_coder_recovers_from_any_loss_with_its_next_whole_frame(name):
    encoder, decoder = ends(name, 66, 50)
    for mode in Mode:
        decoder.memory.upset(mode)
        send(encoder, decoder, scene(66, 50, 0), mode)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "quantiser"),
        (b"\x03", "quantiser"),
        (b"\x24\0\0", "cut short"),
        (b"\x24" + RUN_HEAD.pack(0, 0, 1) + bytes(CELL_BYTES - 1), "cut short"),
        (b"\x24" + RUN_HEAD.pack(0, 7, 2), "outside"),
        (b"\x24" + RUN_HEAD.pack(0, 0, 0), "outside"),
        (b"\x24" + RUN_HEAD.pack(1, 0, 1), "outside"),
        (b"\x24" + 2 * (RUN_HEAD.pack(0, 0, 1) + bytes(CELL_BYTES)), "twice"),
    ],
)
def test_a_malformed_frame_is_refused_with_its_cause(data, cause):
    with pytest.raises(StreamError, match=cause):
        ends("adrc", 64, 64)[1].decode(data, Mode.NORMAL, False)
