import pytest

from protocol.congestion.path_estimator import PathEstimator
from protocol.recovery.arrival_log import ArrivalLog


def deliveries_of(arrivals, lost_reports=()):
    """Packet n leaves at n / 50. Each of `arrivals`, a number and a time, is reported at once."""
    path, log, deliveries = PathEstimator(), ArrivalLog(), []
    for number in range(20):
        path.on_sent(100, number / 50)
    for number, at in arrivals:
        log.add(number, at + 7)  # the far clock is ahead
        report = log.report(at + 7, strength=0)
        if number not in lost_reports:
            deliveries += path.on_report(report, at + 0.03)
    return path, {round(50 * each.sent_at): each for each in deliveries}


def on_time(numbers):
    return [(number, number / 50 + 0.03) for number in numbers]


def test_round_trip_clock_offset_and_bytes_in_flight():
    path, _ = deliveries_of(on_time(range(15)))
    assert (path.rtt_s, path.clock_offset_s) == pytest.approx((0.06, 7), abs=0.001)
    assert path.in_flight_bytes == 500


def test_a_run_of_losses_is_told_by_the_packet_that_ends_it():
    _, deliveries = deliveries_of(on_time([0, 1, 5, 6]))
    assert {n: each.lost_before for n, each in deliveries.items()} == {0: 0, 1: 0, 5: 3, 6: 0}


def test_one_lost_report_loses_nothing_and_more_are_no_loss():
    assert list(deliveries_of(on_time(range(6)), lost_reports=[2])[1]) == list(range(6))
    _, deliveries = deliveries_of(on_time(range(9)), lost_reports=[2, 3, 4, 5])
    assert not any(each.lost_before for each in deliveries.values())


def test_once_packets_have_overtaken_each_other_that_is_no_loss():
    order = [0, 2, 1, 3, 4, 6, 5, 7, 8, 9, 10, 11]
    _, deliveries = deliveries_of([(n, place / 50 + 0.06) for place, n in enumerate(order)])
    assert 5 in deliveries
    assert not deliveries[6].lost_before
