"""`backcloth demo`: both ends in one process, over the real transport on loopback."""

import asyncio
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

from backcloth.live.end import Connector, End
from backcloth.live.session import Session
from backcloth.settings.model import Settings
from backcloth.settings.units import format_rate, format_share, format_time
from backcloth.window.view import Layout
from codec_ext.format import WIRE_VERSION
from protocol.emulator.bottleneck import Bottleneck
from protocol.emulator.faults import Faults, Outage
from protocol.pairing.code import new_code
from protocol.transport.address import Address
from protocol.transport.dialer import Dialer
from protocol.transport.listener import Listener

# A key moves its fault to the next greater value, and from the last back to none.
_FAULT_STEPS = {
    "l": ("loss", (0.05, 0.2)),
    "e": ("ber", (1e-4, 1e-3)),
    "d": ("delay_s", (0.1, 0.3)),
}
_RATES_BPS = [1000 * kbps for kbps in (16, 24, 32, 64, 128, 256, 384, 768, 1544, 4000, 8000)]
_OUTAGE_S = 2.0


class Demo(Session):
    """A station applies its faults in both directions, so only the receiving end has them."""

    LAYOUT = Layout.DEMO
    KEYS: ClassVar[Mapping[str, str]] = {
        "+ -": "rate",
        "l": "loss",
        "e": "bit errors",
        "d": "delay",
        "x": "outage",
        "u": "upset",
        "n": "no faults",
    }

    def make_ends(self) -> list[End]:
        clean = replace(self.settings, faults=Faults(ami=self.settings.faults.ami))
        # No microphone: it would hear its own speaker.
        speaks = self.source is not None and self.source.has_sound
        return [
            self.make_end(clean, sends=True, viewer=None, listens=False, speaks=False),
            self.make_end(self.settings, False, self.viewer, listens=False, speaks=speaks),
        ]

    async def connect(self) -> None:
        code, say = new_code(), self.display.say
        async with Listener(code, WIRE_VERSION, say, two_way=False) as listener:
            address = await listener.listen(Address("127.0.0.1", 0))
            async with (
                Dialer(address, code, WIRE_VERSION, say, two_way=False) as dialer,
                asyncio.TaskGroup() as group,
            ):
                connectors: list[Connector] = [dialer, listener]
                for end, connector in zip(self.ends, connectors, strict=True):
                    group.create_task(end.run(connector, "Connecting", lambda _: None, once=False))

    def press(self, key: str) -> None:
        receiving = self.ends[-1]
        faults, call = receiving.setup.faults, receiving.call
        if key in ("+", "=", "-"):
            self.set_control("rate_bps", _next_rate(receiving.setup.rate_bps, up=key != "-"))
        elif key in _FAULT_STEPS:
            name, steps = _FAULT_STEPS[key]
            greater = (step for step in steps if step > getattr(faults, name))
            self.set_control(name, next(greater, 0.0))
        elif key == "n":
            # The line code and the bottleneck are the path itself.
            path = Faults(ami=faults.ami, bottleneck=faults.bottleneck, seed=faults.seed)
            receiving.set_faults(path)
        elif key == "x":
            self.set_control("outage", True)
        elif key == "u" and call:
            call.station.upset()

    def controls(self) -> dict[str, float]:
        setup, call = self.ends[-1].setup, self.ends[-1].call
        return super().controls() | {
            "rate_bps": setup.rate_bps,
            "loss": setup.faults.loss,
            "delay_s": setup.faults.delay_s,
            "outage": bool(call and any(each.covers(call.now) for each in setup.faults.outages)),
        }

    def set_control(self, name: str, value: float) -> None:
        receiving = self.ends[-1]
        faults, call = receiving.setup.faults, receiving.call
        if name == "rate_bps":
            for end in self.ends:
                end.set_rate(value)
        elif name in ("loss", "ber", "delay_s"):
            change: dict[str, Any] = {name: value}
            receiving.set_faults(replace(faults, **change))
        elif name == "outage" and call:
            ahead = [each for each in faults.outages if each.start_s + each.length_s > call.now]
            receiving.set_faults(replace(faults, outages=(*ahead, Outage(call.now, _OUTAGE_S))))
        else:
            super().set_control(name, value)

    def badges(self) -> tuple[str, ...]:
        faults = self.ends[-1].setup.faults
        words = {
            _describe(faults.bottleneck): faults.bottleneck,
            f"loss {format_share(faults.loss)}": faults.loss,
            f"bit errors {faults.ber:g}": faults.ber,
            f"delay {format_time(faults.delay_s)}": faults.delay_s,
            f"jitter {format_time(faults.jitter_s)}": faults.jitter_s,
            f"duplicates {format_share(faults.duplicate)}": faults.duplicate,
            "dead return": faults.dead_return,
            "outage": self.controls()["outage"],
        }
        return tuple(text for text, on in words.items() if on)


def _describe(bottleneck: Bottleneck | None) -> str:
    if bottleneck is None:
        return ""
    capacity = "from a trace" if bottleneck.trace_s else format_rate(round(bottleneck.rate_bps))
    return f"bottleneck {capacity}" + f", {bottleneck.competing} competing" * bool(
        bottleneck.competing
    )


def _next_rate(rate_bps: float, *, up: bool) -> float:
    if up:
        return min((step for step in _RATES_BPS if step > rate_bps), default=rate_bps)
    return max((step for step in _RATES_BPS if step < rate_bps), default=rate_bps)


def run(settings: Settings) -> int:
    return Demo(settings).run()
