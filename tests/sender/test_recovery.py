from codec_ext.memory import Snapshot
from protocol.events import Event
from protocol.wire.envelope import MAX_CHECKPOINTS
from protocol.wire.messages import Demand
from sender.recovery import Recovery

STATE = Snapshot((b"tables", b"top", b"bottom"), (), parities=(1, 2, 0x70003))


def kept(recovery, now, state=STATE):
    if number := recovery.next_checkpoint(now, rtt_s=0.05):
        recovery.keep(number, state)
    return number


def running():
    """Return a recovery with a confirmed checkpoint, 1, and an unconfirmed one."""
    recovery = Recovery()
    assert recovery.begin(0).event == Event.FULL_REFRESH
    recovery.confirm(kept(recovery, 0))
    assert kept(recovery, 1) == 2
    return recovery


def test_it_goes_back_to_the_newest_confirmed_state():
    recovery = running()
    recovery.confirm(2)
    recovery.confirm(1)
    point = recovery.begin(100)
    assert (point.event, point.base.number) == (Event.WENT_BACK, 2)


def test_a_state_that_was_given_up_cannot_be_confirmed():
    recovery = running()
    recovery.begin(100)
    recovery.confirm(2)
    assert recovery.base_number == 1


def test_a_demand_is_met_by_regions_first_and_by_a_memory_set_if_that_fails():
    recovery = running()
    recovery.on_demand(Demand(50, 1, (1, 9, 3)), newest_ms=80)
    point = recovery.begin(100)
    assert (point.event, point.base.damaged) == (Event.REGION_REFRESH, (1,))
    recovery.on_demand(Demand(50, 1, (1, 9, 3)), newest_ms=100)
    assert not recovery.needed  # that was the same demand, repeated
    recovery.on_demand(Demand(100, 1, (1, 9, 3)), newest_ms=130)
    assert recovery.begin(160).event == Event.FULL_REFRESH


def test_a_receiver_with_no_checkpoint_gets_a_memory_set():
    recovery = running()
    recovery.on_demand(Demand(50, 0, ()), newest_ms=80)
    assert recovery.begin(100).event == Event.FULL_REFRESH


def test_checkpoints_are_limited_in_number_and_in_bytes():
    recovery, huge = Recovery(), Snapshot((bytes(1 << 20),) * 60, (), ())
    assert sum(bool(kept(recovery, now)) for now in range(20)) < MAX_CHECKPOINTS
    recovery = Recovery()
    assert sum(bool(kept(recovery, now, huge)) for now in range(20)) == 1


def test_numbers_wrap_around_the_base():
    recovery, numbers = running(), set()
    for now in range(600):
        recovery.begin(now)
        numbers.add(kept(recovery, now))
    assert numbers == set(range(2, 256))
