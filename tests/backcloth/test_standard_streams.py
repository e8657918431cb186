"""Whatever is at the other end of the standard streams, a call goes on."""

import contextlib
import io
import json
import os
import socket
import subprocess
import sys

import av
import pytest

CHATTER = """
import logging, os, sys
from backcloth.standard_streams import fill_closed_streams, never_waiting
fill_closed_streams()
with never_waiting():
    for number in range(3000):
        print("text" * 25, number, flush=True)
        logging.warning("log %d", number)
        try:
            os.write(2, b"as a C library does" * 5)
        except OSError:
            pass
"""
BACKCLOTH = [sys.executable, "-m", "backcloth"]
SCENE = ["--source", "scene", "--size", "64x48", "--duration", "1.5", "--no-audio"]


@contextlib.contextmanager
def unread(kind):
    pairs = {"pipe": os.pipe, "terminal": os.openpty}
    ours, theirs = pairs.get(kind, lambda: [end.detach() for end in socket.socketpair()])()
    try:
        yield theirs
        assert os.get_blocking(theirs)  # the shell shares it
    finally:
        os.close(ours)
        os.close(theirs)


@pytest.mark.parametrize("kind", ["pipe", "terminal", "socket"])
def test_nobody_waits_for_a_stream_that_is_not_read(kind):
    program = "from backcloth import standard_streams as s; s._LAST_WORDS_S = 0" + CHATTER
    with unread(kind) as stream:
        subprocess.run(
            [sys.executable, "-c", program], stdout=stream, stderr=stream, check=True, timeout=60
        )


@pytest.mark.parametrize("redirection", [">&- 2>&- <&-", ">/dev/full 2>&1", "2>&1 | true"])
def test_nobody_fails_for_a_stream_that_is_closed_or_full(redirection):
    shell = ["bash", "-o", "pipefail", "-c", f'"$@" {redirection}', "-"]
    subprocess.run([*shell, sys.executable, "-c", CHATTER], check=True, timeout=60)


def test_text_keeps_its_stream_and_its_order():
    program = CHATTER.replace("3000", "50").replace("os.write(2,", "(2,")
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    for text in (done.stdout, done.stderr):
        assert [int(line.split()[-1]) for line in text.splitlines()] == list(range(50))
    assert "log" not in done.stdout


@pytest.mark.slow
def test_pictures_have_standard_output_to_themselves():
    flags = ["--listen", "127.0.0.1:0", "--once", "--no-audio", "--no-window", "--output", "-"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*BACKCLOTH, "receive", *flags], **pipes) as receiver:
        try:
            invitation = next(line for line in receiver.stderr if b"backcloth send" in line)
            with subprocess.Popen([*BACKCLOTH, *invitation.split()[1:], *SCENE], **pipes) as sender:
                written = receiver.communicate(timeout=60)[0]
                sender.communicate(timeout=60)
        finally:
            receiver.kill()
    header, _, rest = written.partition(b"\n")
    assert len(rest) % (6 + 64 * 72) == 0
    with av.open(io.BytesIO(written)) as pictures:
        assert len(list(pictures.decode())) == len(rest) // (6 + 64 * 72) > 5
    assert header.startswith(b"YUV4MPEG2 W64 H48 F30:1 ")


@pytest.mark.slow
@pytest.mark.parametrize("reader", ["stuck", "gone"])
def test_a_call_outlasts_the_reader_of_its_pictures_and_its_text(tmp_path, reader):
    flags = [*SCENE, "--no-window", "--output", "-", "--stats", tmp_path / "s.json"]
    with subprocess.Popen(
        [*BACKCLOTH, "demo", *flags], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as call:
        if reader == "gone":
            call.stdout.close()
            call.stderr.close()
        assert call.wait(60) == 0
    assert json.loads((tmp_path / "s.json").read_text())["frames_shown"] > 20
