"""An output's clock, against a consumer that takes its ticks one by one on a virtual clock."""

import queue
import threading

import numpy as np
import pytest

from backcloth.outputs import steady
from backcloth.outputs.consumer import Consumer, OutputError
from codec_ext.picture import size_of


class Stepped(Consumer):
    """Sits in `write` until the test lets it go on."""

    name = "the consumer"
    takes_sound = True

    def __init__(self):
        self.now = 0.0
        self.sizes, self.closed = [], threading.Event()
        self._ticks, self._answers = queue.SimpleQueue(), queue.SimpleQueue()
        self._is_held = False

    def open(self, size):
        self.sizes.append(size)

    def write(self, tick):
        self._ticks.put(tick)
        if error := self._answers.get():
            raise error

    def close(self):
        self.closed.set()

    def step(self, took_s=1 / 30, error=None):
        if self._is_held:
            self.now += took_s
            self._answers.put(error)
        self._is_held = True
        return self._ticks.get(timeout=20)

    def let_go(self):
        for _ in range(9):
            self._answers.put(None)


@pytest.fixture
def joined(monkeypatch):
    consumer = Stepped()
    monkeypatch.setattr(steady, "monotonic", lambda: consumer.now)
    monkeypatch.setattr(steady, "_RETRY_S", 0)
    monkeypatch.setattr(steady, "_GOODBYE_S", 0)
    with steady.Output(consumer) as output:
        output.add_picture(flat(50), 0)
        assert consumer.step().number == 0
        yield output, consumer
    consumer.let_go()
    assert consumer.closed.wait(20)


def flat(level, width=64, height=48):
    return np.full((height * 3 // 2, width), level, np.uint8)


def test_one_rate_and_size_through_a_freeze_a_new_size_and_a_new_call(joined):
    output, consumer = joined
    ticks = [consumer.step() for _ in range(30)]
    output.add_picture(flat(70, 256, 96), 1)
    output.cut()
    ticks += [consumer.step() for _ in range(90)]
    output.add_picture(flat(90, 32, 24), 0)
    ticks += [consumer.step() for _ in range(90)]
    assert [tick.number for tick in ticks] == list(range(1, 211))
    assert {size_of(tick.picture) for tick in ticks} == {(64, 48)}
    assert [ticks[at].picture[24, 32] for at in (29, 30, 85, 95, 120, 209)] == [
        *(50, 70, 70, 128, 90, 90)
    ]
    assert ticks[30].picture[0, 0] == 16


def test_jitter_loses_no_picture(joined):
    output, consumer = joined
    levels = []
    for arriving in ([], [1, 2], [3], [], [4, 5], [6], []):
        for level in arriving:
            output.add_picture(flat(level), 0)
        levels.append(consumer.step().picture[0, 0])
    assert levels == [50, 1, 2, 3, 4, 5, 6]


def test_a_stuck_consumer_holds_nothing_up_and_then_gets_the_present(joined):
    output, consumer = joined
    for level in range(200):
        output.add_picture(flat(level), 0)
    tick = consumer.step(took_s=60)
    assert (tick.number, tick.picture[0, 0]) == (pytest.approx(1800, abs=1), 198)
    assert len(tick.sound) <= 100


def test_sound_has_no_gaps_and_lies_where_it_is_heard(joined):
    output, consumer = joined
    for number in range(10, 20):
        output.hear(np.full(960, number, np.int16), number / 50)
    frames = [frame for _ in range(30) for frame in consumer.step().sound]
    assert [number for number, _ in frames] == list(range(48))
    assert [samples[0] for _, samples in frames] == [0] * 10 + [*range(10, 20)] + [0] * 28


def test_a_dead_consumer_is_reported_once_and_tried_again(joined, caplog):
    _, consumer = joined
    assert [consumer.step(error=OutputError("gone")).number for _ in range(3)] == [0, 0, 0]
    consumer.step()
    assert consumer.sizes == [(64, 48)] * 4
    assert caplog.messages == [
        "gone; going on without it until it is back",
        "the consumer works again",
    ]
