"""Calls between network namespaces, as between machines."""

import json
import shlex
import shutil
import signal
from pathlib import Path

import pytest

from benchmarks.live.processes import Process

PASSWORD = "very-s3cret"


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


@pytest.fixture
def homes(network, tmp_path):
    """Two hosts behind a NAT each, that can reach a coturn at 10.77.1.1 and not each other."""
    if not shutil.which("turnserver"):
        pytest.skip("coturn is not installed")
    server, hosts = network.host(), []
    for number in (1, 2):
        router, host = network.host(), network.host()
        network.cable(server, router, number)
        network.cable(router, host, 10 + number)
        router.ip(f"route add default via 10.77.{number}.1")
        router.become_nat(f"cable{number}")
        host.ip(f"route add default via 10.77.{10 + number}.1")
        hosts.append(host)
    command = (
        "turnserver -n -v --no-cli --no-tls --no-dtls --listening-ip 10.77.1.1 "
        f"--relay-ip 10.77.1.1 --lt-cred-mech --realm test --user ann:{PASSWORD} "
        f"--log-file stdout --pidfile {tmp_path}/pid --db {tmp_path}/db"
    )
    with Process(["stdbuf", "-oL", *command.split()], server) as coturn:
        coturn.expect("UDP listener opened")
        yield hosts


def test_two_ends_behind_nats_meet_on_a_relay(homes, start, tmp_path):
    turn, stats = f"ann:{PASSWORD}@10.77.1.1", tmp_path / "stats.json"
    servers = "--stun", "10.77.1.1", "--turn", turn
    receiver = start("receive", *servers, "--stats", stats, host=homes[0])
    receiver.expect(r"backcloth send 10.77.1.2:\d+")  # the router's address, from STUN
    printed = receiver.expect(r"backcloth (send .* --turn .*)")[1]

    stranger = start(*shlex.split(printed), host=homes[1])  # with PASSWORD left as it is
    assert stranger.wait() == 1
    assert "refused the user name or password" in stranger.output

    for transport in ("", "?transport=tcp"):
        words = shlex.split(printed.replace("PASSWORD", PASSWORD) + transport)
        sender = start(*words, "--duration", "0.5s", host=homes[1])
        assert sender.wait() == 0
        receiver.expect("Connected to 10.77.1.1")
        receiver.expect("has hung up")
    receiver.signal(signal.SIGINT)
    assert receiver.wait() == 0
    assert json.loads(stats.read_text())["frames_shown"] > 0
    assert PASSWORD not in receiver.output + sender.output + stats.read_text()
