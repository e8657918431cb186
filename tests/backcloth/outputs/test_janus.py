"""The shipped configuration and page, with Debian's Janus and a real Chromium."""

import numpy as np
import pytest

from benchmarks.crowd import stage
from benchmarks.live.processes import PATIENCE_S
from benchmarks.live.talking_clip import write_talking_clip
from benchmarks.web import browser

PLAYS = """async () => {
    const video = document.querySelector("video");
    const context = new OffscreenCanvas(1, 1).getContext("2d");
    context.drawImage(video, 0, 0, 1, 1);
    const grey = context.getImageData(0, 0, 1, 1).data[1];
    const streams = [...(await peer.getStats()).values()].filter((s) => s.type === "inbound-rtp");
    const { video: seen, audio: heard } = Object.fromEntries(streams.map((s) => [s.kind, s]));
    return seen?.framesDecoded > 30 && heard?.packetsReceived > 50 && Math.abs(grey - 191) < 5;
}"""


@pytest.mark.slow
def test_chromium_plays_the_call_from_janus(tmp_path):
    if reason := stage.obstacle() or browser.obstacle():
        pytest.skip(reason)
    picture = np.full((180, 160), 128, np.uint8)
    picture[:120] = 180  # 191 in RGB
    write_talking_clip(clip := tmp_path / "talk.mkv", [picture] * 10, 10)
    with stage.stage("--source", clip, "--duration", "5min") as on, browser.chromium(on.far) as b:
        page = b.new_page()
        page.goto((stage.CONFIGURATION / "watch.html").as_uri())
        for _ in range(round(PATIENCE_S * 10)):
            if page.evaluate(PLAYS):
                break
            page.wait_for_timeout(100)
        else:
            pytest.fail(f"{page.inner_text('p')}\n{on.janus.output}\n{on.receiver.output}")
        assert page.inner_text("p") == ""
