from random import Random

import pytest

from protocol.congestion.send_buffer import Pace, SendBuffer
from protocol.wire.fragments import FRAGMENT_HEAD_BYTES, Reassembler

PACE = Pace(room=100, shared_room=100, header_s=0.020, byte_s=0.0003)


def test_small_frames_share_full_chunks():
    buffer = SendBuffer(max_delay_s=9)
    for _ in range(20):
        buffer.add(bytes(23), 0)
    assert [len(chunk) for chunk in iter(lambda: buffer.cut(PACE, 0), b"")] == [100] * 5


def test_a_chunk_that_is_worth_its_header_takes_no_further_frame():
    buffer = SendBuffer(max_delay_s=9)
    buffer.add(bytes(500), 0)
    buffer.add(bytes(500), 0)
    assert len(buffer.cut(Pace(1000, 300, 0.001, 0.00003), 0)) == FRAGMENT_HEAD_BYTES + 500


def test_a_frame_that_is_due_does_not_wait_for_the_next():
    buffer = SendBuffer(max_delay_s=0.2)
    buffer.add(b"due", 0)
    buffer.add(bytes(50), 0.1)
    assert buffer.cut(PACE, begins_at=0.179) == b"\xc0\x03due"


@pytest.mark.parametrize("seed", range(5))
def test_frames_that_keep_to_the_budget_leave_in_time(seed):
    random, buffer, joiner = Random(seed), SendBuffer(max_delay_s=0.2), Reassembler()
    free_at, added_at, waits_s = 0.0, [], []
    for number in range(200):
        now = number / 30
        while buffer and free_at <= now:
            chunk = buffer.cut(PACE, free_at)
            free_at += PACE.header_s + len(chunk) * PACE.byte_s
            waits_s += [free_at - added_at.pop(0) for _ in joiner.add(chunk)]
        free_at = max(free_at, now)
        if (most := buffer.budget(PACE, free_at, now).free_bytes - FRAGMENT_HEAD_BYTES) > 0:
            buffer.add(bytes(random.choice([most, random.randint(1, most)])), now)
            added_at.append(now)
    assert len(waits_s) > 100
    assert 0.195 < max(waits_s) <= 0.201
