"""The real commands and a real Chromium, in network namespaces."""

import contextlib
import re
import signal
import sys

import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks.live.namespaces import Network
from benchmarks.live.processes import PATIENCE_S, Process
from benchmarks.live.talking_clip import write_talking_clip
from benchmarks.live.verdicts import Recording
from benchmarks.web.browser import chromium, fake_devices, link_of, obstacle, visit, write_y4m

pytestmark = pytest.mark.slow
expect.set_options(timeout=PATIENCE_S * 1000)

SMALL = ("--size", "160x120", "--fps", "10", "--no-window")
CODE = ("--code", "k7mq-x4tz-k7mq")
# As Y, U and V by BT.601, and as red, green and blue
ORANGE = (141, 72, 175), (220, 130, 32)
TEAL = (110, 150, 85), (41, 136, 154)
GREY = (130, 130, 130)


def pictures_of(colour):
    """Return a second of one colour, with a dot that moves."""
    planes = np.repeat(np.array(colour[0], np.uint8), (160 * 120, 80 * 60, 80 * 60))
    pictures = [planes.reshape(180, 160).copy() for _ in range(10)]
    for number, picture in enumerate(pictures):
        picture[:4, 8 * number : 8 * number + 4] = 235
    return pictures


def wait_for_colour(page, element, rgb):
    near = "([id, rgb]) => probe.colour(id).every((value, n) => Math.abs(value - rgb[n]) < 6)"
    page.wait_for_function(near, arg=[element, rgb], polling=100)


def wait_for_sound(page):
    enough_s = page.evaluate("probe.audible_s") + 0.1
    page.wait_for_function("(s) => probe.audible_s > s", arg=enough_s, polling=100)


def wait_for_line(page, condition):
    """The condition is on what the call measures, and not on its settings."""
    holds = f"({{capacity, delay, loss}}) => {condition}"
    page.wait_for_function(f"() => probe.state.line && ({holds})(probe.state.line)", polling=100)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


class Bed:
    """Two cabled machines, and one with no network."""

    def __init__(self, stack, folder):
        self._stack, self._folder = stack, folder
        network = stack.enter_context(Network())
        (self.here, self.there), self.offline = network.pair(), network.host()
        self.processes, self.errors = [], []

    def start(self, host, *words):
        command = [sys.executable, "-m", "backcloth", *words]
        process = Process(command, host, {"XDG_STATE_HOME": str(self._folder)})
        self.processes.append(self._stack.enter_context(process))
        return process

    def browser(self, host, *flags):
        write_y4m(camera := self._folder / "camera.y4m", pictures_of(TEAL), 10)
        return self._stack.enter_context(chromium(host, *fake_devices(camera), *flags))

    def visit(self, browser, link, script="", **context):
        page = visit(browser, link, script, **{"viewport": {"width": 700, "height": 500}} | context)
        page.on("pageerror", lambda error: self.errors.append(error))
        return page


@pytest.fixture
def bed(tmp_path):
    if reason := obstacle():
        pytest.skip(reason)
    with contextlib.ExitStack() as stack:
        yield (bed := Bed(stack, tmp_path))
    assert not bed.errors
    for process in bed.processes:
        assert "Traceback" not in process.output


def test_a_guest_on_another_machine_talks_with_the_far_end(bed, tmp_path):
    write_talking_clip(tmp_path / "far.mkv", pictures_of(ORANGE), 10)
    near = bed.start(bed.here, "call", "--web", "[::]", "--source", "web", *SMALL, *CODE)
    near.expect("fingerprint")
    link = link_of(near)
    assert link.startswith("https://10.77.1.1:")
    browser = bed.browser(bed.there)
    guest = bed.visit(browser, link)
    expect(guest.get_by_role("status")).to_contain_text("Waiting for the other end")
    wait_for_colour(guest, "near", TEAL[1])

    far_flags = ("--source", tmp_path / "far.mkv", "--duration", "10min", "--no-window", "--web")
    far = bed.start(
        bed.there, "call", "10.77.1.1", *far_flags, "--record", tmp_path / "got.mkv", *CODE
    )
    far_page = bed.visit(browser, link_of(far))
    far_page.keyboard.press("Enter")  # a page with no microphone may have to be touched
    for page, colour in [(guest, ORANGE), (far_page, TEAL)]:
        wait_for_colour(page, "far", colour[1])
        wait_for_sound(page)
    assert guest.evaluate("probe.usesWebRtc()")
    # Only a page on the call's own machine goes without a jitter buffer.
    answered = "probe.peers.at(-1).remoteDescription.sdp.includes('playout-delay')"
    assert far_page.evaluate(answered) and not guest.evaluate(answered)

    guest.keyboard.press("c")
    expect(far_page.get_by_role("status")).to_contain_text("The camera is off at the other end")
    button(guest, "Camera on").click()
    wait_for_colour(far_page, "far", TEAL[1])

    watcher = bed.visit(browser, link)
    expect(watcher.get_by_role("alert")).to_contain_text("You are watching")
    wait_for_colour(watcher, "far", ORANGE[1])
    wait_for_colour(watcher, "near", TEAL[1])
    button(guest, "Hang up").click()
    expect(guest.get_by_role("status")).to_contain_text("You left the call")
    wait_for_colour(far_page, "far", GREY)
    button(watcher, "Join with camera").click()
    wait_for_colour(far_page, "far", TEAL[1])

    button(far_page, "Hang up").click()
    assert far.wait() == 0
    expect(watcher.get_by_role("status")).to_contain_text("has hung up")
    assert Recording.play(tmp_path / "got.mkv").audible_s > 0.1
    near.signal(signal.SIGINT)
    expect(watcher.get_by_role("status")).to_contain_text("The call has ended")


def test_the_demo_works_by_keyboard_on_a_laptop_with_no_network(bed):
    demo = bed.start(bed.offline, "demo", "--web", "--source", "web", *SMALL)
    browser = bed.browser(bed.offline, "--use-fake-ui-for-media-stream")
    page = bed.visit(browser, link_of(demo))
    wait_for_colour(page, "far", TEAL[1])
    wait_for_sound(page)
    assert not page.evaluate("probe.usesWebRtc()")

    page.keyboard.press("m")
    expect(button(page, "Unmute")).to_be_visible()
    page.evaluate("quiet = 0; void (probe.onSound = (rms) => quiet = rms < 0.003 && quiet + 1)")
    page.wait_for_function("() => quiet > 150", polling=100)  # longer than between two beeps

    page.keyboard.press("s")
    expect(page.locator("#near-name")).to_have_text("Your screen")
    page.wait_for_function("(red) => Math.abs(probe.colour('far')[0] - red) > 10", arg=TEAL[1][0])
    page.keyboard.press("s")
    wait_for_colour(page, "far", TEAL[1])

    page.keyboard.press("d")
    page.get_by_label("Microphone").select_option(index=1)
    page.keyboard.press("Escape")

    page.keyboard.press("l")
    wait_for_colour(page, "background", TEAL[1])
    wait_for_line(page, "delay < 250 && loss == 0")
    for name, keys, effect in [
        ("Rate", ["ArrowLeft"], "capacity == 256000"),
        ("Delay", ["PageUp"] * 5, "delay > 250"),
        ("Loss", ["PageUp"] * 3, "loss > 0.02"),
    ]:
        for key in keys:
            page.get_by_role("slider", name=name).press(key)
        wait_for_line(page, effect)
    demo.expect(r"loss 9% \| delay 250ms")
    expect(page.locator("#plot-loss b")).to_have_text(re.compile(r"[1-9]\d*%"))
    button(page, "Cut it for 2 s").press("Enter")
    expect(page.get_by_role("status")).to_contain_text("Reconnecting")
    expect(page.get_by_role("status")).to_be_hidden()
    button(page, "Hang up").press("Enter")
    assert demo.wait() == 0


def test_a_phone_behind_a_firewall_is_told_what_is_wrong_and_recovers(bed):
    demo = bed.start(bed.here, "demo", "--web", "10.77.1.1", "--source", "web", *SMALL)
    bed.there.filter("output", "meta l4proto udp drop")
    phone = {"viewport": {"width": 360, "height": 640}, "is_mobile": True, "has_touch": True}
    browser = bed.browser(bed.there, "--deny-permission-prompts")
    page = bed.visit(browser, link_of(demo), permissions=[], **phone)
    expect(page.get_by_role("alert")).to_contain_text("The camera is blocked")
    page.context.grant_permissions(["camera", "microphone"])
    button(page, "Try again").tap()
    wait_for_colour(page, "far", TEAL[1])
    for control in page.locator("#buttons button").all():
        expect(control).to_be_in_viewport(ratio=1)

    markup = "<img src=x><b>hello</b>"
    shown = page.evaluate(
        """(notice) => {
            probe.socket.onmessage({data: JSON.stringify({...probe.state, notice})});
            return document.getElementById("detail").textContent;
        }""",
        markup,
    )
    assert markup in shown

    page.evaluate("probe.socket.close()")
    expect(page.get_by_role("status")).to_contain_text("Reconnecting")
    expect(page.get_by_role("status")).to_be_hidden()
    wait_for_colour(page, "far", TEAL[1])
