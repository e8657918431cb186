import random

import pytest

from protocol.pairing.caller import Attempt
from protocol.pairing.code import new_code, password_of
from protocol.pairing.gate import (
    EXCHANGES,
    GUESS_INTERVAL_S,
    GUESSES_AT_ONCE,
    MAX_ATTEMPTS,
    NEWCOMER_GUESSES,
    Gate,
)
from protocol.pairing.messages import MAX_MESSAGE_BYTES, Identity, Kind, Message, Refusal

CODE = "k7mq-x4tz"
CALLER = Identity(b"c" * 32, two_way=False)
LISTENER = Identity(b"l" * 32, two_way=True)


@pytest.fixture
def gate():
    return Gate(CODE, LISTENER, 1)


def pair(gate, code=CODE, now=0.0, *, version=1, busy=False, host="::", meddle=lambda data: data):
    """Run both round trips; return the caller's attempt and whom the gate admitted."""
    attempt, admitted = Attempt(code, CALLER, version), None
    for _ in range(2):
        outcome = gate.receive(meddle(attempt.request), now, busy=busy, host=host)
        admitted = admitted or outcome.admitted
        if outcome.answer:
            assert len(outcome.answer.pack()) <= len(attempt.request) <= MAX_MESSAGE_BYTES
            attempt.receive(meddle(outcome.answer.pack()))
    return attempt, admitted


@pytest.mark.parametrize("typed", [CODE, "K7MQ X4TZ", "k7mqx4tz", "k7mq\N{EN DASH}x4tz\n"])
def test_each_end_learns_the_others_fingerprint(gate, typed):
    attempt, admitted = pair(gate, typed)
    assert (attempt.peer, admitted) == (LISTENER, CALLER)


def test_codes_are_short_and_differ():
    codes = {password_of(new_code()) for _ in range(100)}
    assert len(codes) == 100
    assert {len(code) for code in codes} == {8}


def test_a_wrong_code_is_refused_and_the_right_one_still_works(gate):
    attempt, admitted = pair(gate, "k7mq-x4ty")
    assert (attempt.refusal, attempt.peer, admitted) == (Refusal.WRONG_CODE, None, None)
    assert pair(gate)[1] == CALLER


@pytest.mark.parametrize("victim", [CALLER, LISTENER])
def test_a_swapped_fingerprint_is_found_out(gate, victim):
    attempt, admitted = pair(gate, meddle=lambda data: data.replace(victim.fingerprint, b"m" * 32))
    assert (attempt.peer, admitted) == (None, None)


def test_an_end_without_the_code_cannot_accept(gate):
    attempt = Attempt(CODE, CALLER, 1)
    attempt.receive(gate.receive(attempt.request, 0, busy=False).answer.pack())
    proof = Message.unpack(attempt.request, 1)
    assert not attempt.receive(Message(1, Kind.ACCEPT, proof.attempt, proof.body[4:]).pack())
    assert attempt.peer is None


def test_past_the_limit_right_and_wrong_guesses_look_the_same(gate):
    for _ in range(GUESSES_AT_ONCE):
        assert pair(gate, "wrong")[0].refusal == Refusal.WRONG_CODE
    for code in ("wrong", CODE):
        assert pair(gate, code, GUESS_INTERVAL_S - 0.1)[0].refusal == Refusal.TOO_MANY_GUESSES
    assert pair(gate, CODE, GUESS_INTERVAL_S)[1] == CALLER
    assert pair(gate, "wrong", GUESS_INTERVAL_S)[0].refusal == Refusal.WRONG_CODE
    assert pair(gate, "wrong", GUESS_INTERVAL_S)[0].refusal == Refusal.TOO_MANY_GUESSES


@pytest.mark.parametrize(
    ("guesser", "other"), [("10.0.0.1", "10.0.0.2"), ("2001:db8:0:1::{}", "2001:db8:0:2::1")]
)
def test_well_timed_guesses_keep_out_nobody_at_another_address(gate, guesser, other):
    tested = 0
    for second in range(16):
        tested += (
            pair(gate, "x", second, host=guesser.format(second))[0].refusal == Refusal.WRONG_CODE
        )
        if second % 5 == 4:
            assert pair(gate, CODE, second, host=other)[1] == CALLER
    assert tested == GUESSES_AT_ONCE + 2


def test_a_slip_of_the_finger_does_not_put_a_caller_behind_a_guesser(gate):
    for _ in range(GUESSES_AT_ONCE):
        pair(gate, "wrong", host="10.0.0.1")
    assert pair(gate, "slip", host="10.0.0.2")[0].refusal == Refusal.WRONG_CODE
    assert pair(gate, host="10.0.0.2")[1] == CALLER


def test_many_addresses_together_get_few_guesses(gate):
    at_once, interval_s = NEWCOMER_GUESSES
    refusals = [pair(gate, "x", n / 10, host=f"10.0.0.{n}")[0].refusal for n in range(38)]
    assert refusals.count(Refusal.WRONG_CODE) <= at_once + 4 / interval_s


def test_a_proof_that_has_not_seen_the_reply_is_charged_to_nobody(gate):
    for _ in range(GUESSES_AT_ONCE):
        hello = Message.unpack(Attempt("wrong", CALLER, 1).request, 1)
        gate.receive(hello.pack(), 0, busy=False)
        blind = Message(1, Kind.PROOF, hello.attempt, bytes(20))
        assert gate.receive(blind.pack(), 0, busy=False).answer is None
    assert pair(gate)[1] == CALLER


def test_hellos_from_one_address_leave_room_for_another(gate):
    body = Message.unpack(Attempt(CODE, CALLER, 1).request, 1).body
    for n in range(100):
        gate.receive(Message(1, Kind.HELLO, n.to_bytes(8), body).pack(), 0, busy=False)
    assert pair(gate, host="10.0.0.2")[1] == CALLER


def test_a_repeated_proof_is_answered_again_but_admits_once(gate):
    attempt, _ = pair(gate)
    again = gate.receive(attempt.request, 1, busy=True)
    assert (again.answer.kind, again.admitted) == (Kind.ACCEPT, None)


def test_a_recorded_exchange_admits_nobody_later(gate):
    recorded = []
    pair(gate, meddle=lambda datagram: recorded.append(datagram) or datagram)
    restarted = Gate(CODE, LISTENER, 1)
    assert not any(restarted.receive(datagram, 0, busy=False).admitted for datagram in recorded)


def test_a_busy_line_says_so(gate):
    attempt, admitted = pair(gate, busy=True)
    assert (attempt.refusal, admitted) == (Refusal.BUSY, None)


def test_another_wire_version_learns_this_one_whatever_its_hello_holds(gate):
    attempt, _ = pair(gate, version=2, meddle=lambda data: data + b"more" * (len(data) > 50))
    assert (attempt.refusal, attempt.peer_version) == (Refusal.VERSION, 1)


def test_a_flood_of_hellos_costs_bounded_work_and_memory(gate):
    body = Message.unpack(Attempt(CODE, CALLER, 1).request, 1).body
    hellos = [Message(1, Kind.HELLO, n.to_bytes(8), body).pack() for n in range(MAX_ATTEMPTS + 9)]
    answers = [
        gate.receive(hello, 0, busy=False, host=f"10.0.0.{n}").answer
        for n, hello in enumerate(hellos)
    ]
    assert sum(answer is not None for answer in answers) <= EXCHANGES[0]
    for second, hello in enumerate(hellos, start=10):
        assert gate.receive(hello, second, busy=False).answer
    assert len(gate._attempts) == MAX_ATTEMPTS


def test_damaged_messages_never_raise_or_pair_with_another_identity():
    chance = random.Random(1)

    def damage(datagram):
        at = chance.randrange(len(datagram))
        flipped = datagram[:at] + bytes([datagram[at] ^ 1 << chance.randrange(8)])
        spoilt = [datagram[:at], flipped + datagram[at + 1 :], datagram + b"x", flipped]
        return chance.choice([*spoilt, datagram[:20] + chance.randbytes(len(datagram) - 20)])

    for _ in range(120):
        attempt, admitted = pair(
            Gate(CODE, LISTENER, 1), meddle=lambda data: chance.choice([data, damage(data)])
        )
        assert admitted in (None, CALLER)
        assert attempt.peer in (None, LISTENER)
