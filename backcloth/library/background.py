"""An end of the line on a thread and an event loop of its own."""

import asyncio
import atexit
import contextlib
import logging
import threading
from abc import ABC, abstractmethod
from collections import deque

from backcloth.endpoints import setup_for
from backcloth.library.errors import CallError
from backcloth.library.inbox import Inbox
from backcloth.live.call import Alarm
from backcloth.live.end import End
from backcloth.live.viewer import Viewer
from backcloth.settings.model import Settings
from backcloth.sound.call import CallSound
from codec_ext.format import WIRE_VERSION
from codec_ext.picture import Picture
from protocol.clock import monotonic
from protocol.transport import loop
from protocol.transport.address import Address
from protocol.transport.channel import SILENCE_S
from protocol.transport.dialer import Dialer
from protocol.transport.errors import NetworkError
from protocol.transport.listener import Listener
from sender.sources.timing import DEFAULT_FPS

_log = logging.getLogger("backcloth")

_LOOK_S = 0.05  # how soon a picture that waits for a call follows its start


class Background(ABC):
    """The public methods are for any other thread."""

    def __init__(self, settings: Settings, viewer: Viewer | None) -> None:
        self._settings = settings
        self._viewer = viewer
        self._end: End | None = None
        self._alarm: Alarm | None = None  # rung when there is something to do
        self._ready = threading.Event()
        self._stopping = False
        self._failure: Exception | None = None
        self._failure_is_known = False
        self._thread = threading.Thread(target=self._run, name="backcloth", daemon=True)

    @property
    def connected(self) -> bool:
        call = self._end.call if self._end else None
        return call is not None and not call.channel.closed and call.channel.silent_s < SILENCE_S

    def start(self, wait_s: float | None = None) -> None:
        self._thread.start()
        atexit.register(self.stop, raises=False)
        try:
            self._ready.wait(wait_s)
            self.raise_failure()
        except BaseException:
            self.stop(raises=False)
            raise

    def stop(self, *, raises: bool = True) -> None:
        """End the thread, and raise a failure that has not been raised yet."""
        self._stopping = True
        self._wake()
        self._thread.join()
        atexit.unregister(self.stop)
        if raises and not self._failure_is_known:
            self.raise_failure()

    def check_open(self) -> None:
        self.raise_failure()
        if self._stopping:
            raise ValueError("this end has been closed")

    def raise_failure(self) -> None:
        if failure := self._failure:
            self._failure_is_known = True
            if isinstance(failure, NetworkError):
                raise CallError(str(failure))
            raise CallError(f"the call has failed: {failure!r}") from failure

    @abstractmethod
    async def _hold_calls(self, end: End, code: str) -> None:
        """Run until cancelled."""

    @abstractmethod
    async def _attend(self, end: End, alarm: Alarm) -> None:
        """Run until the thread is to stop."""

    def _on_ended(self) -> None:
        self._ready.set()

    def _wake(self) -> None:
        if self._alarm:
            self._alarm.ring()

    def _run(self) -> None:
        try:
            loop.run(self._main())
        except Exception as error:
            self._failure = error
        self._on_ended()

    async def _main(self) -> None:
        settings, alarm = self._settings, Alarm()
        assert settings.code
        self._alarm = Alarm()
        with CallSound(settings, False, False, alarm.ring) as sound:
            setup = setup_for(settings, settings.fps or DEFAULT_FPS)
            sends = self._viewer is None
            end = self._end = End(setup, sends=sends, viewer=self._viewer, alarm=alarm, sound=sound)
            jobs = self._hold_calls(end, settings.code), self._attend(end, self._alarm)
            tasks = [asyncio.create_task(job) for job in jobs]
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in tasks:
                task.cancel()
            for task in tasks:
                with contextlib.suppress(asyncio.CancelledError):
                    await task


class Calling(Background):
    """Is ready when its first call has begun."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings, None)
        self._offered: deque[tuple[Picture, float]] = deque(maxlen=1)

    def offer(self, picture: Picture) -> None:
        self._offered.append((picture, monotonic()))
        self._wake()

    async def _hold_calls(self, end: End, code: str) -> None:
        peer = self._settings.peer
        assert peer
        async with Dialer(peer, code, WIRE_VERSION, _log.info, two_way=False) as dialer:
            await end.run(dialer, f"Calling {peer}", _log.info, once=False)

    async def _attend(self, end: End, alarm: Alarm) -> None:
        while True:
            stopping = self._stopping  # read first, so that the last picture is not left behind
            if end.call:
                self._ready.set()
                if self._offered:
                    end.call.capture(*self._offered.pop())
            if stopping:
                return await end.settle()
            await alarm.wait(_LOOK_S)


class Waiting(Background):
    """Is ready when it listens."""

    address: Address

    def __init__(self, settings: Settings, inbox: Inbox) -> None:
        super().__init__(settings, Viewer(None, [inbox]))
        self._inbox = inbox

    async def _hold_calls(self, end: End, code: str) -> None:
        assert self._settings.listen
        async with Listener(code, WIRE_VERSION, _log.info, two_way=False) as listener:
            self.address = await listener.listen(self._settings.listen)
            self._ready.set()
            await end.run(listener, "Waiting for a caller", _log.info, once=False)

    async def _attend(self, end: End, alarm: Alarm) -> None:
        while not self._stopping:
            await alarm.wait(1.0)

    def _on_ended(self) -> None:
        super()._on_ended()
        self._inbox.close()
