"""The waiting end of pairing. Anyone can send it anything, so all that it spends is limited."""

import hmac
import ipaddress
from dataclasses import dataclass, field
from typing import TypeVar

from protocol.pairing.exchange import Agreement, Exchange
from protocol.pairing.messages import COOKIE_BYTES, Identity, Kind, Message, Refusal, cookie_of

MAX_ATTEMPTS = 64  # remembered at a time; the oldest is forgotten first
MAX_SOURCES = 4096  # likewise
# A source's first few wrong codes are charged to all newcomers. After those it takes turns with
# the others who have had theirs, and can keep out nobody else.
GUESSES_AT_ONCE = 5
GUESS_INTERVAL_S = 5.0
NEWCOMER_GUESSES = 32, 1.0  # at once, and seconds between more
EXCHANGES = 16, 0.1  # each takes some milliseconds of the event loop
EXCHANGES_OF_A_SOURCE = 8, 0.5

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


@dataclass(frozen=True, slots=True)
class Outcome:
    """What to do about one datagram. A repeated message gets its answer, and nothing else."""

    answer: Message | None = None
    admitted: Identity | None = None
    refused: Refusal | None = None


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


@dataclass(slots=True)
class _Source:
    """An IPv4 address, or the /64 of an IPv6 one, all of which one machine can use."""

    wrong_guesses: int = 0  # less its right ones
    exchanges: _Allowance = field(default_factory=lambda: _Allowance(*EXCHANGES_OF_A_SOURCE))


@dataclass(slots=True)
class _Attempt:
    source: _Source
    introduction: bytes
    agreement: Agreement
    verdict: Message | None = None


class Gate:
    """Admits callers that prove the code.

    The caller proves first, so it learns nothing about a guess that was not counted. No answer
    is longer than its request, so a forged source address gains an attacker nothing.
    """

    def __init__(self, code: str, identity: Identity, version: int) -> None:
        self._code = code
        self._identity = identity
        self._version = version
        self._attempts: dict[tuple[str, bytes], _Attempt] = {}
        self._sources: dict[bytes, _Source] = {}
        self._newcomer_guesses = _Allowance(*NEWCOMER_GUESSES)
        self._further_guesses = _Allowance(1, GUESS_INTERVAL_S)
        self._exchanges = _Allowance(*EXCHANGES)

    def receive(self, datagram: bytes, now: float, *, busy: bool, host: str = "::") -> Outcome:
        """Take a datagram from the IP address `host`."""
        request = Message.unpack(datagram, self._version)
        if request is None or request.kind not in (Kind.HELLO, Kind.PROOF):
            return Outcome()
        if request.version != self._version:
            return self._refuse(request, Refusal.VERSION)
        attempt = self._attempts.get((host, request.attempt))
        if attempt and attempt.verdict:
            return Outcome(attempt.verdict if request.kind == Kind.PROOF else None)
        if busy:
            return self._refuse(request, Refusal.BUSY)
        if request.kind == Kind.PROOF:
            return self._judge(request, attempt, now) if attempt else Outcome()
        if attempt := attempt or self._begin(request, host, now):
            body = request.body[:1] + attempt.introduction
            return Outcome(Message(self._version, Kind.REPLY, request.attempt, body))
        return Outcome()

    def _begin(self, hello: Message, host: str, now: float) -> _Attempt | None:
        network = ipaddress.ip_address(host).packed[:8]
        source = self._sources.get(network) or _Source()
        if source.exchanges.is_spent(now) or self._exchanges.is_spent(now):
            return None
        source.exchanges.spend(now)
        self._exchanges.spend(now)
        _remember(self._sources, network, source, MAX_SOURCES)
        exchange = Exchange(self._code, self._identity, self._version, calling=False)
        agreement = exchange.finish(hello.body[1:])
        if agreement is None:
            return None
        attempt = _Attempt(source, exchange.introduction, agreement)
        _remember(self._attempts, (host, hello.attempt), attempt, MAX_ATTEMPTS)
        return attempt

    def _judge(self, proof: Message, attempt: _Attempt, now: float) -> Outcome:
        if not proof.body.startswith(cookie_of(attempt.introduction)):
            return Outcome()
        source, agreement = attempt.source, attempt.agreement
        is_new = source.wrong_guesses < GUESSES_AT_ONCE - 1
        guesses = self._newcomer_guesses if is_new else self._further_guesses
        if guesses.is_spent(now):
            return self._refuse(proof, Refusal.TOO_MANY_GUESSES)
        if hmac.compare_digest(proof.body[COOKIE_BYTES:], agreement.caller_proof):
            source.wrong_guesses = max(source.wrong_guesses - 1, 0)
            accept = Message(self._version, Kind.ACCEPT, proof.attempt, agreement.listener_proof)
            outcome = Outcome(accept, admitted=agreement.peer)
        else:
            source.wrong_guesses += 1
            guesses.spend(now)
            outcome = self._refuse(proof, Refusal.WRONG_CODE)
        attempt.verdict = outcome.answer
        return outcome

    def _refuse(self, request: Message, reason: Refusal) -> Outcome:
        answer = Message(self._version, Kind.REFUSE, request.attempt, bytes([reason]))
        return Outcome(answer, refused=reason)


def _remember(table: dict[_Key, _Value], key: _Key, value: _Value, most: int) -> None:
    table.pop(key, None)
    table[key] = value
    if len(table) > most:
        del table[next(iter(table))]
