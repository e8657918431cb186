import contextlib

import pytest

from protocol.emulator.emulated_path import EmulatedPath
from protocol.emulator.faults import Faults
from protocol.events import Event, EventLog
from protocol.wire import packet
from protocol.wire.fields import MessageError
from protocol.wire.packet import MAX_PACKET_BYTES, STRENGTHS, PacketReader, seal


@pytest.mark.parametrize("strength", STRENGTHS)
def test_the_reader_finds_the_strength_even_with_the_header_hit(strength):
    events = EventLog()
    messages = b"m" * packet.room_bytes(MAX_PACKET_BYTES, strength)
    datagram = bytearray(seal(70_000, messages, strength))
    assert len(datagram) <= MAX_PACKET_BYTES
    datagram[0] ^= bool(strength)
    assert PacketReader(events).open(bytes(datagram), 0) == (70_000 % 65_536, messages)
    assert events.counts[Event.CORRECTED] == bool(strength)


def test_the_code_weakens_rather_than_outgrow_a_datagram():
    datagram = seal(1, bytes(1160), 64)
    assert 1166 < len(datagram) <= MAX_PACKET_BYTES
    assert PacketReader(EventLog()).open(datagram, 0) == (1, bytes(1160))


@pytest.mark.parametrize("datagram", [b"", seal(1, b"abc", 0)[:-1], b"x" * 300, bytes(1201)])
def test_what_fails_the_crc_is_refused(datagram):
    with pytest.raises(MessageError):
        PacketReader(EventLog()).open(datagram, 0)


@pytest.mark.parametrize(
    ("ber", "least", "most"), [(0, 0, 0), (1e-4, 4, 8), (1e-3, 16, 20), (5e-3, 32, 48)]
)
def test_the_strength_follows_the_line(ber, least, most):
    reader = PacketReader(EventLog())
    channel = EmulatedPath(Faults(), "out", False, EventLog())
    for number in range(300):
        channel.set_faults(Faults(ber=ber * (number >= 100)))
        channel.put(seal(number, bytes(800), reader.wanted_strength), 0, 0)
        for datagram, _ in channel.take(0):
            with contextlib.suppress(MessageError):
                reader.open(datagram, 0)
    assert least <= reader.wanted_strength <= most
