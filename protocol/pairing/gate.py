"""The waiting end of pairing. Anyone can send it anything, so all that it spends is limited."""

import hmac
from dataclasses import dataclass

from protocol.pairing.exchange import Agreement, Exchange
from protocol.pairing.messages import Identity, Kind, Message, Refusal

MAX_ATTEMPTS = 64  # remembered at a time; the oldest is forgotten first
GUESSES_AT_ONCE = 5
GUESS_INTERVAL_S = 5.0
EXCHANGES_AT_ONCE = 16
EXCHANGE_INTERVAL_S = 0.1  # an exchange takes some milliseconds of the event loop


@dataclass(frozen=True, slots=True)
class Outcome:
    """What to do about one datagram. A repeated message gets its answer, and nothing else."""

    answer: Message | None = None
    admitted: Identity | None = None
    refused: Refusal | None = None


@dataclass(slots=True)
class _Attempt:
    reply: Message
    agreement: Agreement
    verdict: Message | None = None


class _Allowance:
    """A token bucket."""

    def __init__(self, size: int, interval_s: float) -> None:
        self._interval_s = interval_s
        self._reserve_s = (size - 1) * interval_s
        self._full_at = float("-inf")

    def is_spent(self, now: float) -> bool:
        return self._full_at - now > self._reserve_s

    def spend(self, now: float) -> None:
        self._full_at = max(self._full_at, now) + self._interval_s


class Gate:
    """Admits callers that prove the code.

    The caller proves first, so it learns nothing about a guess that was not counted. No answer
    is longer than its request, so a forged source address gains an attacker nothing.
    """

    def __init__(self, code: str, identity: Identity, version: int) -> None:
        self._code = code
        self._identity = identity
        self._version = version
        self._attempts: dict[bytes, _Attempt] = {}
        self._guesses = _Allowance(GUESSES_AT_ONCE, GUESS_INTERVAL_S)
        self._exchanges = _Allowance(EXCHANGES_AT_ONCE, EXCHANGE_INTERVAL_S)

    def receive(self, datagram: bytes, now: float, *, busy: bool) -> Outcome:
        request = Message.unpack(datagram, self._version)
        if request is None or request.kind not in (Kind.HELLO, Kind.PROOF):
            return Outcome()
        if request.version != self._version:
            return self._refuse(request, Refusal.VERSION)
        attempt = self._attempts.get(request.attempt)
        if attempt and attempt.verdict:
            return Outcome(attempt.verdict if request.kind == Kind.PROOF else None)
        if busy:
            return self._refuse(request, Refusal.BUSY)
        if request.kind == Kind.HELLO:
            return Outcome(attempt.reply) if attempt else self._greet(request, now)
        return self._judge(request, attempt, now) if attempt else Outcome()

    def _greet(self, hello: Message, now: float) -> Outcome:
        if self._exchanges.is_spent(now):
            return Outcome()
        self._exchanges.spend(now)
        exchange = Exchange(self._code, self._identity, self._version, calling=False)
        agreement = exchange.finish(hello.body)
        if agreement is None:
            return Outcome()
        if len(self._attempts) == MAX_ATTEMPTS:
            del self._attempts[next(iter(self._attempts))]
        reply = Message(self._version, Kind.REPLY, hello.attempt, exchange.introduction)
        self._attempts[hello.attempt] = _Attempt(reply, agreement)
        return Outcome(reply)

    def _judge(self, proof: Message, attempt: _Attempt, now: float) -> Outcome:
        if self._guesses.is_spent(now):
            return self._refuse(proof, Refusal.TOO_MANY_GUESSES)
        agreement = attempt.agreement
        if hmac.compare_digest(proof.body, agreement.caller_proof):
            accept = Message(self._version, Kind.ACCEPT, proof.attempt, agreement.listener_proof)
            outcome = Outcome(accept, admitted=agreement.peer)
        else:
            self._guesses.spend(now)
            outcome = self._refuse(proof, Refusal.WRONG_CODE)
        attempt.verdict = outcome.answer
        return outcome

    def _refuse(self, request: Message, reason: Refusal) -> Outcome:
        answer = Message(self._version, Kind.REFUSE, request.attempt, bytes([reason]))
        return Outcome(answer, refused=reason)
