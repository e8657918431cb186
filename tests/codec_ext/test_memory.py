import numpy as np

from codec_ext.memory import TABLES, Memory


def small_memory():
    memory = Memory(height=40, band_rows=16)
    plane = memory.plane((40, 24), 16, 127, np.uint8)
    return memory, plane, memory.table(np.arange(5, dtype=np.uint16))


def differing(one, other):
    return [n for n, (a, b) in enumerate(zip(one.parities, other.parities, strict=True)) if a != b]


def test_parity_names_the_region_that_differs():
    memory, plane, table = small_memory()
    before = memory.snapshot()
    plane[39, 0] ^= 1
    assert differing(before, memory.snapshot()) == [3]
    table[2] = 9
    assert differing(before, memory.snapshot()) == [TABLES, 3]
    assert before.parity != memory.snapshot().parity


def test_snapshots_share_what_did_not_change_and_can_be_put_back():
    memory, plane, table = small_memory()
    before = memory.snapshot()
    plane[0], table[0] = 5, 5
    after = memory.snapshot()
    assert [a is b for a, b in zip(before.pieces, after.pieces, strict=True)].count(True) == 2
    memory.restore(before)
    assert (plane == 127).all()
    assert table.tolist() == [0, 1, 2, 3, 4]


def test_a_wipe_mends_only_the_regions_it_is_given():
    memory, plane, table = small_memory()
    plane[:], table[:] = 1, 1
    memory.wipe([TABLES, 2])
    assert plane[:, 0].tolist() == [1] * 16 + [127] * 16 + [1] * 8
    assert table.tolist() == [0, 1, 2, 3, 4]


def test_an_upset_always_shows_in_the_parity():
    for seed in range(20):
        memory, _, _ = small_memory()
        before = memory.snapshot()
        memory.upset(seed)
        assert 1 <= len(differing(before, memory.snapshot())) <= 2
