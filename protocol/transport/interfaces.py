"""This machine's own addresses."""

import ipaddress
import re

import ifaddr

from protocol.transport.address import Address

# Adapters that lead only to containers and virtual machines. Windows names an adapter by a GUID
# and describes it in `nice_name`; elsewhere both hold the interface's name.
_VIRTUAL = re.compile(
    r"^(docker|br-|bridge\d|virbr|vmnet|vboxnet|lx[cd]|podman|cni|veth)"
    r"|hyper-v|virtualbox|vmware|wsl|wi-fi direct|loopback",
    re.IGNORECASE,
)


def hosts_of(local: Address) -> list[str]:
    """Return the addresses that reach a listening socket, the likeliest to be of use first."""
    if local.host not in ("", "::", "0.0.0.0"):
        return [local.host]
    ranked = []
    for adapter in ifaddr.get_adapters():
        is_virtual = bool(_VIRTUAL.search(adapter.nice_name))
        for entry in adapter.ips:
            ip = ipaddress.ip_address(entry.ip if isinstance(entry.ip, str) else entry.ip[0])
            if not (
                ip.is_loopback or ip.is_link_local or (ip.version, local.host) == (6, "0.0.0.0")
            ):
                ranked.append((is_virtual, ip.version, str(ip)))
    return [host for *_, host in sorted(ranked, key=lambda entry: entry[:2])] or ["127.0.0.1"]
