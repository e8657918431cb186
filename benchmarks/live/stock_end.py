"""One end of a stock aiortc call: VP8, with aiortc's own resending, key frames and rate control.

Three things are changed, none of them in how it repairs: no STUN server is asked, its bit rate has
the line's rate as its ceiling, and RTP timestamps start at 0 so that frames can be identified.
"""

import asyncio
import time
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np
from aiortc import (
    MediaStreamTrack,
    RTCConfiguration,
    RTCPeerConnection,
    RTCRtpSender,
    RTCSessionDescription,
    rtcrtpreceiver,
    rtcrtpsender,
)
from aiortc.codecs import vpx

from benchmarks.clips import Clip
from benchmarks.live.trace import Trace, picture_at
from protocol.transport.loop import run

_CLOCK_HZ = 90_000
_LINGER_S = 2.0
_HEADER_BITS = 8 * 75  # IP, UDP, RTP with its extensions, VP8's descriptor and the SRTP tag
_PACKET_BITS = 8 * 1300


class _Camera(MediaStreamTrack):
    kind = "video"

    def __init__(self, clip: Clip, seconds: float, trace: Trace) -> None:
        super().__init__()
        self.ended = asyncio.Event()
        self._clip, self._frames, self._trace = clip, round(seconds * clip.fps), trace
        self._number = 0
        self._started_at = 0.0

    async def recv(self) -> av.VideoFrame:
        if self._number == 0:
            self._started_at = time.monotonic()
            print("Connected", flush=True)
        if self._number == self._frames:
            self.ended.set()
            await asyncio.Event().wait()
        stamp_s = self._number / self._clip.fps
        await asyncio.sleep(self._started_at + stamp_s - time.monotonic())
        frame = av.VideoFrame.from_ndarray(picture_at(self._clip, self._number), "yuv420p")
        frame.pts, frame.time_base = round(stamp_s * _CLOCK_HZ), Fraction(1, _CLOCK_HZ)
        self._trace.sent(stamp_s, self._started_at + stamp_s)
        self._number += 1
        return frame


def send(clip: Clip, rate_bps: int, seconds: float, trace: Trace, folder: Path) -> None:
    packets_a_second = rate_bps / _PACKET_BITS + clip.fps / 2
    vpx.DEFAULT_BITRATE = vpx.MAX_BITRATE = round(rate_bps - packets_a_second * _HEADER_BITS)
    vpx.MIN_BITRATE = min(vpx.MIN_BITRATE, vpx.MAX_BITRATE)
    timeline: Any = rtcrtpsender.RtpTimeline
    timeline.timestamp = lambda self, timestamp: timestamp
    run(_send(_Camera(clip, seconds, trace), folder))


def receive(trace: Trace, folder: Path) -> None:
    mapper: Any = rtcrtpreceiver.TimestampMapper
    mapper.map = lambda self, timestamp: timestamp
    run(_receive(trace, folder))


async def _send(camera: _Camera, folder: Path) -> None:
    connection = RTCPeerConnection(RTCConfiguration(iceServers=[]))
    transceiver = connection.addTransceiver(camera, "sendonly")
    codecs = RTCRtpSender.getCapabilities("video").codecs
    transceiver.setCodecPreferences([each for each in codecs if "H264" not in each.mimeType])
    await _describe(connection, await connection.createOffer(), folder)
    await connection.setRemoteDescription(await _description("answer", folder))
    await camera.ended.wait()
    await asyncio.sleep(_LINGER_S)
    (folder / "ended").touch()


async def _receive(trace: Trace, folder: Path) -> None:
    connection = RTCPeerConnection(RTCConfiguration(iceServers=[]))
    await connection.setRemoteDescription(await _description("offer", folder))
    await _describe(connection, await connection.createAnswer(), folder)
    track = connection.getReceivers()[0].track

    async def watch() -> None:
        while True:
            frame: Any = await track.recv()
            trace.shown(frame.pts / _CLOCK_HZ, np.array(frame.to_ndarray(format="yuv420p")))

    watching = asyncio.create_task(watch())
    await _appears(folder / "ended")
    watching.cancel()
    await connection.close()


async def _describe(
    connection: RTCPeerConnection, own: RTCSessionDescription, folder: Path
) -> None:
    await connection.setLocalDescription(own)
    draft = folder / f"{own.type}.part"
    draft.write_text(connection.localDescription.sdp)
    draft.rename(folder / own.type)


async def _description(kind: str, folder: Path) -> RTCSessionDescription:
    await _appears(folder / kind)
    return RTCSessionDescription((folder / kind).read_text(), kind)


async def _appears(path: Path) -> None:
    while not path.exists():
        await asyncio.sleep(0.05)
