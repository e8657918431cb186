"""The SPAKE2 exchange, and the proofs that tie both fingerprints to its key."""

import hmac
from dataclasses import dataclass

from spake2 import SPAKE2_A, SPAKE2_B, SPAKEError
from spake2.ed25519_basic import NotOnCurve

from protocol.pairing.code import password_of
from protocol.pairing.messages import PROOF_BYTES, Identity, pack_introduction, unpack_introduction


@dataclass(frozen=True, slots=True)
class Agreement:
    """What one end derived. The other derived the same only if it had the same code."""

    peer: Identity
    caller_proof: bytes
    listener_proof: bytes


class Exchange:
    """One end's half of one exchange. It tests one guess at the code, and cannot be used again."""

    def __init__(self, code: str, identity: Identity, version: int, *, calling: bool) -> None:
        side = SPAKE2_A if calling else SPAKE2_B
        self._calling = calling
        self._spake = side(password_of(code), b"backcloth caller %d" % version, b"listener")
        self.introduction = pack_introduction(self._spake.start(), identity)

    def finish(self, introduction: bytes) -> Agreement | None:
        """Take the other end's introduction; None if its key share is not a valid one."""
        key_share, peer = unpack_introduction(introduction)
        try:
            key = self._spake.finish(key_share)
        except (SPAKEError, NotOnCurve, ValueError):
            return None
        both = (self.introduction, introduction)
        transcript = b"".join(both if self._calling else reversed(both))
        return Agreement(
            peer,
            hmac.digest(key, b"caller" + transcript, "sha256")[:PROOF_BYTES],
            hmac.digest(key, b"listener" + transcript, "sha256")[:PROOF_BYTES],
        )
