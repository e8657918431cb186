"""A real Chromium with fake devices, shut in a network namespace."""

import contextlib
import shlex
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.live import namespaces
from benchmarks.live.namespaces import Host
from benchmarks.live.processes import PATIENCE_S, Process
from codec_ext.picture import Picture, size_of

_PROBE = Path(__file__).with_name("probe.js")


def obstacle() -> str | None:
    """Return why the browser cannot be run here, if it cannot."""
    return namespaces.obstacle() if shutil.which("chromium") else "Chromium is not installed"


@contextlib.contextmanager
def chromium(host: Host, *flags: str) -> Iterator[Browser]:
    """Playwright talks to it through pipes, so it needs no network to this process."""
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        launcher = Path(folder, "chromium")
        launcher.write_text(f'#!/bin/sh\nexec {shlex.join(host.prefix)} chromium "$@"\n')
        launcher.chmod(0o700)
        with playwright.chromium.launch(
            executable_path=launcher, args=["--disable-gpu", "--disable-quic", *flags]
        ) as browser:
            yield browser


def fake_devices(video: Path | None = None, sound: Path | None = None) -> list[str]:
    """Return the flags for a camera and a microphone: files that loop, or a pattern and beeps."""
    return [
        "--use-fake-device-for-media-stream",
        *([f"--use-file-for-fake-video-capture={video}"] if video else []),
        *([f"--use-file-for-fake-audio-capture={sound}"] if sound else []),
    ]


def link_of(process: Process) -> str:
    return process.expect(r"(?m)^https?://\S+$")[0]


def visit(browser: Browser, link: str, script: str = "", **context: Any) -> Page:
    """Open the link as a new person would, with probe.js and `script` run before the page's own."""
    usual = {"permissions": ["camera", "microphone"], "ignore_https_errors": True}
    page = browser.new_context(**usual | context).new_page()
    page.set_default_timeout(PATIENCE_S * 1000)
    page.add_init_script(_PROBE.read_text() + script)
    page.goto(link)
    return page


def write_y4m(path: Path, pictures: Sequence[Picture], fps: int) -> None:
    """Write a file for the fake camera."""
    width, height = size_of(pictures[0])
    with path.open("wb") as file:
        file.write(f"YUV4MPEG2 W{width} H{height} F{fps}:1 Ip A1:1 C420mpeg2\n".encode())
        for picture in pictures:
            file.write(b"FRAME\n" + picture.tobytes())
