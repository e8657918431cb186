"""The calling end of pairing."""

import hmac
import secrets

from protocol.pairing.exchange import Agreement, Exchange
from protocol.pairing.messages import ATTEMPT_BYTES, Identity, Kind, Message, Refusal


class Attempt:
    """One try at pairing. Send `request` again and again until `peer` or `refusal` is set."""

    def __init__(self, code: str, identity: Identity, version: int) -> None:
        self._exchange = Exchange(code, identity, version, calling=True)
        self._agreement: Agreement | None = None
        self._request = Message(
            version, Kind.HELLO, secrets.token_bytes(ATTEMPT_BYTES), self._exchange.introduction
        )
        self.peer: Identity | None = None
        self.peer_version = version
        self.refusal: Refusal | None = None  # the latest; BUSY and TOO_MANY_GUESSES may pass
        self.replied = False  # whoever replied has had one guess at the code

    @property
    def request(self) -> bytes:
        return self._request.pack()

    def receive(self, datagram: bytes) -> bool:
        """Take a datagram; return whether it was an answer that moved this attempt on."""
        request = self._request
        answer = Message.unpack(datagram, request.version)
        if answer is None or answer.attempt != request.attempt or self.peer:
            return False
        if answer.kind == Kind.REFUSE and answer.body[0] <= max(Refusal):
            self.refusal, self.peer_version = Refusal(answer.body[0]), answer.version
            return True
        if answer.kind == Kind.REPLY and not self.replied:
            self.replied, self.refusal = True, None
            self._agreement = self._exchange.finish(answer.body)
            if self._agreement:
                proof = self._agreement.caller_proof
                self._request = Message(request.version, Kind.PROOF, request.attempt, proof)
            return True
        if (
            answer.kind == Kind.ACCEPT
            and self._agreement
            and hmac.compare_digest(answer.body, self._agreement.listener_proof)
        ):
            self.peer, self.refusal = self._agreement.peer, None
            return True
        return False
