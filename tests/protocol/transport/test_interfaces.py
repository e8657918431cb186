import ifaddr
import pytest

from protocol.transport.address import Address
from protocol.transport.interfaces import hosts_of


@pytest.mark.parametrize(
    ("virtual", "real"),
    [
        ("docker0", "wlp3s0"),
        ("bridge100", "en0"),
        ("Hyper-V Virtual Ethernet Adapter", "Intel(R) Wi-Fi 6 AX201 160MHz"),
        ("VirtualBox Host-Only Ethernet Adapter", "Realtek PCIe GbE Family Controller"),
        ("VMware Virtual Ethernet Adapter for VMnet8", "Realtek PCIe GbE Family Controller"),
    ],
)
def test_the_address_of_a_real_adapter_comes_first(monkeypatch, virtual, real):
    def adapter(description, *ips):
        name = "{846EE342-7039-11DE-9D20-806E6F6E6963}" if " " in description else description
        return ifaddr.Adapter(name, description, [ifaddr.IP(ip, 24, description) for ip in ips])

    adapters = [
        adapter("lo", "127.0.0.1"),
        adapter(virtual, "172.20.0.1"),
        adapter(real, ("fe80::1", 0, 2), ("2001:db8::7", 0, 0), "192.168.1.7"),
    ]
    monkeypatch.setattr(ifaddr, "get_adapters", lambda: adapters)
    assert hosts_of(Address("")) == ["192.168.1.7", "2001:db8::7", "172.20.0.1"]
    assert hosts_of(Address("0.0.0.0")) == ["192.168.1.7", "172.20.0.1"]
    assert hosts_of(Address("172.20.0.1")) == ["172.20.0.1"]
