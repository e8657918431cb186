import itertools
from random import Random

from protocol.congestion.send_buffer import Pace, SendBuffer
from protocol.events import Event, EventLog
from protocol.recovery import fec
from protocol.recovery.reorder_buffer import ReorderBuffer
from protocol.wire.fragments import MAX_FRAME_BYTES, Arrival
from protocol.wire.messages import Ack, Chunk, Skip


def cut(frames, room):
    buffer = SendBuffer(max_delay_s=1)
    for frame in frames:
        buffer.add(frame, 0)
    return list(iter(lambda: buffer.cut(Pace(room, room, 0, 1e-6), 0), b""))


def feed(inbox, messages):
    return [frame for message in messages for frame in inbox.add(message, 0)]


FRAMES = [Random(size).randbytes(size) for size in (250, 1, 30, 97, 400, 12)]
CHUNKS = [Chunk(number, data) for number, data in enumerate(cut(FRAMES, 100))]
WHOLE = [Arrival(frame, after_gap=False) for frame in FRAMES]


def repair(row, first=0, end=None):
    return fec.combine(first, [chunk.data for chunk in CHUNKS[first:end]], row)


def test_any_order_and_duplicates_give_the_frames_once():
    messages = Random(0).sample(CHUNKS * 2, 2 * len(CHUNKS))
    assert feed(ReorderBuffer(EventLog()), messages) == WHOLE


def test_any_three_repairs_give_back_any_three_chunks():
    for row, kept in enumerate(itertools.combinations(CHUNKS, len(CHUNKS) - 3)):
        messages = [*kept, repair(row), repair(row + 1), repair(row + 50)]
        Random(row).shuffle(messages)
        assert feed(ReorderBuffer(EventLog()), messages) == WHOLE


def test_repairs_over_different_windows_work_together():
    events = EventLog()
    kept = [chunk for chunk in CHUNKS if chunk.number not in (2, 4)]
    assert feed(ReorderBuffer(events), [*kept, repair(0, 0, 6), repair(1, 3)]) == WHOLE
    assert events.counts[Event.RECOVERED] == 2


def test_the_receipt_asks_only_for_what_repairs_will_not_give():
    inbox = ReorderBuffer(EventLog())
    feed(inbox, [CHUNKS[0], CHUNKS[2], CHUNKS[4], repair(0, 0, 5)])
    assert inbox.ack(9) == Ack(first=1, held=0b1011, checkpoint=9)
    assert feed(inbox, [CHUNKS[3], *CHUNKS[5:]]) == WHOLE


def test_a_skip_keeps_the_whole_frames_and_marks_the_gap():
    frames = feed(ReorderBuffer(EventLog()), [*CHUNKS[1:], Skip(5)])
    assert frames == [Arrival(FRAMES[1], after_gap=True), *WHOLE[2:]]


def test_chunk_numbers_wrap():
    inbox = ReorderBuffer(EventLog())
    data = [chunk.data for chunk in CHUNKS]
    chunks = [Chunk(number % 65_536, each) for number, each in enumerate(data, start=65_533)]
    messages = [Skip(40_000), Skip(65_533), *chunks[:3], *chunks[4:]]
    frames = feed(inbox, [*messages, fec.combine(65_533, data, 0)])
    assert [frame.data for frame in frames] == FRAMES


def test_a_frame_without_end_is_dropped():
    events = EventLog()
    pieces = [b"\x80\x00"] + [b"\x3f\xff" + bytes(0x3FFF)] * (MAX_FRAME_BYTES // 0x3FFF + 1)
    chunks = [Chunk(number, data) for number, data in enumerate([*pieces, b"\x40\x00"])]
    assert feed(ReorderBuffer(events), chunks) == []
    assert events.counts[Event.DROPPED] == 1
