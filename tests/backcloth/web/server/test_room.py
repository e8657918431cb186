import asyncio
import base64
import contextvars
import re
import socket
import struct

import av
import numpy as np
import pytest
from aiortc import RTCBundlePolicy, RTCConfiguration, RTCPeerConnection, RTCSessionDescription

from backcloth.core.quality import psnr
from backcloth.web import messages
from backcloth.web.server import encoders, peer, visitor
from backcloth.web.server.room import MAX_VISITORS
from backcloth.web.server.visitor import Goodbye
from codec_ext.picture import size_of
from sender.sources.scene.source import SceneSource


@pytest.fixture(scope="module")
def picture():
    return next(SceneSource((160, 120), 30, 1).frames()).picture


def told(served, kind):
    return [message for message in served.told if isinstance(message, kind)]


def sound_packet(level):
    return struct.pack("<I", 48_000) + np.full(960, level, "<i2").tobytes()


def test_visitors_are_limited_but_one_who_reconnects_keeps_its_place(serve):
    async def test(served):
        pages = [await served.join(f"?page={number}") for number in range(MAX_VISITORS)]
        assert await served.next(await served.join(), "state") == Goodbye.FULL
        again = await served.join("?page=0")
        assert await served.next(pages[0], "none") == Goodbye.REPLACED
        assert (await served.next(again, "state"))["visitors"] == MAX_VISITORS

    serve(test)


def test_only_one_guest_sends_at_a_time(serve):
    async def test(served):
        first, second = await served.join(), await served.join()
        for level, page, seated in [(1, first, True), (2, second, False)]:
            await page.send_json({"type": "tunnel", "codec": encoders.VP8})
            await page.send_json({"type": "send", "video": True})
            assert (await served.next(page, "seat"))["yours"] is seated
            await page.send_bytes(sound_packet(level))
        await second.send_json({"type": "send", "video": True})
        await served.next(second, "seat")  # so its packet has been read
        await served.until(lambda: told(served, messages.GuestSound))
        assert [each.samples[0] for each in told(served, messages.GuestSound)] == [1]

        await first.close()
        await served.next(second, "state", seat="free")
        assert told(served, messages.GuestPicture)[-1].picture is None
        await second.send_json({"type": "send", "video": False})
        assert (await served.next(second, "seat"))["yours"]

    serve(test)


def test_nobody_sends_unless_the_source_is_the_page(serve):
    async def test(served):
        page = await served.join()
        await page.send_json({"type": "send", "video": True})
        assert not (await served.next(page, "seat"))["yours"]

    serve(test, takes_guest=False)


def test_only_a_visitor_at_this_machine_works_its_devices_and_ends_the_call(serve):
    async def test(served):
        for name in ("muted", "camera_off", "hang_up"):
            page = await served.join()
            await served.next(page, "state")
            served.room.visitors[-1].is_host = False
            await page.send_json({"type": "control", "name": name, "value": 1})
            assert await served.next(page, "none") == Goodbye.MALFORMED
        await (await served.join()).send_json({"type": "control", "name": "muted", "value": 1})
        await served.until(lambda: told(served, messages.Control))
        assert told(served, messages.Control) == [messages.Control("muted", 1)]

    serve(test)


def test_a_bad_message_ends_only_its_own_visit(serve):
    control = '{"type": "control", "name": "%s", "value": %s}'
    offer = '{"type": "offer", "sdp": "%s"}'
    bad = [
        *("", "{", "[]", "null", "[" * 60_000, '{"type": "inspect", "on": 1}'),
        '{"type": "keyframe"' + " " * visitor.MAX_REQUEST_BYTES + "}",
        '{"type": "tunnel", "codec": []}',
        *(control % ("loss", value) for value in ("NaN", "-0.1", "1e999", '"0"', "9" * 5000)),
        control % ("rate_bps", 0),
        control % ("ber", 0),
        offer % "",
        offer % r"m=audio\nm=video\nm=video",
    ]

    async def test(served):
        bystander = await served.join()
        for text in bad:
            page = await served.join()
            await page.send_str(text)
            assert await served.next(page, "none") == Goodbye.MALFORMED, text[:50]
        for data in (b"", b"\1\0\0\0ab", sound_packet(0) + b"x", sound_packet(0) + bytes(20_000)):
            page = await served.join()
            await page.send_json({"type": "tunnel", "codec": encoders.VP8})
            await page.send_json({"type": "send", "video": True})
            await page.send_bytes(bytes(4) + b"not a picture")
            await page.send_bytes(data)
            assert await served.next(page, "none") == Goodbye.MALFORMED
        page = await served.join()
        await page.send_bytes(bytes(visitor.MAX_PACKET_BYTES + 1))
        await served.next(page, "none")
        await served.until(lambda: len(served.room.visitors) == 1)
        assert not bystander.closed and not told(served, messages.Control)

    serve(test)


@pytest.mark.parametrize(
    ("codec", "decoder", "least_db"), [(encoders.H264, "h264", 54), (encoders.VP8, "vp8", 48)]
)
def test_visitors_share_one_encoding_and_a_late_one_gets_a_still_picture(
    serve, picture, monkeypatch, codec, decoder, least_db
):
    encoded = []
    encode = encoders.VideoEncoder.encode
    monkeypatch.setattr(encoders.VideoEncoder, "encode", lambda *a: encoded.append(1) or encode(*a))

    async def test(served):
        served.room.on_message(messages.FarPicture(picture))
        pages = []
        for _ in range(2):
            pages.append(await served.join())
            await pages[-1].send_json({"type": "tunnel", "codec": codec})
            packet = await served.next(pages[-1], "packet")
            assert packet[:2] == b"\1\1"
            [frame] = av.CodecContext.create(decoder, "r").decode(av.Packet(packet[2:]))
            assert psnr(picture, frame.to_ndarray()) > least_db
        while await served.next(pages[0], "packet") != packet:
            pass  # until the first has the second's key frame too

        encoded.clear()
        served.room.on_message(messages.FarPicture(255 - picture))
        first, second = [await served.next(page, "packet") for page in pages]
        assert first == second and len(encoded) == 1

    serve(test)


def test_the_memories_go_to_those_who_have_the_panel_open(serve, picture):
    origins = np.arange(6, dtype=np.uint8).reshape(2, 3) % 4

    async def test(served):
        page = await served.join()
        await page.send_json({"type": "inspect", "on": True})
        await served.until(lambda: messages.Inspecting(True) in served.told)
        served.room.on_message(messages.FarPicture(picture))
        served.room.on_message(messages.Memories(picture, origins))
        memories = await served.next(page, "memories", columns=3, rows=2)
        assert base64.b64decode(memories["blocks"]) == origins.tobytes()
        jpeg = av.Packet(base64.b64decode(memories["background"]))
        [frame] = av.CodecContext.create("mjpeg", "r").decode(jpeg)
        assert psnr(picture, frame.reformat(format="yuv420p", dst_color_range=1).to_ndarray()) > 30
        await page.close()
        await served.until(lambda: served.told[-1] == messages.Inspecting(False))

    serve(test)


def test_webrtc_stays_on_the_pages_address_and_ignores_the_offers_candidates(serve, picture):
    async def test(served):
        browser = RTCPeerConnection(RTCConfiguration([], bundlePolicy=RTCBundlePolicy.MAX_BUNDLE))
        for kind in ("audio", "video", "video"):
            browser.addTransceiver(kind, "recvonly")
        on_loopback = contextvars.copy_context()
        on_loopback.run(peer._local_host.set, "127.0.0.1")
        await asyncio.create_task(browser.setLocalDescription(), context=on_loopback)
        named = f"127.0.0.1 {trap.getsockname()[1]} typ host"
        offer = re.sub(r"127.0.0.1 \d+ typ host", named, browser.localDescription.sdp)
        page = await served.join()
        await page.send_json({"type": "offer", "sdp": offer})
        answer = (await served.next(page, "answer"))["sdp"]
        assert set(re.findall(r"(\S+) \d+ typ", answer)) == {"127.0.0.1"}
        await browser.setRemoteDescription(RTCSessionDescription(answer, "answer"))
        served.room.on_message(messages.FarPicture(picture))
        frame = await browser.getReceivers()[1].track.recv()
        await browser.close()
        assert (frame.width, frame.height) == size_of(picture)

    with socket.socket(type=socket.SOCK_DGRAM) as trap:
        trap.bind(("127.0.0.1", 0))
        trap.setblocking(False)
        serve(test)
        with pytest.raises(BlockingIOError):
            trap.recv(1)
