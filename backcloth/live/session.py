"""One run of `demo`, `send`, `receive` or `call`, from opening its devices to its statistics."""

import asyncio
from collections.abc import Mapping
from contextlib import ExitStack
from typing import ClassVar

from backcloth.core.statistics import Tally, summarise
from backcloth.endpoints import recorder_for, setup_for, source_for
from backcloth.errors import UserError
from backcloth.live.call import Alarm
from backcloth.live.capture import play
from backcloth.live.connection import connect
from backcloth.live.end import End
from backcloth.live.interrupts import Interrupts
from backcloth.live.readout import overlay_of, summary_of
from backcloth.live.viewer import Screen, Sink, Viewer
from backcloth.outputs.steady import Output
from backcloth.outputs.targets import open_outputs
from backcloth.settings.model import Settings
from backcloth.settings.output_files import write_stats
from backcloth.sound.call import CallSound
from backcloth.web.page import Page
from backcloth.web.source import GuestSource
from backcloth.web.state import state_of
from backcloth.window.display import Display
from backcloth.window.view import Layout, Pane
from codec_ext.picture import Picture, grey_picture, size_of
from protocol.transport import loop
from protocol.transport.errors import NetworkError
from sender.sources.source import Frame, Sound, Source
from sender.sources.timing import DEFAULT_FPS

LEAST_WAIT_S = 15.0  # for the first call, when --duration is shorter
_KEYS_INTERVAL_S = 0.05
_PAGE_SOURCE = "web"


class Session:
    """Runs until the source or the time ends, or the user stops it. A command is a subclass."""

    SENDS: ClassVar[bool] = True
    RECEIVES: ClassVar[bool] = True
    LAYOUT: ClassVar[Layout] = Layout.SINGLE
    KEYS: ClassVar[Mapping[str, str]] = {}

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.source: Source | None = None
        self.ends: list[End] = []  # the first sends, if any does; the last receives, if any does
        self.page: Page | None = None
        self._outputs: list[Output] = []
        self._camera_off = False
        self._resources = ExitStack()

    def run(self) -> int:
        settings, keep = self.settings, self._resources.enter_context
        with ExitStack() as outermost, self._resources:
            if self.SENDS:
                self.source = keep(self.open_source())
            if settings.web:
                self.page = keep(Page(settings, self.RECEIVES, self._guest))
            # From here Ctrl-C only asks to stop, until the last file is closed.
            self._interrupts = outermost.enter_context(Interrupts())
            sinks = self._open_sinks() if self.RECEIVES else []
            window = settings.window and self.RECEIVES and not self.page
            title = f"Backcloth {settings.command}"
            self.display = keep(Display(title, self.LAYOUT, self.KEYS, window))
            self._screen: Screen = self.page or self.display
            self.viewer = Viewer(self._screen, sinks)
            failed = True
            try:
                loop.run(self._run())
                failed = False
            except NetworkError as error:
                raise UserError(error) from None
            finally:
                self._report(failed)
        return 0

    def open_source(self) -> Source:
        if self.settings.source == _PAGE_SOURCE:
            return GuestSource(self.settings)
        return source_for(self.settings)

    def make_ends(self) -> list[End]:
        microphone = self.source is not None and self.source.needs_microphone
        viewer = self.viewer if self.RECEIVES else None
        return [self.make_end(self.settings, self.SENDS, viewer, microphone, self.RECEIVES)]

    def make_end(
        self, settings: Settings, sends: bool, viewer: Viewer | None, listens: bool, speaks: bool
    ) -> End:
        speaks &= not self.page or settings.speaker is not None  # or it would be heard twice
        alarm = Alarm()
        sound = self._resources.enter_context(CallSound(settings, listens, speaks, alarm.ring))
        setup = setup_for(settings, self.source.fps if self.source else DEFAULT_FPS)
        return End(setup, sends=sends, viewer=viewer, alarm=alarm, sound=sound)

    async def connect(self) -> None:
        """Hold calls. If this returns, the session ends."""
        await connect(self.ends[0], self.settings, self.display.say)

    def press(self, key: str) -> None:
        """Obey one of KEYS."""

    def badges(self) -> tuple[str, ...]:
        """Name what the keys have switched on."""
        return ()

    def controls(self) -> dict[str, float]:
        """Return what can be set while the session runs, with the present values."""
        if not self.SENDS or self._guest:  # a guest switches its own devices
            return {}
        return {"muted": self.ends[0].sound.muted, "camera_off": self._camera_off}

    def set_control(self, name: str, value: float) -> None:
        """Set one of the `controls`."""
        if name == "muted":
            self.ends[0].sound.muted = bool(value)
        elif name == "camera_off":
            self._camera_off = bool(value)

    @property
    def _guest(self) -> GuestSource | None:
        return self.source if isinstance(self.source, GuestSource) else None

    def _picture_to_send(self, captured: Picture) -> Picture:
        # A blank picture costs next to nothing, and the other end does not take it for a freeze.
        return grey_picture(*size_of(captured)) if self._camera_off else captured

    def _open_page(self, page: Page) -> None:
        """Join the page to the call's sound, and print its link."""
        if self.settings.audio:
            page.on_guest_sound = self.ends[0].sound.add_live
            if self.RECEIVES:
                self._resources.callback(self.ends[-1].sound.subscribe(page.play))
        if page.fingerprint:
            self.display.say(
                "A browser will warn that it does not know the page's certificate, whose SHA-256 "
                f"fingerprint is\n    {page.fingerprint}"
            )
        self.display.say("Open this link in a browser. Anybody who has it can join.")
        print(page.link, flush=True)

    def _open_sinks(self) -> list[Sink]:
        settings, keep = self.settings, self._resources.enter_context
        self._outputs = keep(open_outputs(settings.outputs, settings.audio))
        recorder = keep(recorder_for(settings))
        return [*self._outputs, recorder] if recorder else [*self._outputs]

    async def _run(self) -> None:
        self.ends = self.make_ends()
        for output in self._outputs:
            if output.takes_sound:
                self.ends[-1].sound.subscribe(output.hear)
        if self.page:
            self._open_page(self.page)
        tasks = [asyncio.create_task(job) for job in (self.connect(), self._play(), self._attend())]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
        for task in done:
            task.result()

    async def _play(self) -> None:
        """Play the source and count --duration, both from the start of the first call."""
        duration_s = self.settings.duration_s
        try:
            async with asyncio.timeout(duration_s and max(duration_s, LEAST_WAIT_S)):
                await self._wait_for_call()
        except TimeoutError:
            peer = self.settings.peer
            raise UserError(f"{peer} did not answer" if peer else "nobody called") from None
        if self.source:
            await play(self.source, self.deliver)
        elif duration_s:
            await asyncio.sleep(duration_s)
        else:
            await asyncio.Event().wait()
        for end in self.ends:
            await end.settle()

    async def _wait_for_call(self) -> None:
        has_screen = self.RECEIVES or self.page
        camera = self.source if self.source and self.source.live and has_screen else None
        self_view = camera and asyncio.create_task(play(camera, self.deliver))
        try:
            for end in self.ends:
                await end.has_connected.wait()
        finally:
            if self_view:
                self_view.cancel()
                await asyncio.wait([self_view])

    def deliver(self, item: Frame | Sound, due_at: float) -> None:
        """Send one of the source's items, if there is a call."""
        end = self.ends[0]
        if isinstance(item, Frame):
            picture = self._picture_to_send(item.picture)
            self._screen.show(Pane.SOURCE, picture)
            if end.call and end.call.sends:
                end.call.capture(picture, due_at)
        elif end.call:
            end.sound.add(item.samples, due_at - end.call.started_at)

    async def _attend(self) -> None:
        """Keep the overlay fresh and obey keys and controls, until the user wants to stop."""
        while not self._interrupts.arrived:
            overlay = overlay_of(self.ends, self.viewer.fps, self.badges())
            self.display.update(overlay)
            pressed = self.display.keys()
            for key in pressed:
                if key == "q":
                    return
                self.press(key)
            if self.page:
                for control in self.page.controls():
                    if control.name == "hang_up":
                        return
                    if control.name in self.controls():
                        self.set_control(control.name, control.value)
                self.page.update(
                    state_of(self.settings, self.source, self.ends, overlay, self.controls())
                )
            await asyncio.sleep(_KEYS_INTERVAL_S)

    def _report(self, failed: bool) -> None:
        if any(end.has_connected.is_set() for end in self.ends):
            statistics = summarise(*(end.tally for end in self.ends))
            self.display.say(summary_of(statistics))
        elif failed:
            return  # and leave an earlier run's statistics as they are
        else:
            nothing = Tally()
            nothing.sends, nothing.receives = self.SENDS, self.RECEIVES
            statistics = summarise(nothing)
        if self.settings.stats:
            write_stats(self.settings.stats, statistics)
