"""Calls between two homes, each behind a masquerading router."""

import contextlib
import json
import os
import shlex
import shutil
import signal
import subprocess
from types import SimpleNamespace

import pytest

from benchmarks.live.processes import Process

PASSWORD = "very-s3cret"
CALLERS_LINE = r"(10\.77\.2\.2:\d+,\d+)"

pytestmark = pytest.mark.slow


@pytest.fixture
def build_homes(network, tmp_path):
    """Makes two hosts behind a NAT each. Between them is a router with coturn, at 10.77.1.1."""
    if not shutil.which("turnserver"):
        pytest.skip("coturn is not installed")

    def nft(host, text):
        subprocess.run([*host.prefix, "nft", text], check=True)

    def build(*, routed=False, sealed=True, random_ports=False, second_nat=False):
        """A router that is not `sealed` takes unasked packets for its own."""
        server, hosts = network.host(), []
        if routed:
            server.become_nat("none")
        for number in (1, 2):
            host = server
            for cable in (number, 10 + number, 20 + number)[: 2 + second_nat]:
                router, host = host, network.host()
                network.cable(router, host, cable)
                host.ip(f"route add default via 10.77.{cable}.1")
                if router is not server:
                    outside = f"cable{cable - 10}"
                    router.become_nat(outside)
                    if sealed:
                        router.filter("input", f"iifname {outside} ct state new drop")
                    if random_ports:
                        nft(router, f"insert rule inet bed out oifname {outside} masquerade random")
            hosts.append(host)
        command = (
            "turnserver -n -v --no-cli --no-tls --no-dtls --listening-ip 10.77.1.1 "
            f"--relay-ip 10.77.1.1 --lt-cred-mech --realm test --user ann:{PASSWORD} "
            f"--log-file stdout --pidfile {tmp_path}/pid --db {tmp_path}/db"
        )
        coturn = running.enter_context(Process(["stdbuf", "-oL", *command.split()], server))
        coturn.expect("UDP listener opened")
        return hosts

    with contextlib.ExitStack() as running:
        yield build


@pytest.fixture
def swap_lines(start, tmp_path):
    """Starts both ends with --stun, and does what each asks of its user."""
    keys = tmp_path / "keys"
    os.mkfifo(keys)

    def swap(homes):
        typed = SimpleNamespace(prefix=[*homes[0].prefix, "sh", "-c", 'exec "$@" <"$0"', keys])
        receiver = start("receive", "--stun", "10.77.1.1", "--once", host=typed)
        with keys.open("w") as keyboard:
            command = receiver.expect(r"backcloth (send 10.77.1.2:\d+ .* --stun .*)")[1]
            sender = start(*shlex.split(command), "--duration", "0.5s", host=homes[1])
            print("what?", sender.expect(CALLERS_LINE)[1], sep="\n", file=keyboard)
        receiver.expect("not the caller's line")
        return receiver, sender

    return swap


@pytest.mark.parametrize("routers", [{"sealed": False}, {"second_nat": True}], ids=str)
def test_two_homes_swap_a_line_each_and_connect_directly(build_homes, swap_lines, routers):
    receiver, sender = swap_lines(build_homes(routed=True, **routers))
    receiver.expect("Connected to 10.77.2.2")
    assert sender.wait() == receiver.wait() == 0
    receiver.expect(r"[1-9]\d* frames shown")


def test_both_ends_name_the_relay_when_the_nats_allow_no_direct_call(build_homes, swap_lines):
    for end in swap_lines(build_homes(routed=True, random_ports=True)):
        end.expect("give both ends the same --turn")


def test_two_ends_behind_nats_meet_on_a_relay(build_homes, start, tmp_path):
    homes = build_homes()
    turn, stats = f"ann:{PASSWORD}@10.77.1.1", tmp_path / "stats.json"
    receiver = start("receive", "--turn", turn, "--stats", stats, host=homes[0])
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
