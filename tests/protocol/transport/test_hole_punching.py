import pytest

from protocol.transport.address import Address
from protocol.transport.hole_punching import read_line, write_line


@pytest.mark.parametrize("host", ["203.0.113.5", "2001:db8::5"])
@pytest.mark.parametrize("around", ["{}", "    {}\r", "[12:30] Ann: here it is: {}."])
def test_a_line_is_read_as_it_was_written(host, around):
    addresses = [Address(host, 40001), Address(host, 40002)]
    assert read_line(around.format(write_line(addresses))) == addresses


@pytest.mark.parametrize(
    "text", ["hello", "example.org:5", "203.0.113.5", "203.0.113.5:0", "203.0.113.5:1,70000", "1:2"]
)
def test_another_line_is_refused(text):
    with pytest.raises(ValueError, match="not the caller's line"):
        read_line(text)
