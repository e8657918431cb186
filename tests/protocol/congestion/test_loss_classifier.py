import math
import random

import pytest

from protocol.congestion.loss_classifier import LossClassifier
from protocol.congestion.path_estimator import Delivery

RATE_BPS, PACKET_BYTES = 400_000, 1000


def play(loss_at, is_busy=True):
    """Send for 20 s within the limit. `loss_at` gives the chance of loss at a rate."""
    classifier, chance, limits = LossClassifier(), random.Random(1), []
    now, lost = 0.0, 0
    while now < 20:
        rate_bps = min(RATE_BPS, classifier.limit_bps)
        now += 8 * PACKET_BYTES / rate_bps
        if chance.random() < loss_at(rate_bps):
            lost += 1
        else:
            classifier.add(Delivery(PACKET_BYTES, now, now, lost), is_busy, now)
            limits.append(classifier.limit_bps)
            lost = 0
    return classifier, limits


def test_loss_that_stops_at_a_lower_rate_keeps_the_limit_and_is_not_repaired_for():
    classifier, _ = play(lambda rate_bps: 1 - 300_000 / rate_bps)
    assert 220_000 < classifier.limit_bps <= 300_000
    assert classifier.loss < 0.01


def test_loss_that_goes_on_lifts_it():
    classifier, limits = play(lambda _: 0.1)
    assert 0.8 < limits.count(math.inf) / len(limits) < 1
    assert classifier.loss == pytest.approx(0.1, abs=0.03)


def test_an_idle_line_is_never_put_on_trial():
    assert set(play(lambda _: 0.1, is_busy=False)[1]) == {math.inf}
