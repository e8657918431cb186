"""One try at connecting: pairing and the DTLS handshake, in three round trips.

HELLO              ->  REPLY
PROOF, ClientHello ->  ACCEPT, the listener's certificate
the caller's certificate, Finished  ->  Finished

The caller repeats what has had no answer, and nothing else is ever repeated. Its timer comes from
the first round trip, so a thin line gets no copy of what is still in its queue.
"""

import asyncio
from collections.abc import Callable

from protocol.clock import monotonic
from protocol.pairing.caller import Attempt
from protocol.transport.channel import Channel
from protocol.transport.errors import NetworkError
from protocol.transport.handshake import Credentials, Handshake, is_dtls
from protocol.transport.udp import Route

_FIRST_WAIT_S = 0.3  # HELLO's round trip on the thinnest line
_BACKOFF = 1.25
_LONGEST_WAIT_S = 1.0  # unless the path is slower. It bounds the wait for a listener that is late.
_PATIENCE_S = 5.0  # without an answer
_THINNEST_BPS = 8000
_HELLO_BYTES, _FLIGHT_BYTES = 230, 950  # on the line: a request and its answer
_WORK_S = 0.1  # for both ends' cryptography


class Dialing:
    """`routes` gives the ways to try, by the seconds since the start. `heed` may raise."""

    def __init__(
        self,
        attempt: Attempt,
        own: Credentials,
        routes: Callable[[float], list[Route]],
        heed: Callable[[Attempt, float], None],
    ) -> None:
        self._attempt = attempt
        self._own = own
        self._routes = routes
        self._heed = heed
        self._handshake: Handshake | None = None
        self._started_at = self._answered_at = monotonic()
        self._refused_since: float | None = None
        self._failure: NetworkError | None = None
        self._hellos_at: dict[int, float] = {}  # by copy
        self._timeout_s = self._wait_s = _FIRST_WAIT_S
        self._advanced = asyncio.Event()

    async def run(self) -> Channel | None:
        """Return None if the other end falls silent, or shows another certificate."""
        try:
            while monotonic() < self._answered_at + max(_PATIENCE_S, 6 * self._timeout_s):
                await self._send_and_wait()
                if self._failure:
                    raise self._failure
                handshake, peer = self._handshake, self._attempt.peer
                if handshake and handshake.keys.done() and peer:
                    keys = handshake.keys.result()
                    return Channel(handshake.route, keys, peer, calling=True) if keys else None
            return None
        finally:
            if self._handshake:
                self._handshake.keys.cancel()

    def deliver(self, datagram: bytes, route: Route) -> None:
        attempt, handshake, now = self._attempt, self._handshake, monotonic()
        if handshake and is_dtls(datagram):
            handshake.deliver(datagram, route)
        elif (handshake is None or route == handshake.route) and attempt.receive(datagram):
            self._answered_at = now
            if attempt.refusal is not None:
                self._on_refusal(now)
            elif handshake is None:
                self._on_reply(route, now)
            elif handshake.keys.done():
                self._advance()

    def _on_refusal(self, now: float) -> None:
        self._refused_since = self._refused_since or now
        try:
            self._heed(self._attempt, now - self._refused_since)
        except NetworkError as error:
            self._failure = error
            self._advance()

    def _on_reply(self, route: Route, now: float) -> None:
        peer, copy = self._attempt.claimed, self._attempt.answered_copy
        if peer and copy is not None:
            self._refused_since = None
            self._timeout_s = _flight_timeout_s(now - self._hellos_at.get(copy, self._started_at))
            self._handshake = Handshake(
                route, self._own, peer, calling=True, on_flight=self._advance
            )
            self._handshake.keys.add_done_callback(self._advance)

    def _advance(self, *_: object) -> None:
        self._answered_at, self._wait_s = monotonic(), self._timeout_s
        self._advanced.set()

    async def _send_and_wait(self) -> None:
        attempt, handshake, now = self._attempt, self._handshake, monotonic()
        if handshake is None:
            attempt.copy = (attempt.copy + 1) % 256
            self._hellos_at[attempt.copy] = now
            for route in self._routes(now - self._started_at):
                route.send(attempt.request)
        else:
            if attempt.peer is None:
                handshake.route.send(attempt.request)
            if not handshake.keys.done():
                handshake.send_flight()
        self._advanced.clear()
        try:
            async with asyncio.timeout(self._wait_s):
                await self._advanced.wait()
        except TimeoutError:
            self._wait_s = min(self._wait_s * _BACKOFF, max(_LONGEST_WAIT_S, 2 * self._timeout_s))


def _flight_timeout_s(hello_s: float) -> float:
    """Return the longest that a flight's round trip can take, where HELLO's took `hello_s`.

    That time may have been the line's rate or its length, and the line may be the thinnest.
    """
    by_rate_s = hello_s * _FLIGHT_BYTES / _HELLO_BYTES
    return min(by_rate_s, hello_s + _FLIGHT_BYTES * 8 / _THINNEST_BPS) + _WORK_S
