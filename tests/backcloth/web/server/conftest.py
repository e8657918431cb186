"""The page's server in the test's own process, on loopback."""

import asyncio
import contextlib
import json

import aiohttp
import pytest
from yarl import URL

from backcloth.web.messages import Config, State
from backcloth.web.server.room import Room
from backcloth.web.server.site import Site
from protocol.transport.address import Address


class Served:
    def __init__(self, config, client):
        self.told = []  # to the call
        self.client = client
        self.room = Room(config, self.told.append)
        self.site = Site(config, self.room)
        self.room.on_message(State({}))

    async def open(self):
        self.listening = await self.site.open()
        self.link = URL(self.listening.link)

    async def join(self, query=""):
        url, origin = f"{self.link}socket{query}", str(self.link.origin())
        return await self.client.ws_connect(url, origin=origin)

    @staticmethod
    async def next(socket, kind, **fields):
        """Return the next message of a kind that has these fields, or else the closing code."""
        async for message in socket:
            if message.type is aiohttp.WSMsgType.BINARY:
                if kind == "packet":
                    return message.data
            elif (found := json.loads(message.data)).items() >= {"type": kind, **fields}.items():
                return found
        return socket.close_code

    @staticmethod
    async def until(condition):
        while not condition():
            await asyncio.sleep(0.005)


@pytest.fixture
def serve():
    """Runs an async function with a `Served`."""

    def serve(test, host="127.0.0.1", port=0, certificate=None, key=None, takes_guest=True):
        async def run():
            async with contextlib.AsyncExitStack() as stack, asyncio.timeout(60):
                config = Config(Address(host, port), certificate, key, True, takes_guest)
                served = Served(config, await stack.enter_async_context(aiohttp.ClientSession()))
                stack.push_async_callback(served.site.close)
                stack.push_async_callback(served.room.close)
                await served.open()
                await test(served)

        asyncio.run(run())

    return serve
