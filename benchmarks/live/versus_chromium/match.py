"""One contender on one link. It runs in a network namespace, and prints its figures."""

import asyncio
import contextlib
import json
import os
import sys
import tempfile
import threading
from dataclasses import asdict
from pathlib import Path

import numpy as np
from aiohttp import web

from benchmarks.live.processes import Process, virtual_screen
from benchmarks.live.versus_chromium.camera import FPS, HEIGHT, WIDTH, Camera
from benchmarks.live.versus_chromium.links import WARM_UP_S, Bottleneck, Link
from benchmarks.live.versus_chromium.screen import Screen, Sightings, psnr_db

_FREEZE_S = 0.2
_PAGE_PORT = 8000
_BOTH_ENDS = ("--code", "k7mq-x4tz", "--no-audio")
_CHROMIUM_FLAGS = (
    *("--no-sandbox", "--test-type", "--no-first-run", "--no-proxy-server"),
    *("--disable-background-networking", "--disable-component-update"),
    *("--disable-gpu", "--force-color-profile=srgb", "--window-size=800,640"),
    # So that it offers 127.0.0.1 as a candidate, by number.
    *("--allow-loopback-in-peer-connection", "--use-fake-ui-for-media-stream"),
    "--disable-features=WebRtcHideLocalIpsWithMdns",
)


class Match:
    """`flags` are for `backcloth send`. Processes and tasks last as long as `resources`."""

    def __init__(
        self,
        link: Link,
        clip: Path,
        traces: Path,
        flags: list[str],
        resources: contextlib.AsyncExitStack,
    ) -> None:
        self._link, self._clip, self._traces, self._resources = link, clip, traces, resources
        self._flags = [*_BOTH_ENDS, "--no-window", *("--rate", "auto") * link.auto_rate, *flags]
        folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._folder = Path(resources.enter_context(folder))
        self._display = resources.enter_context(virtual_screen("-fbdir", self._folder))
        self._camera = Camera(clip)
        self._relay = asyncio.Future[Process]()

    async def start_backcloth(self) -> None:
        os.mkfifo(pipe := self._folder / "camera.y4m")
        port = self._open_link(self._start_receiver())
        sender = self._backcloth("send", f"127.0.0.1:{port}", "--source", pipe, *self._flags)
        self._resources.callback(lambda: sender.running or print(sender.output))

        async def feed() -> None:
            with contextlib.suppress(BrokenPipeError), pipe.open("wb", buffering=0) as file:
                file.write(f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F{FPS}:1 C420jpeg\n".encode())
                async for data in self._camera.stream():
                    file.write(b"FRAME\n" + data)

        threading.Thread(target=asyncio.run, args=[feed()], daemon=True).start()  # a pipe blocks

    async def start_chromium(self) -> None:
        async def camera(request: web.Request) -> web.WebSocketResponse:
            socket = web.WebSocketResponse(compress=False)
            await socket.prepare(request)
            await socket.send_str(str(self._open_link(int(request.match_info["port"]))))
            with contextlib.suppress(ConnectionError):
                async for data in self._camera.stream():
                    await socket.send_bytes(data)
            return socket

        site = web.Application()
        site.add_routes([web.get("/camera/{port}", camera), web.static("/", Path(__file__).parent)])
        runner = web.AppRunner(site, shutdown_timeout=0.1)
        await runner.setup()
        self._resources.push_async_callback(runner.cleanup)
        await web.TCPSite(runner, "127.0.0.1", _PAGE_PORT).start()
        page = f"--app=http://127.0.0.1:{_PAGE_PORT}/call.html#{self._link.codec}"
        self._start("chromium", *_CHROMIUM_FLAGS, f"--user-data-dir={self._folder / 'user'}", page)

    async def judge(self) -> dict[str, str]:
        relay, seconds = await asyncio.wait_for(self._relay, 60), self._link.seconds
        began_at = float((await asyncio.to_thread(relay.expect, r"first packet (\S+)"))[1])
        start, end = began_at + WARM_UP_S, began_at + WARM_UP_S + seconds
        seen = await asyncio.to_thread(Screen(self._folder).watch, self._camera, start, end)
        offered, dropped = map(int, relay.expect(r"offered (\d+) dropped (\d+)").groups())
        bottleneck = Bottleneck(self._link, self._traces)
        floors_s = [
            bottleneck.least_delay_s(WARM_UP_S + n / FPS) for n in range(int(seconds * FPS))
        ]
        first_s = min(seen.shown_at.values(), default=np.inf) - began_at
        return {
            "first picture": f"{first_s:.1f} s" if seen.shown_at else "none",
            **(picture_figures(self._camera, seen, start, end) if seen.samples else {}),
            "floor": f"{1000 * np.percentile(floors_s, 95):.0f} ms",
            "kbit/s": f"{8 * (offered - dropped) / seconds / 1000:.0f}",
            "overflow": f"{dropped / max(offered, 1):.1%}",
        }

    def _open_link(self, receiver_port: int) -> int:
        """Return the port for the sender to call."""
        ports = [receiver_port]
        if self._link.rival == "call":
            ports.append(self._start_receiver("--no-window"))
        module, link = f"{__package__}.relay", json.dumps(asdict(self._link))
        relay = self._start(sys.executable, "-m", module, link, self._traces, *ports)
        self._relay.set_result(relay)
        port, *rivals = json.loads(relay.expect(r"ports (.*)")[1])
        for rival in rivals:
            source = ("--source", self._clip, "--duration", "5min")
            self._backcloth("send", f"127.0.0.1:{rival}", *source, *self._flags)
        return int(port)

    def _start_receiver(self, *flags: str) -> int:
        receiver = self._backcloth("receive", "--listen", "127.0.0.1:0", *_BOTH_ENDS, *flags)
        return int(receiver.expect(r"127\.0\.0\.1:(\d+)")[1])

    def _backcloth(self, *arguments: object) -> Process:
        return self._start(sys.executable, "-m", "backcloth", *arguments)

    def _start(self, *command: object) -> Process:
        return self._resources.enter_context(Process(command, None, {"DISPLAY": self._display}))


def picture_figures(camera: Camera, seen: Sightings, start: float, end: float) -> dict[str, str]:
    """A picture's delay lasts until it, or a later one, is shown; at most until the end."""
    numbers, times = np.array(list(seen.shown_at)), np.array([*seen.shown_at.values(), end])
    taken = range(camera.number_at(start), camera.number_at(end))
    delays_s = times[np.searchsorted(numbers, taken)] - [*map(camera.taken_at, taken)]
    p50, p95 = 1000 * np.percentile(delays_s, (50, 95))
    gaps_s = np.diff(times[times > start], prepend=start)
    return {
        "delay p50 / p95": f"{p50:.0f} / {p95:.0f} ms",
        "PSNR": f"{np.mean([psnr_db(camera, *sample) for sample in seen.samples]):.1f} dB",
        "fps": f"{(len(gaps_s) - 1) / (end - start):.0f}",
        "frozen": f"{gaps_s[gaps_s > _FREEZE_S].sum() / (end - start):.1%}",
    }


async def main(contender: str, link_json: str, clip: str, traces: str, *flags: str) -> None:
    async with contextlib.AsyncExitStack() as resources:
        match = Match(Link(**json.loads(link_json)), Path(clip), Path(traces), [*flags], resources)
        await (match.start_chromium if contender == "Chromium" else match.start_backcloth)()
        print("figures", json.dumps(await match.judge()), flush=True)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
