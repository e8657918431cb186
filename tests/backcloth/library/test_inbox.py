import pytest

from backcloth.library import inbox as inbox_module
from backcloth.library.inbox import Inbox


@pytest.fixture
def fill(monkeypatch):
    """Adds pictures, here numbers, a twentieth of a second apart."""

    def fill(inbox, numbers):
        for number in numbers:
            monkeypatch.setattr(inbox_module, "monotonic", lambda number=number: number / 19)
            inbox.add_picture(number, 0.0)

    return fill


def test_a_slow_reader_gets_only_the_latest_pictures(fill):
    inbox = Inbox()
    fill(inbox, range(100))
    inbox.cut()
    assert list(inbox.pictures_of_a_call(0)) == [96, 97, 98, 99]


def test_calls_are_read_apart(fill):
    inbox = Inbox()
    for numbers in (0, 1), (2, 3):
        fill(inbox, numbers)
        inbox.cut()
    assert [list(inbox.pictures_of_a_call(0)) for _ in range(2)] == [[0, 1], [2, 3]]
    with pytest.raises(TimeoutError):
        next(inbox.pictures_of_a_call(0))


def test_a_reader_that_was_away_for_a_hang_up_still_sees_the_end(fill):
    inbox = Inbox()
    fill(inbox, [0, 1])
    reader = inbox.pictures_of_a_call(0)
    assert next(reader) == 0
    inbox.cut()
    fill(inbox, [50])
    assert list(reader) == []
    assert next(inbox.pictures_of_a_call(0)) == 50
