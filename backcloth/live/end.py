"""One end of the line, through any number of calls while the other end comes and goes."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

from backcloth.core.station import Setup, Station
from backcloth.core.statistics import Tally
from backcloth.live.call import Alarm, Call
from backcloth.live.effort import EffortGovernor
from backcloth.live.viewer import Viewer
from backcloth.sound.call import CallSound
from protocol.clock import monotonic
from protocol.emulator.faults import Faults
from protocol.transport.channel import SILENCE_S, Channel

GIVE_UP_S = 10.0  # of silence. Until then the call is kept, in case it is only an outage.
# A sender that hears nothing may still be seen, by refresh in rotation, so it holds on longer.
SENDER_GIVE_UP_S = 60.0
_LAST_PICTURES_S = 1.0  # beyond the line's own delay


class Connector(Protocol):
    """A listener or a dialer."""

    async def connect(self) -> Channel: ...


class End:
    """Holds one call after another."""

    def __init__(
        self,
        setup: Setup,
        *,
        sends: bool,
        viewer: Viewer | None,
        alarm: Alarm,
        sound: CallSound,
    ) -> None:
        self.setup = setup
        self.sends = sends
        self.receives = viewer is not None
        self.sound = sound
        self.tally = Tally()
        self.call: Call | None = None
        self.has_connected = asyncio.Event()
        self.notice = ""  # why there is no live picture
        self._viewer = viewer or Viewer()
        self._alarm = alarm
        self._say: Callable[[str], None] = lambda text: None
        self._governor = EffortGovernor(setup.fps)
        self._next: asyncio.Task[Channel] | None = None

    async def run(
        self, connector: Connector, waiting: str, say: Callable[[str], None], *, once: bool
    ) -> None:
        """Hold calls until cancelled, or only one. `waiting` says what it does between them."""
        self.notice, self._say = waiting, say
        try:
            while True:
                channel = await (self._next or connector.connect())
                self._next = None
                await self._hold(channel, connector)
                ending = "has hung up" if channel.silent_s < SILENCE_S else "is gone"
                self.notice = f"The other end {ending}" + ("" if once else f". {waiting}")
                self._say(f"{self.notice}.")
                if once:
                    return
        finally:
            self._stop_connecting()

    async def settle(self) -> None:
        """Give the last pictures time to be shown."""
        deadline = monotonic() + self._lag_s
        while self.call and not self.call.settled and monotonic() < deadline:
            await asyncio.sleep(0.01)

    def set_rate(self, rate_bps: float) -> None:
        self.setup = replace(self.setup, rate_bps=rate_bps)
        if self.call:
            self.call.station.set_rate(rate_bps)

    def set_faults(self, faults: Faults) -> None:
        self.setup = replace(self.setup, faults=faults)
        if self.call:
            self.call.station.set_faults(faults)

    @property
    def _patience_s(self) -> float:
        if self.receives:
            return GIVE_UP_S
        return math.inf if self.setup.faults.dead_return else SENDER_GIVE_UP_S

    @property
    def _lag_s(self) -> float:
        return self.setup.max_delay_s + 2 * self.setup.faults.delay_s + _LAST_PICTURES_S

    async def _hold(self, channel: Channel, connector: Connector) -> None:
        self._say(f"Connected to {channel.route.address.host}.")
        two_way = self.sends and self.receives and channel.peer.two_way
        sends, receives = two_way or channel.calling, two_way or not channel.calling
        setup = replace(self.setup, header_bytes=channel.header_bytes)
        call = self.call = Call(
            Station(setup, sends, receives, self.tally),
            channel,
            sends=sends,
            alarm=self._alarm,
            governor=self._governor,
            sound=self.sound,
            viewer=self._viewer,
        )
        self.notice = "The other end only receives" if self.receives and not receives else ""
        self.has_connected.set()
        try:
            await self._talk(call, connector)
            deadline = call.now + self._lag_s  # for what has arrived and is not yet shown
            while not sends and not call.settled and call.now < deadline:
                await call.step()
        finally:
            self.call = None
            await call.hang_up()

    async def _talk(self, call: Call, connector: Connector) -> None:
        """Return when the call is over. While it is silent, a new one may take its place."""
        channel, usual_notice = call.channel, self.notice
        while not channel.closed and channel.silent_s < self._patience_s:
            await call.step()
            if self._next and self._next.done():
                return
            if channel.silent_s >= SILENCE_S and self._next is None:
                self.notice = "The other end has gone silent"
                self._say(f"{self.notice}. Waiting for it to return.")
                self._next = asyncio.create_task(connector.connect())
            elif channel.silent_s < SILENCE_S and self._next:
                self.notice = usual_notice
                self._say("The other end is back.")
                self._stop_connecting()

    def _stop_connecting(self) -> None:
        if self._next:
            self._next.cancel()
            self._next = None
