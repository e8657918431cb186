"""Light viewers: real WebRTC connections to Janus, which decrypt and count but do not decode.

Prints "ready" when all have a picture, and then each second what each has had so far.
"""

import asyncio
import json
import sys
from typing import Any

import aiohttp
from aiortc import RTCConfiguration, RTCPeerConnection, RTCSessionDescription
from aiortc.rtp import RtpPacket

_KEEPALIVE_S = 25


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
        for transceiver in peer.getTransceivers():
            transceiver.receiver._handle_rtp_packet = self._counter(transceiver.kind)
        await peer.setLocalDescription(await peer.createAnswer())
        answer = {"type": "answer", "sdp": peer.localDescription.sdp}
        await self._ask("message", "plugindata", body={"request": "start"}, jsep=answer)
        while True:
            await asyncio.sleep(_KEEPALIVE_S)
            await self._ask("keepalive", "janus")

    def _counter(self, kind: str) -> Any:
        async def count(packet: RtpPacket, arrival_time_ms: int) -> None:
            self.counts[kind] += kind == "audio" or packet.marker

        return count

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
    asyncio.run(main(int(sys.argv[1])))
