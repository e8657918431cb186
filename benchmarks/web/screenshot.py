"""Makes docs/page.png: the demo's drawn scene in the page, with some loss added near the end.

python -m benchmarks.web.screenshot [FLAGS OF THE DEMO]    (as root)
"""

import io
import sys
from pathlib import Path

from PIL import Image

from benchmarks.live.namespaces import Network
from benchmarks.live.processes import Process
from benchmarks.web.browser import chromium, link_of, obstacle, visit

_TARGET = Path(__file__).resolve().parents[2] / "docs" / "page.png"


def main() -> None:
    if reason := obstacle():
        raise SystemExit(reason)
    demo = ["demo", "--web", "--source", "scene", "--size", "832x624", *sys.argv[1:]]
    with Network() as network:
        host, _ = network.pair()
        with chromium(host) as browser, Process.module("backcloth", *demo, host=host) as process:
            page = visit(browser, link_of(process), viewport={"width": 1272, "height": 726})
            page.wait_for_timeout(27_000)
            page.get_by_role("slider", name="Loss").fill("5")
            page.evaluate("document.activeElement.blur()")
            page.wait_for_timeout(7_000)
            Image.open(io.BytesIO(page.screenshot())).convert("RGB").save(_TARGET, optimize=True)


if __name__ == "__main__":
    main()
