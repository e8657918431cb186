import pytest

from codec_ext.coder import Mode
from codec_ext.errors import StreamError
from codec_ext.format import CODERS, WIRE_VERSION, Format
from codec_ext.frame import CodedFrame

FIRST = CodedFrame(b"", Mode.NORMAL, False, True, Format("hybrid", 64, 48, {})).pack()


@pytest.mark.parametrize("coder", CODERS)
def test_a_frame_comes_back_as_it_was_packed(coder):
    frame = CodedFrame(b"abc", Mode.FIELD_DROP, True, True, Format(coder, 3840, 2160, {}))
    assert CodedFrame.unpack(frame.pack()) == frame


@pytest.mark.parametrize("length", range(len(FIRST)))
def test_a_cut_header_is_an_error(length):
    with pytest.raises(StreamError):
        CodedFrame.unpack(FIRST[:length])


@pytest.mark.parametrize(
    ("at", "byte", "cause"),
    [
        (0, 0x1B, "valid header"),
        (0, 0x08, "lacks the stream's format"),
        (1, 200, f"version 200, and this end has {WIRE_VERSION}"),
        (2, len(CODERS), "unknown choice"),
        (3, 0xFF, "outside the limits"),
        (4, 65, "even"),
        (7, 2, "unknown choice"),
    ],
)
def test_a_wrong_header_names_its_fault(at, byte, cause):
    with pytest.raises(StreamError, match=cause):
        CodedFrame.unpack(FIRST[:at] + bytes([byte]) + FIRST[at + 1 :])
