from random import Random

import pytest

from protocol.wire.envelope import USUAL_BYTES, Envelope
from protocol.wire.fields import MessageError, unwrap, unwrap_back, unwrap_time
from protocol.wire.messages import (
    Ack,
    Chunk,
    Demand,
    FecPacket,
    ReceiverReport,
    SenderReport,
    Skip,
    Sound,
    pack_messages,
    read_messages,
)

HEAD = [
    ReceiverReport(1, 2, 3, 4, (5, 0xFFFF, 7)),
    Ack(65535, 0b1010 << 200, 7),
    Demand(9, 7, (1, 65535)),
    SenderReport(384_000, 35, 2997),
    Skip(12),
    Sound(b"hello"),
]
ENVELOPES = [
    Envelope(1, 2, b"coded"),
    Envelope(1, 2, b"", keep=3, base=4, number=7),
    Envelope(1, 2, b"small", shown_size=(1280, 720)),
    Envelope(1, 2, b"whole again", primed=True),
    Envelope(65535, 0, b"x", base=4, go_back=True, wiped=(0, 300), region_parities=(5, 6)),
]


@pytest.mark.parametrize("last", [Chunk(5, b"video"), FecPacket(5, 3, 100, b"sum")])
def test_messages_come_back_as_they_went(last):
    assert read_messages(pack_messages([*HEAD, last])) == [*HEAD, last]


@pytest.mark.parametrize("envelope", ENVELOPES)
def test_envelopes_come_back_as_they_went(envelope):
    assert Envelope.unpack(envelope.pack()) == envelope


def test_the_usual_size_of_an_envelope():
    assert len(ENVELOPES[1].pack()) == USUAL_BYTES


@pytest.mark.parametrize(
    "message",
    [
        Sound(bytes(501)),
        FecPacket(0, 0, 0, b""),
        FecPacket(0, 49, 0, b""),
        Ack(0, 1 << 512, 0),
        Demand(0, 0, (0,) * 257),
        SenderReport(1, 101, 1),
        SenderReport(1, 0, 0),
    ],
)
def test_what_is_past_a_limit_is_refused(message):
    with pytest.raises(MessageError):
        read_messages(pack_messages([message]))


@pytest.mark.parametrize(
    ("read", "good"), [(read_messages, pack_messages(HEAD)), (Envelope.unpack, ENVELOPES[2].pack())]
)
def test_damaged_bytes_give_only_message_error(read, good):
    random, refused = Random(0), 0
    for _ in range(3000):
        data = bytearray(good[: random.randint(1, len(good))])
        for _ in range(random.randrange(4)):
            data[random.randrange(len(data))] = random.randrange(256)
        try:
            read(bytes(data))
        except MessageError:
            refused += 1
    assert 1000 < refused < 3000


def test_counters_are_restored_across_their_wrap():
    assert unwrap(3, least=65_530) == 65_539
    assert unwrap_back(65_530, most=65_539) == 65_530
    assert unwrap_time(3_600_250 % 65_536, near_s=3590) == 3600.25
    assert unwrap_time(-20 % 65_536, near_s=0) == -0.02
