"""The calling end of pairing."""

import hmac
import secrets

from protocol.pairing.exchange import Agreement, Exchange
from protocol.pairing.messages import ATTEMPT_BYTES, Identity, Kind, Message, Refusal, cookie_of


class Attempt:
    """One try at pairing. Send `request` again and again until `peer` or `refusal` is set."""

    def __init__(self, code: str, identity: Identity, version: int) -> None:
        self._exchange = Exchange(code, identity, version, calling=True)
        self._version = version
        self._id = secrets.token_bytes(ATTEMPT_BYTES)
        self._agreement: Agreement | None = None
        self._proof = b""
        self.copy = 0  # a byte that goes with HELLO
        self.answered_copy: int | None = None  # whoever replied has had one guess at the code
        self.peer: Identity | None = None
        self.peer_version = version
        self.refusal: Refusal | None = None  # the latest; BUSY and TOO_MANY_GUESSES may pass

    @property
    def request(self) -> bytes:
        if self._proof:
            return Message(self._version, Kind.PROOF, self._id, self._proof).pack()
        body = bytes([self.copy]) + self._exchange.introduction
        return Message(self._version, Kind.HELLO, self._id, body).pack()

    @property
    def claimed(self) -> Identity | None:
        """Who the other end says it is. Trust nothing on it until it is also `peer`."""
        return self._agreement.peer if self._agreement else None

    def receive(self, datagram: bytes) -> bool:
        """Take a datagram; return whether it was an answer that moved this attempt on."""
        answer = Message.unpack(datagram, self._version)
        if answer is None or answer.attempt != self._id or self.peer:
            return False
        if answer.kind == Kind.REFUSE and answer.body[0] <= max(Refusal):
            self.refusal, self.peer_version = Refusal(answer.body[0]), answer.version
            return True
        if answer.kind == Kind.REPLY and self.answered_copy is None:
            self.answered_copy, introduction, self.refusal = answer.body[0], answer.body[1:], None
            self._agreement = self._exchange.finish(introduction)
            if self._agreement:
                self._proof = cookie_of(introduction) + self._agreement.caller_proof
            return True
        if (
            answer.kind == Kind.ACCEPT
            and self._agreement
            and hmac.compare_digest(answer.body, self._agreement.listener_proof)
        ):
            self.peer, self.refusal = self._agreement.peer, None
            return True
        return False
