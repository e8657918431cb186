"""The faults that a user can inject."""

from dataclasses import dataclass

from protocol.emulator.bottleneck import Bottleneck


@dataclass(frozen=True, slots=True)
class Outage:
    """A time in which the line carries nothing."""

    start_s: float
    length_s: float

    def covers(self, now: float) -> bool:
        return self.start_s <= now < self.start_s + self.length_s


@dataclass(frozen=True, slots=True)
class Faults:
    """What goes wrong, in both directions. Times count from the start of the call."""

    loss: float = 0.0  # the part of all packets that is lost, 0 to 1
    burst: float = 1.0  # the mean run of lost packets; at 1 each is lost independently
    ber: float = 0.0  # the part of all bits that is inverted, 0 to 1
    delay_s: float = 0.0  # one way
    jitter_s: float = 0.0  # each packet's delay is up to this much more or less
    duplicate: float = 0.0  # the part of all packets that arrives twice, 0 to 1
    outages: tuple[Outage, ...] = ()
    upsets: tuple[float, ...] = ()  # when the memories are damaged
    bottleneck: Bottleneck | None = None  # from the sender to the receiver only
    dead_return: bool = False  # nothing gets from the receiver to the sender
    ami: bool = False  # bits cross the line in the AMI code, and errors hit its symbols
    seed: int = 0
