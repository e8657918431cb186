import base64
import io
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

from backcloth.core.simulation import Result
from backcloth.report.page import render
from backcloth.report.sweep import faults_to_try, sweep_text
from backcloth.report.trace import MAX_SPANS, Trace
from backcloth.settings.model import Settings, Sweep
from codec_ext.picture import grey_picture
from protocol.emulator.faults import Faults, Outage
from protocol.events import Event

GREY = grey_picture(16, 16)
SETTINGS = Settings("simulate")
SWEEP = Sweep("loss", ("0", "5%"), (0, 0.05))


def result(number, source=GREY, picture=GREY, events=(), latency_s=0.1):
    shown = latency_s is not None
    return Result(
        number / 10,
        source,
        picture,
        "normal",
        0.5,
        1e5,
        shown,
        latency_s,
        None,
        None,
        events,
        latency_s,
    )


def run_of(results, faults=SETTINGS.faults):
    trace = Trace()
    for each in results:
        trace.add(each)
    statistics = {"frames_captured": 1, "frames_shown": 0, "longest_freeze_ms": 0, "line_kbps": 0}
    return trace.finish(faults, statistics | {"latency_ms": {"p95": None}, "in_sync": False})


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.addresses, self.texts = set(), [], []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_a_file_name_stays_text():
    name = '</title><script>alert("{body}")</script> & 会議.mp4'
    page = Parsed(render(SETTINGS, name, [run_of([result(0)])]))
    assert name in page.texts
    assert "script" not in page.tags


def test_the_page_loads_nothing_else():
    page = render(SETTINGS, "clip", [run_of(map(result, range(30)))])
    assert {address[:11] for address in Parsed(page).addresses} == {"data:image/"}
    assert "url(" not in page


def test_a_still_has_the_colours_of_the_picture():
    red = np.repeat(np.array([81, 90, 240], np.uint8), [1280 * 720, 640 * 360, 640 * 360])
    red = red.reshape(1080, 1280)
    address = Parsed(render(SETTINGS, "clip", [run_of([result(0, red, red)])])).addresses[0]
    still = Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2])))
    assert still.size == (640, 360)
    assert still.getpixel((9, 9)) == pytest.approx((255, 0, 0), abs=5)


def test_an_event_is_drawn_at_its_own_time_not_at_that_of_the_frame_it_came_with():
    late = ((0.45, Event.UPSET, 1), (7.0, Event.LOST, 2))
    run = run_of(result(number, events=late * (number == 1)) for number in range(8))
    placed = {span.start_s: dict(span.events) for span in run.spans if span.events}
    assert placed == {0.4: {Event.UPSET: 1}, 0.7: {Event.LOST: 2}}


def test_a_long_run_keeps_its_totals_and_its_worst_frame_in_a_bounded_page():
    frames = 10 * MAX_SPANS + 1
    run = run_of(
        result(n, picture=GREY + 9 * (n == 777), events=((n / 10, Event.LOST, 1),))
        for n in range(frames)
    )
    assert len(run.spans) <= MAX_SPANS
    assert run.whole.frames == run.whole.events[Event.LOST] == frames
    assert run.worst.result.time_s == 77.7
    assert run.whole.psnr_db.low == run.worst.psnr_db < 30
    assert len(render(SETTINGS, "clip", [run])) < 200_000


@pytest.mark.parametrize("sweep", [None, SWEEP, Sweep("loss", ("0", "0"), (0, 0))])
def test_a_run_in_which_nothing_was_shown_has_a_page(sweep):
    faults = Faults(loss=1, outages=(Outage(0, 99), Outage(50, 1)))
    run = run_of([result(0, latency_s=None)], faults)
    page = render(Settings("simulate", faults=faults, sweep=sweep), "clip", [run, run])
    assert "out of sync" in Parsed(page).texts
    assert not re.search(r"\b(nan|inf)\b", re.sub(r'"data:[^"]*"', "", page))


def test_a_sweep_changes_one_fault_and_keeps_the_others():
    settings = Settings("simulate", faults=Faults(loss=0.5, ber=1e-4, seed=3), sweep=SWEEP)
    assert faults_to_try(settings) == [Faults(loss, ber=1e-4, seed=3) for loss in (0, 0.05)]


def test_the_bars_of_a_sweep_follow_the_quality():
    runs = [run_of([result(0, picture=GREY + error)]) for error in (1, 4)]
    *_, better, worse = sweep_text(SWEEP, runs).splitlines()
    assert better.count("#") > worse.count("#") > 0
