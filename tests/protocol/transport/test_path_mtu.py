import random
from collections import deque

import pytest

from protocol.transport.path_mtu import PathMtu


class Sender:
    """Sends 100 payloads a second, and has each query answered a round trip later."""

    def __init__(self, rtt_s=0.0):
        self.rtt_s, self.queries, self._answers = rtt_s, 0, deque()
        self.mtu, self.now, self.probes, self._largest = PathMtu(42), 0.0, [], 0

    def run(self, seconds, passes, size=lambda most: most):
        """Return the limit at each step."""
        limits = []
        for _ in range(int(100 * seconds)):
            self.now += 0.01
            limits.append(self.mtu.size)
            payload = size(self.mtu.size)
            self.mtu.on_sent(payload, self.now)
            self._send(payload, passes)
            if probe := self.mtu.probe(self.now):
                self.probes.append(probe)
                self._send(probe, passes)
        return limits

    def _send(self, size, passes):
        if passes(size):
            self._largest = max(self._largest, size)
        if sent := self.mtu.query(self.now):
            self.queries += 1
            if passes(4):
                self._answers.append((sent, self._largest, self.now + self.rtt_s))
                self._largest = 0
        while self._answers and self._answers[0][2] <= self.now:
            self.mtu.on_answer(*self._answers.popleft())


@pytest.mark.parametrize("limit", [534, 700, 1082, 1199, 1200])
@pytest.mark.parametrize("loss", [0, 0.2])
def test_the_search_never_passes_the_limit_and_ends_near_it(limit, loss):
    sender, chance = Sender(), random.Random(limit)
    limits = sender.run(60, lambda size: size <= limit and chance.random() >= loss)
    assert limit - 64 <= limits[-1] == max(limits) <= limit
    assert len(sender.probes) <= 25


@pytest.mark.parametrize("rtt_s", [0, 0.6])
def test_random_loss_of_payloads_of_every_size_is_seldom_taken_for_a_black_hole(rtt_s):
    sender, chance = Sender(rtt_s), random.Random(1)
    sender.run(1, lambda size: True)
    limits = sender.run(600, lambda _: chance.random() >= 0.2, lambda most: chance.randint(1, most))
    assert limits.count(1200) > 0.995 * len(limits)
    assert sender.queries < 3 * 600


def test_a_black_hole_is_found_among_smaller_payloads_that_pass():
    sender, chance = Sender(), random.Random(1)
    sender.run(1, lambda size: True)
    limits = sender.run(2, lambda size: size <= 1082, lambda most: chance.randint(1, most))
    assert limits[-1] <= 1082


def test_outages_change_nothing():
    sender = Sender()
    sender.run(1, lambda size: True)
    for _ in range(10):
        assert set(sender.run(3, lambda size: False) + sender.run(1, lambda size: True)) == {1200}


def test_probes_that_get_no_answer_die_away():
    sender = Sender()
    sender.run(600, lambda size: False)
    assert len(sender.probes) <= 11


def test_a_path_that_has_widened_is_found_after_ten_minutes():
    sender = Sender()
    sender.run(10, lambda size: size <= 534)
    assert sender.run(610, lambda size: True)[-1] == 1200
