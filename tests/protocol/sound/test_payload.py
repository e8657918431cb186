import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol.sound.payload import MAX_FRAMES, SoundPayload

FRAMES = st.lists(st.binary(min_size=1, max_size=40), min_size=1, max_size=MAX_FRAMES)


@given(st.integers(0, 2**32 - 1), FRAMES)
def test_a_payload_survives_the_line(first, frames):
    payload = SoundPayload(first, tuple(frames))
    assert SoundPayload.parse(payload.pack()) == payload


@pytest.mark.parametrize(
    "body",
    [b"", b"\0", b"\2a", b"\1a\1", b"\1a" * (MAX_FRAMES + 1), (b"\xff" + bytes(255)) * 2],
    ids=["no frame", "empty frame", "cut frame", "bare length", "too many", "too long"],
)
def test_anything_else_is_refused(body):
    with pytest.raises(ValueError, match="sound payload"):
        SoundPayload.parse(bytes(4) + body)
