import pytest

from protocol.transport.address import (
    DEFAULT_PORT,
    PASSWORD_VARIABLE,
    Address,
    TurnServer,
    parse_stun,
)


@pytest.mark.parametrize(
    ("text", "host", "port"),
    [
        ("studio.example", "studio.example", DEFAULT_PORT),
        (" 127.0.0.1:80 ", "127.0.0.1", 80),
        ("::1", "::1", DEFAULT_PORT),
        ("[::1]", "::1", DEFAULT_PORT),
        ("[fe80::1%eth0]:80", "fe80::1%eth0", 80),
        (":80", "", 80),
        ("80", "", 80),
    ],
)
def test_addresses_as_people_type_them(text, host, port):
    assert Address.parse(text) == Address(host, port) == Address.parse(str(Address(host, port)))


@pytest.mark.parametrize("text", ["", "a:b", "a:65536", "[a]:1", "a b", "http://a", ":80", "a:0"])
def test_what_names_no_machine_is_refused(text):
    with pytest.raises(ValueError, match=r"address|port"):
        Address.parse_remote(text)


@pytest.mark.parametrize("text", ["stun", "stun:3478", "stun:stun", "stun://stun:3478"])
def test_a_stun_server_with_or_without_its_scheme(text):
    assert parse_stun(text) == Address("stun", 3478)


@pytest.mark.parametrize("scheme", ["", "turn:", "turn://"])
def test_no_text_of_a_turn_server_holds_the_password(scheme):
    server = TurnServer.parse(f"{scheme}ann:s3:cr@t@[::1]?transport=tcp")
    assert server == TurnServer(Address("::1", 3478), "ann", "s3:cr@t", over_tcp=True)
    assert "s3" not in f"{server} {server!r}"


@pytest.mark.parametrize("text", ["ann:s3cret", "ann:s3cret@", "a@ann:s3cret", "ann@relay"])
def test_no_error_holds_the_password(text, monkeypatch):
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)
    with pytest.raises(ValueError, match="USER:PASSWORD@HOST") as error:
        TurnServer.parse(text)
    assert "s3cret" not in str(error.value)


def test_the_password_can_come_from_the_environment(monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "s3cret")
    assert TurnServer.parse("ann@relay").password == "s3cret"
