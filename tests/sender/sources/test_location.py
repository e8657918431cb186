import pytest

from sender.sources.location import display_name, without_secrets


@pytest.mark.parametrize(
    ("location", "shown"),
    [
        ("rtsp://admin:secret@cam:554/live", "rtsp://cam:554/live"),
        ("rtsp://admin:se@cr=et@cam/live", "rtsp://cam/live"),
        ("rtsp://admin:se/c#r?et@cam/live", "rtsp://cam/live"),
        ("rtsp://admin:se/cr=et@cam/live", "rtsp://..."),
        ("rtsp://cam/user=admin&password=secret&channel=1.sdp", "rtsp://cam/user"),
        ("http://[::1]:80/video?user=a&password=se@cret", "http://[::1]:80/video"),
        ("a@b?.mp4", "a@b?.mp4"),
        ("-", "standard input"),
    ],
)
def test_a_name_is_shown_without_its_secrets(location, shown):
    assert display_name(location) == shown


def test_urls_in_a_message_lose_their_secrets():
    message = "unexpected 'rtsp://a:secret@cam/1'; type udp://, or file:///NAME"
    assert without_secrets(message) == "unexpected 'rtsp://cam/1'; type udp://, or file:///NAME"
