import pytest

from backcloth.errors import UserError
from backcloth.settings.files import Entry
from backcloth.settings.model import make_settings
from protocol.emulator.bottleneck import Bottleneck


def bottleneck(**flags):
    entries = [Entry(name, (str(text),)) for name, text in flags.items()]
    return make_settings("simulate", entries).faults.bottleneck


def test_the_flags_make_one_bottleneck():
    assert bottleneck() is None
    assert bottleneck(capacity="1M", queue="40ms", competing=2) == Bottleneck(1e6, (), 0.04, 2)


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_trace_is_read_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "t").write_bytes("0\r\n 5\r\n5\r\n\r\n1200\r\n".encode(encoding))
    assert bottleneck(trace=tmp_path / "t").trace_s == (0, 0.005, 0.005, 1.2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "above 0"), ("0\n0", "above 0"), ("5\n1.5", "line 2 is '1.5'"), ("9\n8", "earlier")],
)
def test_a_bad_trace_names_its_fault(tmp_path, text, cause):
    (tmp_path / "t").write_text(text)
    with pytest.raises(UserError, match=cause):
        bottleneck(trace=tmp_path / "t")


def test_flags_that_do_not_go_together(tmp_path):
    (tmp_path / "t").write_text("1")
    with pytest.raises(UserError, match="not both"):
        bottleneck(trace=tmp_path / "t", capacity="1M")
    with pytest.raises(UserError, match="add --capacity"):
        bottleneck(queue="40ms")
