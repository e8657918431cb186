import pytest

from protocol.emulator.bottleneck import QUEUE_PACKETS, Bottleneck, BottleneckQueue


def queue(**bottleneck):
    return BottleneckQueue(Bottleneck(**bottleneck), rtt_s=0.04, now=0)


def test_with_no_time_given_the_queue_holds_256_packets():
    deep = queue(rate_bps=8000)
    passed = [deep.put(100, 0) for _ in range(300)]
    assert passed[QUEUE_PACKETS - 1 : QUEUE_PACKETS + 1] == [pytest.approx(25.6), None]


def test_waiting_packets_share_a_slot_an_unused_one_is_gone_and_the_trace_repeats():
    path = queue(trace_s=(0.1, 0.2, 0.3, 1.0))
    assert [path.put(600, 0) for _ in range(3)] == [0.1, 0.1, 0.2]
    assert [path.put(1400, 0.5) for _ in range(2)] == [1.0, 1.1]
    assert path.bottleneck.capacity().bits_between(0.05, 2.05) == 8 * 8 * 1504


def test_a_policer_passes_a_burst_at_once_and_then_its_rate():
    policer = queue(rate_bps=8000, bucket_bytes=300)
    assert [policer.put(100, 0) for _ in range(4)] == [0, 0, 0, None]
    assert [policer.put(100, 0.11) for _ in range(2)] == [0.11, None]


def test_a_competing_flow_fills_the_queue_and_halves_as_tcp_does():
    path = queue(rate_bps=1e6, queue_s=0.3, competing=1)
    times = [n / 10 for n in range(50, 300)]
    waits_s = [passed_at - at for at in times if (passed_at := path.put(50, at))]
    assert max(waits_s) == pytest.approx(0.3, abs=0.015)
    assert min(waits_s) == pytest.approx((0.3 + 0.04) / 2 - 0.04, abs=0.03)
