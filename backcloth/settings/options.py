"""Every flag, which is also a key of a settings file: its help, its parser and its limits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from backcloth.settings import units

_Number = TypeVar("_Number", int, float)

SENDING = ("demo", "send", "call", "simulate")
LIVE = ("demo", "receive", "send", "call")
REMOTE = ("receive", "send", "call")
RECEIVING = ("demo", "receive", "call", "simulate")
EMULATING = ("demo", "simulate")
ALL = (*LIVE, "simulate")

_YEAR_S = 365 * 86400.0


@dataclass(frozen=True, slots=True)
class Option:
    name: str
    metavar: str | None  # None for a switch
    help: str
    commands: tuple[str, ...]
    parse: Callable[[str], Any] = str  # raises ValueError
    repeats: bool = False
    bare: str | None = None  # the value of the flag when it is given without one


def _limited(
    parse: Callable[[str], _Number], low: float, high: float, show: Callable[[float], str] = str
) -> Callable[[str], _Number]:
    def parse_within(text: str) -> _Number:
        value = parse(text)
        if not low <= value <= high:
            raise ValueError(f"outside the limits, {show(low)} to {show(high)}")
        return value

    return parse_within


def _time(low_s: float, high_s: float) -> Callable[[str], float]:
    return _limited(units.parse_time, low_s, high_s, units.format_time)


def _switch(name: str, text: str, commands: tuple[str, ...]) -> Option:
    return Option(name, None, text, commands, units.parse_switch)


_fixed_rate = _limited(units.parse_rate, 8e3, 100e6, units.format_rate)
_share = _limited(units.parse_share, 0, 1, units.format_share)
_moment = _limited(units.parse_seconds, 0, _YEAR_S, units.format_time)
_length = _limited(units.parse_seconds, 0.001, _YEAR_S, units.format_time)


def _rate(text: str) -> int | None:
    return None if units.parse_word(text) == "auto" else _fixed_rate(text)


def _outage(text: str) -> tuple[float, float]:
    start, plus, length = text.partition("+")
    if not (plus and start and length):
        raise ValueError("type START+LENGTH, such as 3s+2s")
    return _moment(start), _length(length)


# fmt: off
GROUPS = {
    "picture": (
        Option("source", "SOURCE", "camera number, device, file, URL, -, web or scene", SENDING),
        Option("size", "SIZE", "fit the picture into 640x480, 720p, cif, ...; 16x16 to 3840x2160",
               SENDING, units.parse_size),
        Option("fps", "N", "frames a second, at most; 1 to 120", SENDING,
               _limited(units.parse_fps, 1, 120)),
        Option("coder", "NAME", "hybrid (default), classic, dpcm, adrc or pyramid", SENDING,
               units.parse_word),
        Option("set", "KEY=VALUE", "an option of the coder; may be repeated", ALL,
               repeats=True),
        Option("threads", "N", "threads for the coder; 1 (default) to 16", SENDING,
               _limited(units.parse_whole, 1, 16)),
    ),
    "line": (
        Option("rate", "RATE", "all that one end sends; 8k to 100M, or auto (default 384k)", ALL,
               _rate),
        Option("max-delay", "TIME", "most that the buffer holds; 20ms to 10s (default 200ms)",
               SENDING, _time(0.02, 10)),
    ),
    "connection": (
        Option("listen", "HOST:PORT", "where to wait for the other end", ("receive", "call")),
        Option("code", "CODE", "the pairing code; the end that waits makes one up", REMOTE),
        _switch("once", "exit when the first call ends", REMOTE),
        Option("stun", "HOST[:PORT]", "a STUN server, to get through NAT", REMOTE),
        Option("turn", "USER:PASSWORD@HOST", "a TURN relay, to get through any NAT", REMOTE),
    ),
    "sound": (
        _switch("no-audio", "neither send nor play sound", ALL),
        Option("microphone", "DEVICE", "number or name from 'backcloth devices'", ("send", "call")),
        Option("speaker", "DEVICE", "number or name from 'backcloth devices'",
               ("demo", "receive", "call")),
        _switch("no-echo-cancel", "leave the microphone as it is, for headphones", ("call",)),
    ),
    "output": (
        Option("duration", "TIME", "stop after this long; a file loops until then", ALL, _length),
        _switch("no-window", "show a status line in the terminal instead", ALL),
        Option("record", "FILE", "write what arrives to .mp4, .mkv, .mov or .y4m", RECEIVING),
        Option("output", "TARGET", "pass it on to '-', a URL or 'camera'; may be repeated",
               ("demo", "receive", "call"), repeats=True),
        Option("web", "HOST:PORT", "serve the call as a page; on loopback unless a host is named",
               LIVE, bare="true"),
        Option("web-cert", "FILE", "the page's certificate (PEM); else it makes its own", LIVE),
        Option("web-key", "FILE", "its private key, if that is in a file of its own", LIVE),
        Option("stats", "FILE", "write statistics as JSON", ALL),
        Option("report", "FILE", "write an HTML page with plots and stills", ("simulate",)),
    ),
    "a bottleneck after the line, from sender to receiver": (
        Option("capacity", "RATE", "its fixed rate; 8k to 100M", EMULATING, _fixed_rate),
        Option("trace", "FILE", "or a recorded one: a time in ms for each 1500 bytes", EMULATING),
        Option("queue", "TIME", "what its queue holds (default 256 packets)", EMULATING,
               _time(0.001, 60)),
        Option("competing", "N", "flows that share it and behave as TCP does; up to 64", EMULATING,
               _limited(units.parse_whole, 0, 64)),
    ),
    "injected faults, in both directions": (
        Option("loss", "SHARE", "packets lost, such as 5%", ALL, _share),
        Option("burst", "N", "mean run of lost packets; 1 (default) to 1000", ALL,
               _limited(units.parse_number, 1, 1000)),
        Option("ber", "SHARE", "bits inverted, such as 1e-4", ALL,
               _limited(units.parse_share, 0, 0.5)),
        Option("delay", "TIME", "one-way delay, such as 25ms; up to 5s", ALL, _time(0, 5)),
        Option("jitter", "TIME", "random change of the delay, which reorders; up to 2s", ALL,
               _time(0, 2)),
        Option("duplicate", "SHARE", "packets that arrive twice", ALL, _share),
        Option("outage", "START+LENGTH", "a dead line, such as 3s+2s; may be repeated", ALL,
               _outage, repeats=True),
        Option("upset", "TIME", "damage the receiver's memories then; may be repeated", ALL,
               _moment, repeats=True),
        _switch("dead-return", "let nothing get from the receiver to the sender", ALL),
        _switch("ami", "use the AMI line code, and count bipolar violations", ALL),
        Option("seed", "N", "the same seed gives the same faults (default 0)", ALL,
               _limited(units.parse_whole, 0, 2**63 - 1)),
        Option("sweep", "FAULT=A,B,...", "run once for each value, such as loss=0,5%,20%",
               ("simulate",)),
    ),
}
# fmt: on

OPTIONS = {option.name: option for group in GROUPS.values() for option in group}
