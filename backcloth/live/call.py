"""One call: a station, the channel that it talks through, and the real clock."""

import asyncio
import contextlib
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from backcloth.core.station import Job, Station
from backcloth.live.effort import EffortGovernor
from backcloth.live.viewer import Viewer
from backcloth.sound.call import CallSound
from codec_ext.picture import Picture
from protocol.clock import monotonic
from protocol.transport.channel import Channel

_LONGEST_STEP_S = 0.1
_SHORTEST_STEP_S = 0.001  # uvloop rounds a shorter wait to none, and the loop would spin


class Alarm:
    """Ends the event loop's wait early. Any thread may ring it."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._rung = asyncio.Event()

    def ring(self, *_: object) -> None:
        with contextlib.suppress(RuntimeError):  # a sound device outlasts the loop
            self._loop.call_soon_threadsafe(self._rung.set)

    async def wait(self, timeout_s: float) -> None:
        timer = self._loop.call_later(timeout_s, self._rung.set)
        await self._rung.wait()
        self._rung.clear()
        timer.cancel()


class _Worker:
    """Runs one job at a time off the event loop."""

    def __init__(self, name: str, alarm: Alarm) -> None:
        self._thread = ThreadPoolExecutor(1, name)
        self._alarm = alarm
        self._running: tuple[Job, Future[float]] | None = None

    @property
    def idle(self) -> bool:
        return self._running is None

    def start(self, job: Job | None) -> None:
        if job:
            self._running = job, self._thread.submit(_timed, job.run)
            self._running[1].add_done_callback(self._alarm.ring)

    def collect(self) -> tuple[Job, float] | None:
        """Return the job if it is done, and the time that it took."""
        if self._running is None or not self._running[1].done():
            return None
        (job, future), self._running = self._running, None
        return job, future.result()

    def close(self) -> None:
        self._thread.shutdown()


def _timed(work: Callable[[], object]) -> float:
    started_at = monotonic()
    work()
    return monotonic() - started_at


class Call:
    """Moves pictures, sound and datagrams in and out of a station, one `step` at a time."""

    def __init__(
        self,
        station: Station,
        channel: Channel,
        *,
        sends: bool,
        alarm: Alarm,
        governor: EffortGovernor,
        sound: CallSound,
        viewer: Viewer,
    ) -> None:
        self.station = station
        self.channel = channel
        self.sends = sends
        self.started_at = monotonic()
        self._alarm = alarm
        self._governor = governor
        self._sound = sound
        self._viewer = viewer
        self._encoder = _Worker("encoder", alarm)
        self._decoder = _Worker("decoder", alarm)
        self._waiting: tuple[Picture, float] | None = None  # for the encoder, and when captured
        self._path_changes = channel.path_changes
        channel.on_payload = self._receive
        sound.connect(station, self.started_at)

    @property
    def now(self) -> float:
        return monotonic() - self.started_at

    @property
    def settled(self) -> bool:
        """Whether no picture is on its way through this end."""
        return self._waiting is None and self._encoder.idle and self.station.settled

    def capture(self, picture: Picture, captured_at: float) -> None:
        """Take a picture and its `monotonic()`. Only the newest waits for a busy encoder."""
        self._start_encoding()  # the station counts a frame that it cannot take as skipped
        self._waiting = picture, max(captured_at - self.started_at, 0.0)
        self._alarm.ring()

    async def step(self) -> None:
        """Do all that is due, then wait until there is more."""
        station = self.station
        self._follow_channel()
        if encoded := self._encoder.collect():
            station.finish(encoded[0], self.now)
            self._governor.record(encoded[1])
        if decoded := self._decoder.collect():
            station.finish(decoded[0], self.now)
        if self._encoder.idle:
            self._start_encoding()

        if self.sends:
            self._sound.send(self.now)
        output = station.poll(self.now)
        for datagram in output.datagrams:
            self.channel.send(datagram)
        self._viewer.show(output.pictures)
        self._viewer.keep(self._sound.receive(output, self.now))

        if self._decoder.idle:
            station.inspect = self._viewer.inspects
            self._decoder.start(station.start_decoding(self.now))
        due_s = station.deadline() - self.now
        await self._alarm.wait(min(max(due_s, _SHORTEST_STEP_S), _LONGEST_STEP_S))

    async def hang_up(self) -> None:
        self.channel.hang_up()
        self._encoder.close()
        self._decoder.close()
        self._viewer.keep(self._sound.disconnect())
        self._viewer.cut()

    def _follow_channel(self) -> None:
        channel = self.channel
        self.station.set_packet_size(channel.header_bytes, channel.max_payload_bytes)
        if channel.path_changes != self._path_changes:
            self._path_changes = channel.path_changes
            self.station.forget_path(self.now)

    def _start_encoding(self) -> None:
        if self._waiting:
            workload = self._governor.workload
            self._encoder.start(self.station.start_encoding(*self._waiting, self.now, workload))
            self._waiting = None

    def _receive(self, datagram: bytes) -> None:
        self.station.receive(datagram, self.now)
        self._alarm.ring()
