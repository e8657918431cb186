"""Calls between network namespaces, as between machines."""

import json
import signal
import time
from pathlib import Path

import pytest


@pytest.mark.skipif(any(Path("/dev").glob("video*")), reason="this machine has a camera")
def test_the_demo_needs_no_network_camera_or_display(network, start, tmp_path):
    stats = tmp_path / "stats.json"
    demo = start("demo", "--duration", "0.5s", "--stats", stats, host=network.host(), source=None)
    assert demo.wait() == 0
    assert "built-in scene" in demo.output
    assert json.loads(stats.read_text())["frames_shown"] > 0


def test_a_receiver_serves_calls_to_each_of_its_addresses_on_one_port(network, start):
    near, far = network.pair()
    far.ip("address add 10.77.1.3/24 dev cable1")
    far.filter("input", "meta l4proto { tcp, udp } th dport != 6359 drop")
    # A firewall drops an answer that comes from another address than the one called.
    near.filter("input", "meta l4proto udp ct state new drop")
    far.lose(10)
    receiver = start("receive", "--code", "abc", host=far)
    receiver.expect("backcloth send 10.77.1.2:6359 --code abc")
    for address, caller in (("10.77.1.3", "10.77.1.1"), ("fd77:1::2", "fd77:1::1")):
        assert start("send", address, "--code", "abc", "--duration", "0.5s", host=near).wait() == 0
        receiver.expect(f"Connected to {caller}")


def test_an_unknown_host_is_named_and_tried_again(network, start):
    sender = start("send", "nowhere.invalid", "--code", "abc", host=network.host())
    sender.expect("it alone guards the camera")
    sender.expect("Still calling, but cannot find the host nowhere.invalid")
    sender.signal(signal.SIGINT)
    assert sender.wait() == 0


@pytest.mark.slow
def test_a_call_goes_on_when_either_end_changes_its_address(network, start):
    near, far = network.pair()
    receiver = start("receive", "--code", "abc", "--listen", "0.0.0.0", "--once", host=far)
    receiver.expect("Waiting")
    sender = start("send", "10.77.1.2", "--code", "abc", "--duration", "5s", host=near)
    receiver.expect("Connected")
    for host, number in ((near, 1), (far, 2)):
        host.ip(f"address delete 10.77.1.{number}/24 dev cable1")
        host.ip(f"address add 10.77.1.1{number}/24 dev cable1")
        time.sleep(1)
    assert sender.wait() == receiver.wait() == 0
    assert "has hung up" in receiver.output
    assert "silent" not in sender.output + receiver.output


@pytest.mark.slow
def test_a_call_crosses_a_path_that_drops_packets_over_576_bytes(network, start):
    near, far = network.pair()
    for host in (near, far):
        host.filter("input", "meta length > 576 drop")
    listener = start("call", "--code", "abc", "--once", host=far)
    caller = start("call", "10.77.1.2", "--code", "abc", "--duration", "2s", host=near)
    for end in (caller, listener):
        assert end.wait() == 0
        end.expect(r"[1-9]\d* frames shown")
