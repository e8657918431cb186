"""Machines for a call: Linux network namespaces, cabled to each other and to nothing else."""

import json
import os
import secrets
import shutil
import subprocess
from dataclasses import dataclass
from typing import Self


def obstacle() -> str | None:
    """Return why namespaces cannot be had here, if they cannot."""
    if not (shutil.which("ip") and shutil.which("nft")) or os.geteuid() != 0:
        return "network namespaces need root, iproute2 and nftables"
    try:
        with Network() as network:
            network.host()
    except subprocess.CalledProcessError:
        return "this system does not let root make network namespaces"
    return None


@dataclass(frozen=True, slots=True)
class Host:
    name: str

    @property
    def prefix(self) -> list[str]:
        """What to put before a command to run it on this host."""
        return ["ip", "netns", "exec", self.name]

    def ip(self, arguments: str) -> str:
        return _run(["ip", "-n", self.name, *arguments.split()])

    def filter(self, hook: str, rule: str) -> None:
        """Add an nftables rule at a hook, such as input or forward."""
        self._chain(hook, f"type filter hook {hook} priority 0; {rule}")

    def lose(self, percent: int) -> None:
        """Drop this share of the UDP packets that arrive, at random."""
        if percent:
            self.filter("input", f"meta l4proto udp numgen random mod 100 <= {percent - 1} drop")

    def become_nat(self, outside: str) -> None:
        """Route like a home router: nothing comes in from `outside` that was not asked for."""
        _run([*self.prefix, "sh", "-c", "echo 1 > /proc/sys/net/ipv4/ip_forward"])
        self._chain("out", f"type nat hook postrouting priority 100; oifname {outside} masquerade")
        self.filter("forward", f"iifname {outside} ct state new drop")

    def sent_bytes(self, interface: str) -> int:
        """Return what has left an interface, from the IP header on."""
        sent = json.loads(self.ip(f"-s -j link show {interface}"))[0]["stats64"]["tx"]
        return int(sent["bytes"] - 14 * sent["packets"])

    def _chain(self, name: str, body: str) -> None:
        _run([*self.prefix, "nft", "-f", "-"], f"table inet bed {{ chain {name} {{ {body}; }}; }}")


class Network:
    """Makes hosts, and removes them at the end."""

    def __init__(self) -> None:
        self._hosts: list[Host] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for host in self._hosts:
            _run(["ip", "netns", "delete", host.name])

    def host(self) -> Host:
        """Return a new host, with loopback as its only interface."""
        host = Host(f"backcloth-{secrets.token_hex(4)}")
        _run(["ip", "netns", "add", host.name])
        self._hosts.append(host)
        host.ip("link set lo up")
        return host

    def cable(self, first: Host, second: Host, number: int = 1) -> None:
        """Join two hosts by interfaces called cableN, at 10.77.N.1 and .2, fd77:N::1 and ::2."""
        name = f"cable{number}"
        first.ip(f"link add {name} type veth peer name {name} netns {second.name}")
        for end, host in enumerate((first, second), start=1):
            host.ip(f"address add 10.77.{number}.{end}/24 dev {name}")
            host.ip(f"address add fd77:{number}::{end}/64 dev {name} nodad")
            host.ip(f"link set {name} up")

    def pair(self) -> tuple[Host, Host]:
        """Return two new hosts on cable 1."""
        first, second = self.host(), self.host()
        self.cable(first, second)
        return first, second


def _run(command: list[str], text: str = "") -> str:
    return subprocess.run(command, input=text, check=True, capture_output=True, text=True).stdout
