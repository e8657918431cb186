"""Serves the page for the call at the other end of standard input and output, until that ends."""

import asyncio
import logging
import os
import sys

from backcloth.errors import UserError
from backcloth.web.messages import Config, Message, Refused
from backcloth.web.pipe import Pipe
from backcloth.web.server.room import Room
from backcloth.web.server.site import Site
from protocol.transport import loop


async def serve() -> None:
    inbox: asyncio.Queue[Message | None] = asyncio.Queue()
    post = asyncio.get_running_loop().call_soon_threadsafe

    def on_message(message: Message | None) -> None:
        post(inbox.put_nowait, message)

    outgoing = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a library's print must not garble it
    pipe = Pipe(sys.stdin.buffer, outgoing, on_message)
    config = await inbox.get()
    if not isinstance(config, Config):
        return
    room = Room(config, pipe.send)
    site = Site(config, room)
    try:
        pipe.send(await site.open())
    except UserError as error:
        pipe.send(Refused(str(error)))
    while message := await inbox.get():
        room.on_message(message)
    await room.close()
    await site.close()
    pipe.close()
    pipe.join()


if __name__ == "__main__":
    logging.basicConfig(format="backcloth: %(message)s")
    # They log a traceback for each malformed request or packet, which anybody can send.
    for library in ("aiohttp.server", "aiohttp.websocket", "aiortc", "aioice"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    loop.run(serve())
