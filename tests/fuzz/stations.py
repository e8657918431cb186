"""A two-way call in which packets are damaged and then sealed again, so that they are read."""

from dataclasses import fields, replace

from backcloth.core.station import Setup, Station
from codec_ext.format import CODERS
from protocol.events import EventLog
from protocol.wire import packet
from protocol.wire.messages import pack_messages, read_messages
from tests.fuzz.coders import moving_pictures
from tests.fuzz.damage import damaged

_FPS = 20
_FRAMES = 60
_MOST_POLLS_A_FRAME = 2000  # more means that a deadline never moves on
_RATE_BPS = 100_000
_ROOM_BYTES = packet.room_bytes(packet.MAX_PACKET_BYTES, strength=0)


def hostile_peer(random):
    """Whatever it is told, a station neither raises, nor spins, nor goes over its rate."""
    setup = Setup(_RATE_BPS, random.random() < 0.3, fps=_FPS, coder=random.choice(CODERS))
    ends = [Station(setup, sends=True, receives=True) for _ in range(2)]
    hostility = random.choice((0.02, 0.2, 0.8))
    sent_bytes, now = dict.fromkeys(ends, 0), 0.0
    for number, picture in enumerate(moving_pictures(48, 32, _FRAMES, random), start=1):
        for end in ends:
            end.send_sound(random.randbytes(40), now)
            _do(end, end.start_encoding(picture, now, now), now)
        for _ in range(_MOST_POLLS_A_FRAME):
            for end, other in ends, ends[::-1]:
                for datagram in end.poll(now).datagrams:
                    assert len(datagram) <= packet.MAX_PACKET_BYTES
                    sent_bytes[end] += setup.header_bytes + len(datagram)
                    hostile = random.random() < hostility
                    other.receive(_forged(datagram, random) if hostile else datagram, now)
                _do(end, end.start_decoding(now), now)
                end.status(now)
            now = min(number / _FPS, *(end.deadline() for end in ends))
            if now == number / _FPS:
                break
        else:
            raise AssertionError(f"the stations spin at {now} s")
    leaving_bytes = setup.header_bytes + packet.MAX_PACKET_BYTES
    assert max(sent_bytes.values()) <= _RATE_BPS * now / 8 + leaving_bytes


def _do(station, job, now):
    if job:
        job.run()
        station.finish(job, now)


def _forged(datagram, random):
    number, body = packet.PacketReader(EventLog()).open(datagram, now=0)
    if random.random() < 0.02:
        number = random.getrandbits(16)
    if random.random() < 0.3:
        body = damaged(body, random)
    else:
        body = pack_messages(_altered(message, random) for message in read_messages(body))
    return packet.seal(number, body[:_ROOM_BYTES], strength=0)


def _altered(message, random):
    """Return a message of the same kind with one field wrong, which a parser is likely to pass."""
    name = random.choice(fields(message)).name
    value = getattr(message, name)
    if isinstance(value, bytes):
        value = damaged(value, random)
    elif isinstance(value, tuple):
        value = tuple(random.randbytes(random.randrange(8)))
    else:
        value = random.choice((0, value + 1, max(value - 1, 0), random.getrandbits(16)))
    try:
        altered = replace(message, **{name: value})
        altered.pack()
    except (ValueError, OverflowError):  # too large for its field
        return message
    return altered
