import sys

import pytest

from backcloth.errors import UserError
from backcloth.outputs.targets import check_targets, open_outputs


def test_good_targets():
    check_targets(
        ["-", "Camera", "udp://[::1]:5000", "RTP://a:5004", "rtsp://u:p@a/b", "rtmp://a/b"]
    )


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        ("talk.mp4", "for a file, use --record"),
        ("http://host/a", "udp://, rtp://, rtsp://, rtmp://"),
        ("udp://host", "name a host and port"),
        ("rtsp:///path", "name a host and port"),
        ("udp://host:99999", "not valid"),
        ("rtsp://me:secret/1@host/a", "%2F"),
        ("rtp://host:65534", "at most 65532"),
        ("- -", "named twice"),
        ("rtmp://host/live/secret rtmp://host/live/secret", "named twice"),
    ],
)
def test_a_bad_target_is_named_with_the_remedy(targets, message):
    with pytest.raises(UserError, match=message) as raised:
        check_targets(targets.split())
    assert "secret" not in str(raised.value)


def test_pictures_are_not_written_to_a_terminal(monkeypatch):
    monkeypatch.setattr("os.isatty", lambda _: True)
    with pytest.raises(UserError, match="is a terminal"):
        check_targets(["-"])


def test_the_camera_names_the_package_that_it_needs(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvirtualcam", None)
    with pytest.raises(UserError, match="pip install pyvirtualcam"), open_outputs(["camera"], True):
        pass
