"""Light viewers: real WebRTC connections to Janus, which count packets and do not decode.

Prints "ready" when all have a picture, and then each second what each has had so far.
"""

import asyncio
import json
import sys
from typing import Any

import aiohttp
import uvloop
from aiortc import RTCConfiguration, RTCPeerConnection, RTCSessionDescription

_KEEPALIVE_S = 25
_RTP_VERSION, _MARKER, _VIDEO_TYPE, _SOUND_TYPE = 2, 0x80, 96, 111


class Viewer:
    def __init__(self) -> None:
        self.counts = {"video": 0, "audio": 0}  # pictures, and frames of sound
        self._ids: dict[str, int] = {}

    async def watch(self, client: aiohttp.ClientSession) -> None:
        self._socket = await client.ws_connect("ws://127.0.0.1:8188", protocols=["janus-protocol"])
        self._ids["session_id"] = (await self._ask("create", "data"))["id"]
        attached = await self._ask("attach", "data", plugin="janus.plugin.streaming")
        self._ids["handle_id"] = attached["id"]
        offer = await self._ask("message", "jsep", body={"request": "watch", "id": 1})
        peer = RTCPeerConnection(RTCConfiguration(iceServers=[]))
        await peer.setRemoteDescription(RTCSessionDescription(offer["sdp"], "offer"))
        await peer.setLocalDescription(await peer.createAnswer())
        for socket in peer.getReceivers()[0].transport.transport._connection._protocols:
            self._intercept(socket)
        answer = {"type": "answer", "sdp": peer.localDescription.sdp}
        await self._ask("message", "plugindata", body={"request": "start"}, jsep=answer)
        while True:
            await asyncio.sleep(_KEEPALIVE_S)
            await self._ask("keepalive", "janus")

    def _intercept(self, socket: asyncio.DatagramProtocol) -> None:
        """Count media by its header, which SRTP leaves in the clear. aiortc keeps the rest."""
        pass_on = socket.datagram_received

        def receive(data: bytes, address: Any) -> None:
            if data[0] >> 6 != _RTP_VERSION:
                pass_on(data, address)
            elif data[1] == _MARKER | _VIDEO_TYPE:
                self.counts["video"] += 1
            elif data[1] & ~_MARKER == _SOUND_TYPE:
                self.counts["audio"] += 1

        socket.datagram_received = receive

    async def _ask(self, verb: str, wanted: str, **more: object) -> Any:
        await self._socket.send_json({"janus": verb, "transaction": verb, **self._ids, **more})
        while wanted not in (answer := await self._socket.receive_json()):
            pass
        return answer[wanted]


async def main(count: int) -> None:
    viewers = [Viewer() for _ in range(count)]
    connector = aiohttp.TCPConnector(limit=0)
    async with aiohttp.ClientSession(connector=connector) as client, asyncio.TaskGroup() as group:
        for viewer in viewers:
            group.create_task(viewer.watch(client))
            while not viewer.counts["video"]:
                await asyncio.sleep(0.01)
        print("ready", flush=True)
        while True:
            print(json.dumps([viewer.counts for viewer in viewers]), flush=True)
            await asyncio.sleep(1)


if __name__ == "__main__":
    uvloop.run(main(int(sys.argv[1])))
