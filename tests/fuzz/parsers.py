"""Damaged input to the error-correcting kernels and to everything that parses a message."""

import contextlib

from codec_ext.correction import reed_solomon
from protocol.events import EventLog
from protocol.pairing.caller import Attempt
from protocol.pairing.gate import Gate
from protocol.pairing.messages import Identity
from protocol.sound.payload import SoundPayload
from protocol.sound.samples import FRAME_S, FRAME_SAMPLES
from protocol.wire import packet
from protocol.wire.fields import MessageError
from receiver.sound.playout import Playout
from tests.fuzz.damage import damaged


def correction(random):
    """What can be corrected comes back exactly. Anything else gives an answer, or None."""
    strength = random.choice(packet.STRENGTHS)
    data = random.randbytes(random.randint(1, 1200))
    protected = reed_solomon.protect(data, strength)
    mendable = bytearray(protected)
    errors = random.randint(0, strength // 2)
    for at in random.sample(range(len(mendable)), errors):
        mendable[at] ^= random.randint(1, 255)
    assert reed_solomon.correct(bytes(mendable), strength) == (data, errors)
    for _ in range(10):
        reed_solomon.correct(damaged(protected, random), random.choice(packet.STRENGTHS))


def line_frames(random):
    """A line frame opens as what was sealed, or not at all."""
    reader = packet.PacketReader(EventLog())
    for number in range(10):
        messages = random.randbytes(random.randrange(1100))
        sealed = packet.seal(number, messages, random.choice(packet.STRENGTHS))
        with contextlib.suppress(MessageError):
            opened = reader.open(damaged(sealed, random), now=0)
            # Up to four bytes of ones cancel a CRC-32's start, so some runs of ones and zeros pass.
            is_run = opened[0] == 0xFFFF and not opened[1].lstrip(b"\xff").lstrip(b"\0")
            assert opened == (number, messages) or is_run


def pairing(random):
    """No end comes to believe in a certificate other than its peer's."""
    caller, listener = (Identity(random.randbytes(32), two_way=False) for _ in range(2))
    gate, attempt = Gate("the-code", listener, version=1), Attempt("the-code", caller, version=1)

    def carried(datagram):
        return damaged(datagram, random, 100) if random.random() < 0.5 else datagram

    for now in range(8):
        outcome = gate.receive(carried(attempt.request), now, busy=random.random() < 0.1)
        if outcome.answer:
            attempt.receive(carried(outcome.answer.pack()))
        assert outcome.admitted in (None, caller)
        assert attempt.peer in (None, listener)


def sound(random):
    """The speaker gets its samples, whatever arrives."""
    playout = Playout()
    for number in range(50):
        now = number * FRAME_S
        # Any bytes after a valid mode byte are an Opus frame of 20 ms.
        frames = (
            bytes([random.choice((0x48, 0x78, 0xF8))]) + random.randbytes(random.randrange(80))
            for _ in range(random.randint(1, 4))
        )
        payload = SoundPayload(number, tuple(frames)).pack()
        playout.buffer.add(damaged(payload, random) if random.random() < 0.5 else payload, now)
        assert len(playout.read(FRAME_SAMPLES, now, heard_at=now + 0.03)) == FRAME_SAMPLES
