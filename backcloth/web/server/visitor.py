"""One open page, and the WebSocket to it."""

import asyncio
import contextlib
import json
from collections.abc import AsyncIterator
from enum import IntEnum

from aiohttp import WSMsgType, web

MAX_REQUEST_BYTES = 64 * 1024  # a browser's offer has about 15 kB
MAX_PACKET_BYTES = 1024 * 1024  # a key frame of a shared screen, in the tunnel
_MAX_REQUESTS_PER_S = 50


class Goodbye(IntEnum):
    """Why the server closes a WebSocket. After any other code the page tries again."""

    ENDED = 4000
    FULL = 4001
    MALFORMED = 4002
    REPLACED = 4003


class Visitor:
    def __init__(
        self,
        channel: web.WebSocketResponse,
        transport: asyncio.Transport | None,
        identity: str,
        local_host: str,
        is_host: bool,
    ) -> None:
        self.transport = transport
        self.identity = identity  # the page's own choice, which it keeps when it reconnects
        self.local_host = local_host  # our address, as this visitor reaches it
        self.is_host = is_host  # at this machine, and so may end the call and work its devices
        self.inspecting = False
        self._channel = channel
        self._waiting: dict[str, str] = {}
        self._has_news = asyncio.Event()

    def send(self, kind: str, **fields: object) -> None:
        """Queue a message. A slow page gets only the newest of each kind."""
        self._waiting[kind] = json.dumps({"type": kind, **fields})
        self._has_news.set()

    async def send_packet(self, data: bytes) -> None:
        """Send at once, and wait while the connection is backed up."""
        await self._channel.send_bytes(data)

    async def write(self) -> None:
        """Send what is queued, until cancelled."""
        with contextlib.suppress(ConnectionError):
            while await self._has_news.wait():
                self._has_news.clear()
                while self._waiting:
                    await self._channel.send_str(self._waiting.pop(next(iter(self._waiting))))

    async def read(self) -> AsyncIterator[object]:
        """Yield the page's requests and packets. ValueError for a request that is not JSON."""
        async for message in self._channel:
            if message.type is WSMsgType.BINARY:
                yield message.data
            elif message.type is WSMsgType.TEXT:
                yield _parse(message.data)
                await asyncio.sleep(1 / _MAX_REQUESTS_PER_S)

    async def dismiss(self, why: Goodbye) -> None:
        await self._channel.close(code=why, message=why.name.lower().encode(), drain=False)


def _parse(text: str) -> object:
    if len(text) > MAX_REQUEST_BYTES:
        raise ValueError("too long")
    try:
        return json.loads(text)
    except RecursionError:
        raise ValueError("nested too deeply") from None
