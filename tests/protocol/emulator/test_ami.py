from protocol.emulator import ami


def test_pulses_alternate():
    assert ami.encode(b"\xb1").tolist() == [1, 0, -1, 1, 0, 0, 0, -1]


def test_a_clean_signal_has_no_violation():
    for data in b"", bytes(4), bytes(range(256)):
        assert ami.decode(ami.encode(data)) == (data, 0)


def test_a_lost_or_added_pulse_is_one_violation():
    for place, symbol, read in (2, 0, b"\x91"), (4, 1, b"\xb9"), (4, -1, b"\xb9"):
        symbols = ami.encode(b"\xb1")
        symbols[place] = symbol
        assert ami.decode(symbols) == (read, 1)
