"""Who is here, who may do what, and what each is sent."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any

import av

from backcloth.web import messages
from backcloth.web.messages import Config, Control, Message
from backcloth.web.server.broadcast import SoundBroadcast, VideoBroadcast
from backcloth.web.server.encoders import VIDEO_CODECS
from backcloth.web.server.intake import Intake
from backcloth.web.server.leg import Broadcasts, Leg
from backcloth.web.server.memories import describe_memories
from backcloth.web.server.peer import Peer
from backcloth.web.server.tunnel import Tunnel
from backcloth.web.server.visitor import Goodbye, Visitor
from codec_ext.picture import Picture, grey_picture, size_of

MAX_VISITORS = 8  # each costs its own packets and encryption; a crowd needs a media server
_SELF_VIEW_BOX = (320, 320)

# The least and the greatest value of each control. A switch is 0 or 1.
_HOST_CONTROLS = {"hang_up": (1, 1), "muted": (0, 1), "camera_off": (0, 1)}
_LINE_CONTROLS = {
    "rate_bps": (16_000, 8_000_000),
    "loss": (0, 0.3),
    "delay_s": (0, 1),
    "outage": (1, 1),
}


class Room:
    def __init__(self, config: Config, tell_call: Callable[[Message], None]) -> None:
        self.visitors: list[Visitor] = []
        self._config = config
        self._tell_call = tell_call
        self._broadcasts = Broadcasts(
            SoundBroadcast(),
            far=VideoBroadcast(),
            near=VideoBroadcast(_SELF_VIEW_BOX if config.receives else None),
        )
        self._legs: dict[Visitor, Leg] = {}
        self._guest: Visitor | None = None  # the one visitor whose camera and microphone are sent
        self._guest_shows = False
        self._intake = Intake(config.guest_box)
        self._state: dict[str, Any] | None = None
        self._describing: asyncio.Task[None] | None = None

    def on_message(self, message: Message) -> None:
        """Take news from the call."""
        match message:
            case messages.FarPicture(picture):
                self._broadcasts.far.show(picture)
            case messages.NearPicture(picture):
                self._broadcasts.near.show(picture)
            case messages.FarSound(samples, time_s):
                self._broadcasts.sound.play(samples, time_s)
            case messages.Memories() if self._describing is None or self._describing.done():
                self._describing = asyncio.create_task(self._send_memories(message))
            case messages.State(fields):
                self._state = fields
                self._send_state()

    async def host(self, visitor: Visitor) -> None:
        """Serve a visitor until it leaves."""
        # A page that reconnects may be back before its old connection is known to be dead.
        for old in [each for each in self.visitors if each.identity == visitor.identity]:
            self._remove(old)
            await old.dismiss(Goodbye.REPLACED)
        if len(self.visitors) >= MAX_VISITORS:
            await visitor.dismiss(Goodbye.FULL)
            return
        self.visitors.append(visitor)
        self._on_change()
        writer = asyncio.create_task(visitor.write())
        try:
            async for request in visitor.read():
                await self._obey(visitor, request)
        except ValueError:
            await visitor.dismiss(Goodbye.MALFORMED)
        finally:
            writer.cancel()
            self._remove(visitor)
            await self._close_leg(visitor)

    async def close(self) -> None:
        await asyncio.gather(*(visitor.dismiss(Goodbye.ENDED) for visitor in self.visitors))
        await asyncio.gather(*map(self._close_leg, list(self._legs)))

    async def _obey(self, visitor: Visitor, request: object) -> None:
        parts = self._broadcasts, visitor.is_host, partial(self._on_media, visitor)
        match request:
            case bytes():
                leg = self._legs.get(visitor)
                if visitor is self._guest and isinstance(leg, Tunnel):
                    await leg.receive(request)
                return
            case {"type": "offer", "sdp": str(offer)}:
                await self._close_leg(visitor)
                peer = self._legs[visitor] = Peer(*parts)
                visitor.send("answer", sdp=await peer.answer(offer, visitor.local_host))
            case {"type": "tunnel", "codec": codec} if codec in VIDEO_CODECS:
                await self._close_leg(visitor)
                self._legs[visitor] = Tunnel(*parts, codec, visitor.send_packet)
            case {"type": "send", "video": bool(video)}:
                if self._config.takes_guest and self._guest in (None, visitor):
                    self._seat(visitor, video)
                visitor.send("seat", yours=self._guest is visitor)
            case {"type": "inspect", "on": bool(on)}:
                visitor.inspecting = on
            case {"type": "keyframe"}:
                if visitor in self._legs:
                    self._legs[visitor].request_keyframes()
            case {"type": "control", "name": str(name), "value": int(value) | float(value)}:
                limits = _LINE_CONTROLS | (_HOST_CONTROLS if visitor.is_host else {})
                if name not in limits or not limits[name][0] <= value <= limits[name][1]:
                    raise ValueError("no such control or value")
                self._tell_call(Control(name, value))
                return
            case _:
                raise ValueError("no such request")
        self._on_change()

    def _seat(self, guest: Visitor | None, shows: bool) -> None:
        self._guest, self._guest_shows = guest, shows
        if not shows:
            self._tell_call(messages.GuestPicture(None))
            if (last := self._broadcasts.near.picture) is not None:
                self._broadcasts.near.show(grey_picture(*size_of(last)))

    def _on_media(self, visitor: Visitor, frame: av.VideoFrame | av.AudioFrame) -> None:
        if visitor is not self._guest:
            return
        if isinstance(frame, av.AudioFrame):
            for samples in self._intake.sound(frame):
                self._tell_call(messages.GuestSound(samples))
        elif self._guest_shows:
            picture = self._intake.picture(frame)
            self._tell_call(messages.GuestPicture(picture))
            self._broadcasts.near.show(picture)

    def _remove(self, visitor: Visitor) -> None:
        if visitor in self.visitors:
            self.visitors.remove(visitor)
        if visitor is self._guest:
            self._seat(None, shows=False)
        self._on_change()

    async def _close_leg(self, visitor: Visitor) -> None:
        if leg := self._legs.pop(visitor, None):
            await leg.close()

    def _on_change(self) -> None:
        self._tell_call(messages.Inspecting(any(each.inspecting for each in self.visitors)))
        self._send_state()

    def _send_state(self) -> None:
        if self._state is None:
            return
        far = self._broadcasts.far.picture
        blank = far is not None and _is_grey(far)
        for visitor in self.visitors:
            seat = "free" if self._guest is None else "yours" if self._guest is visitor else "taken"
            visitor.send(
                "state",
                **self._state,
                size=None if far is None else size_of(far),
                blank=blank,
                host=visitor.is_host,
                visitors=len(self.visitors),
                seat=seat if self._config.takes_guest else None,
                guestShows=self._guest_shows,
            )
            if leg := self._legs.get(visitor):
                leg.show_near(visitor is not self._guest)  # a guest has its own preview

    async def _send_memories(self, memories: messages.Memories) -> None:
        picture = self._broadcasts.far.picture
        if picture is not None:
            fields = await asyncio.to_thread(describe_memories, memories, size_of(picture))
            for visitor in self.visitors:
                if visitor.inspecting:
                    visitor.send("memories", **fields)


def _is_grey(picture: Picture) -> bool:
    """Say whether this is what an end sends while its camera is off, as a coder leaves it."""
    samples = picture[::4, ::4]
    return bool(samples.min() >= 124 and samples.max() <= 132)
