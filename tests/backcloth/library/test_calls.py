import asyncio
import itertools
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from backcloth import CallError, Receiver, Sender

CODE = "k7mq-x4tz"
ANY_PORT = "127.0.0.1:0"
PATIENCE_S = 30


def bgr(width=64, height=48):
    y, x = np.indices((height, width))
    return np.stack([200 - x, 40 + y, 30 + 0 * x], axis=-1).astype(np.uint8)


def send_until(sender, picture, done):
    deadline = time.monotonic() + PATIENCE_S
    while not done():
        assert time.monotonic() < deadline
        sender.send(picture)
        time.sleep(0.03)


def first_pictures(receiver, sender, picture, count=3, **how):
    with ThreadPoolExecutor() as pool:
        got = pool.submit(list, itertools.islice(receiver.frames(timeout=PATIENCE_S, **how), count))
        send_until(sender, picture, got.done)
        return got.result()


@pytest.fixture
def free_address():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


def test_pictures_cross_quietly_and_nothing_is_left_behind(capfd):
    threads, handler = set(threading.enumerate()), signal.getsignal(signal.SIGINT)
    with Receiver(ANY_PORT) as receiver, Sender(receiver.address, receiver.code) as sender:
        shown = first_pictures(receiver, sender, bgr())[-1]
        assert sender.connected and receiver.connected
        assert signal.getsignal(signal.SIGINT) is handler
    assert np.abs(shown.astype(int) - bgr()).mean() < 3
    assert not sender.connected
    assert set(threading.enumerate()) <= threads
    assert capfd.readouterr() == ("", "")
    Receiver(receiver.address).close()


def test_the_loop_ends_at_each_hang_up_and_has_had_the_last_picture():
    with Receiver(ANY_PORT, CODE) as receiver:
        for grey, rate in (60, 64_000), (180, "auto"):
            picture = np.full((72, 64), grey, np.uint8)
            with Sender(receiver.address, code=CODE, rate=rate) as sender:
                sender.send(picture)
                picture[:] = 0  # the sender has a copy
                while not sender.connected:
                    time.sleep(0.01)
            (shown,) = receiver.frames("i420", timeout=PATIENCE_S)
            assert shown.shape == (72, 64)
            assert abs(shown.mean() - grey) < 4


def test_a_sender_may_start_first_and_change_its_size(free_address, monkeypatch):
    monkeypatch.setattr("backcloth.library.calls._FIRST_WAIT_S", 0)
    with Sender(free_address, CODE, coder="hybrid", options={"background": False}) as sender:
        for _ in range(100):
            sender.send(bgr())
        assert not sender.connected
        with Receiver(free_address, CODE) as receiver:
            assert first_pictures(receiver, sender, bgr(), 1)[0].shape == (48, 64, 3)
            while first_pictures(receiver, sender, bgr(81, 33), 1)[0].shape != (32, 80, 3):
                pass


def test_it_works_beside_a_running_event_loop():
    async def main():
        with Receiver(ANY_PORT) as receiver, Sender(receiver.address, receiver.code) as sender:
            sender.send(bgr())
            return await asyncio.to_thread(next, receiver.frames(timeout=PATIENCE_S))

    assert asyncio.run(main()).shape == (48, 64, 3)


def test_a_loop_ends_on_a_timeout_or_when_another_thread_closes():
    receiver = Receiver(ANY_PORT)
    with pytest.raises(TimeoutError, match=r"no picture came within 0\.01 s"):
        next(receiver.frames(timeout=0.01))
    with pytest.raises(ValueError, match='"bgr" or "i420"'):
        receiver.frames("rgb")
    with ThreadPoolExecutor() as pool:
        got = pool.submit(list, receiver.frames())
        receiver.close()
        assert got.result(PATIENCE_S) == []
    receiver.close()
    with pytest.raises(ValueError, match="closed"):
        receiver.frames()


@pytest.mark.parametrize("first_wait_s", [PATIENCE_S, 0])
def test_a_refusal_is_raised_whenever_it_comes(monkeypatch, first_wait_s):
    monkeypatch.setattr("backcloth.library.calls._FIRST_WAIT_S", first_wait_s)
    with (
        Receiver(ANY_PORT) as receiver,
        pytest.raises(CallError, match="wrong pairing code"),
        Sender(receiver.address, "other") as sender,
    ):
        send_until(sender, bgr(), lambda: False)


def test_a_port_in_use_is_named():
    with Receiver(ANY_PORT) as first, pytest.raises(CallError, match=r"the port is in use$"):
        Receiver(first.address)


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"address": ("127.0.0.1", 1)}, TypeError, "address must be a string"),
        ({"address": "127.0.0.1:x"}, ValueError, "is not an address"),
        ({"code": None}, TypeError, "code must be a string"),
        ({"code": "--"}, ValueError, "^code: "),
        ({"rate": 0}, ValueError, "^rate 0"),
        ({"rate": None}, TypeError, "rate must be a number"),
        ({"fps": float("nan")}, ValueError, "^fps nan"),
        ({"max_delay": "soon"}, TypeError, "max_delay must be a number"),
        ({"coder": "hibrid"}, ValueError, "did you mean hybrid"),
        ({"options": {"backgrund": False}}, ValueError, "did you mean 'background'"),
    ],
)
def test_a_wrong_argument_is_named(changes, error, words):
    with pytest.raises(error, match=words):
        Sender(**{"address": "127.0.0.1:1", "code": CODE} | changes)


@pytest.mark.slow
def test_a_program_that_forgets_to_close_hangs_up_and_exits_quietly():
    program = """
import sys, numpy
from backcloth import Sender
assert "av" not in sys.modules, "OpenCV's window may hang if PyAV is loaded before it"
sender = Sender(*sys.argv[1:])
while not sender.connected:
    sender.send(numpy.zeros((72, 64), "uint8"))
"""
    with Receiver(ANY_PORT) as receiver:
        command = [sys.executable, "-W", "error", "-c", program, receiver.address, receiver.code]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
        assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
        list(receiver.frames(timeout=8))
        assert not receiver.connected
