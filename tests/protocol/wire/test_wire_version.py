"""Two builds with one WIRE_VERSION pair with each other, so they must send the same bytes.

If this fails, raise WIRE_VERSION and add its line here. Never change the line of a release.
"""

import hashlib

from codec_ext.format import WIRE_VERSION
from protocol.recovery.fec import combine
from protocol.wire.fragments import pack_fragment
from protocol.wire.messages import Chunk, pack_messages
from protocol.wire.packet import STRENGTHS, seal
from tests.protocol.wire.test_messages import ENVELOPES, HEAD

DIGESTS = {2: "12ede01f0dae5671"}


def test_the_bytes_of_messages_change_only_with_the_version():
    frames = [memoryview(envelope.pack()) for envelope in ENVELOPES]
    chunks = [pack_fragment(frame, bool(n & 1), bool(n & 2)) for n, frame in enumerate(frames)]
    bodies = [pack_messages([*HEAD, last]) for last in (Chunk(5, chunks[0]), combine(5, chunks, 3))]
    packets = b"".join(seal(258, body, strength) for body in bodies for strength in STRENGTHS)
    assert hashlib.sha256(packets).hexdigest()[:16] == DIGESTS[WIRE_VERSION]
