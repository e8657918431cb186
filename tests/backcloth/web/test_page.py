"""The call's side of the page, with the server in its real process."""

import re
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest

from backcloth.errors import UserError
from backcloth.settings.model import Settings
from backcloth.web.page import Page
from backcloth.web.source import GuestSource
from backcloth.window.view import Pane
from codec_ext.picture import grey_picture, size_of
from protocol.sound.samples import silence
from protocol.transport.address import Address


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs POSIX signals")
def test_a_stuck_or_dead_server_neither_holds_up_the_call_nor_fills_its_memory(caplog):
    with Page(Settings("receive", web=Address("127.0.0.1", 0)), True, None) as page:
        page._process.send_signal(signal.SIGSTOP)
        for _ in range(1000):
            page.show(Pane.RECEIVED, grey_picture(640, 480))
            page.play(silence(), 0)
        assert sum(map(len, page._pipe._waiting.values())) < 20
        page._process.kill()
        deadline = time.monotonic() + 60
        while "the call goes on without it" not in caplog.text:
            assert time.monotonic() < deadline
            time.sleep(0.01)
        page.show(Pane.RECEIVED, None)


def test_the_link_has_a_line_of_standard_output_to_itself():
    flags = ["--web", "--source", "scene", "--size", "64x48", "--duration", "0.1s"]
    output = subprocess.check_output([sys.executable, "-m", "backcloth", "demo", *flags], text=True)
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\w{32}/\n", output)


def test_a_port_in_use_is_the_users_error():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(UserError, match="in use"):
        Page(Settings("receive", web=Address(*taken.getsockname())), True, None)


def test_the_guests_source_gives_the_newest_picture_again_and_grey_without_one():
    source = GuestSource(Settings("call", size=(64, 48)))
    frames = source.frames()
    assert np.array_equal(next(frames).picture, grey_picture(64, 48))
    for level in (10, 20):
        source.put(np.full((48, 32), level, np.uint8))
    first, again = next(frames), next(frames)
    assert first.picture[0, 0] == again.picture[0, 0] == 20 and again.time_s > first.time_s
    source.put(None)
    grey = next(frames).picture
    assert size_of(grey) == (32, 32) and grey[0, 0] == 128
