import io

from backcloth.window.status_line import StatusLine
from backcloth.window.view import Overlay

OVERLAY = Overlay(380e3, 384e3, 0.3, "field_drop", 80, True, 30)
LINE = "380 of 384 kbit/s | buffer 30% | field drop | 30 fps | 80 ms | in sync"


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def screen(self):
        rows = []
        for written in self.getvalue().split("\n"):
            row = ""
            for part in written.split("\r"):
                row = part + row[len(part) :]
            rows.append(row.rstrip())
        return rows


def test_a_terminal_has_one_line_that_messages_do_not_garble(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    terminal = Terminal()
    line = StatusLine(terminal)
    line.update(Overlay(notice="x" * 200), 0)
    assert terminal.screen() == ["x" * 79]
    line.say("Hello")
    line.update(OVERLAY, 1)
    assert terminal.screen() == ["Hello", LINE]
    line.clear()
    assert terminal.screen() == ["Hello", ""]


def test_a_log_gets_a_line_every_five_seconds_and_each_notice_once():
    log = io.StringIO()
    line = StatusLine(log)
    for now in range(30):
        line.update(Overlay(notice="Waiting") if now < 20 else OVERLAY, now)
    assert log.getvalue().splitlines() == ["Waiting", LINE, LINE]


def test_a_log_does_not_repeat_what_was_just_said():
    log = io.StringIO()
    line = StatusLine(log)
    line.say("It has gone silent. Waiting.")
    line.update(Overlay(notice="It has gone silent"), 0)
    assert log.getvalue() == "It has gone silent. Waiting.\n"
