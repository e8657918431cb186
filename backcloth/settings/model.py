"""What one run is to do, gathered from presets, settings files and flags, and checked."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

from backcloth.errors import UserError
from backcloth.settings.bottleneck import read_trace, take_bottleneck
from backcloth.settings.coder_options import (
    coder_options,
    known_coder,
    receiver_options,
    split_assignments,
)
from backcloth.settings.files import Entry, expand_home
from backcloth.settings.options import OPTIONS
from codec_ext.coder import OptionValue
from codec_ext.format import CODERS
from codec_ext.picture import check_size
from protocol.emulator.faults import Faults, Outage
from protocol.pairing.code import password_of
from protocol.transport.address import Address, TurnServer, parse_stun

AUTO_RATE_CEILING_BPS = 8_000_000


@dataclass(frozen=True, slots=True)
class Sweep:
    """The values to try for one fault."""

    fault: str  # the flag's name
    labels: tuple[str, ...]  # as typed
    values: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Settings:
    """Every option of every command. None stands for "not given"."""

    command: str
    source: str | None = None
    size: tuple[int, int] | None = None
    fps: float | None = None
    coder: str = CODERS[0]
    coder_options: Mapping[str, OptionValue] = field(default_factory=dict)  # those given
    threads: int = 1
    rate_bps: int = 384_000  # the ceiling, if `auto_rate`
    auto_rate: bool = False
    max_delay_s: float = 0.2
    peer: Address | None = None
    listen: Address | None = None
    code: str | None = field(default=None, repr=False)
    once: bool = False
    stun: Address | None = None
    turn: TurnServer | None = None
    audio: bool = True
    microphone: str | None = None
    speaker: str | None = None
    echo_cancel: bool = True
    duration_s: float | None = None
    window: bool = True
    record: Path | None = None
    outputs: tuple[str, ...] = ()
    web: Address | None = None  # with port 0, any that is free
    web_cert: Path | None = None
    web_key: Path | None = None
    stats: Path | None = None
    report: Path | None = None
    faults: Faults = field(default_factory=Faults)
    sweep: Sweep | None = None


# The faults that one number describes, by flag and by their name in Faults.
FAULT_FIELDS = {
    "loss": "loss",
    "burst": "burst",
    "ber": "ber",
    "delay": "delay_s",
    "jitter": "jitter_s",
    "duplicate": "duplicate",
}
_OTHER_FAULT_FIELDS = {
    "outage": "outages",
    "upset": "upsets",
    "dead-return": "dead_return",
    "ami": "ami",
    "seed": "seed",
}
_RENAMED = {"max-delay": "max_delay_s", "duration": "duration_s", "output": "outputs"}
_NEGATED = {"no-audio": "audio", "no-window": "window", "no-echo-cancel": "echo_cancel"}
_LOOPBACK = "127.0.0.1"
_SECRETS = ("turn", "code")


def make_settings(command: str, entries: Iterable[Entry], peer: str | None = None) -> Settings:
    """Return the settings that `entries` describe. Later entries win."""
    values: dict[str, Any] = {}
    coder_entries: list[Entry] = []
    for entry in entries:
        if entry.name == "set":
            coder_entries += split_assignments(entry)
        elif entry.name not in OPTIONS:
            coder_entries.append(entry)
        else:
            value = _parse(entry)  # also if unused, so that a mistake in a file shows at once
            if command in OPTIONS[entry.name].commands:
                values[entry.name] = value
    if command in OPTIONS["coder"].commands:
        values["coder_options"] = coder_options(values.get("coder", CODERS[0]), coder_entries)
    else:
        values["coder_options"] = receiver_options(coder_entries)
    if peer is not None:
        try:
            values["peer"] = Address.parse_remote(peer)
        except ValueError as error:
            raise UserError(str(error)) from None
        if "code" not in values:
            raise UserError(f"add --code CODE, with the pairing code that {peer} has printed")
    if values.get("source") == "web" and not values.get("web"):
        raise UserError("--source web is a page's camera, so it needs a live command with --web")
    if "web-key" in values and "web-cert" not in values:
        raise UserError("--web-key needs --web-cert")
    return Settings(command, **_as_fields(values))


def _as_fields(values: dict[str, Any]) -> dict[str, Any]:
    fault_fields = FAULT_FIELDS | _OTHER_FAULT_FIELDS
    faults = {fault_fields[name]: values[name] for name in values if name in fault_fields}
    fields: dict[str, Any] = {"faults": Faults(**faults, bottleneck=take_bottleneck(values))}
    for name, value in values.items():
        if name == "rate":
            fields |= {"rate_bps": value or AUTO_RATE_CEILING_BPS, "auto_rate": value is None}
        elif name in _NEGATED:
            fields[_NEGATED[name]] = not value
        elif name not in fault_fields:
            fields[_RENAMED.get(name, name.replace("-", "_"))] = value
    return fields


def _parse(entry: Entry) -> Any:
    option, refine = OPTIONS[entry.name], _REFINERS.get(entry.name, lambda value: value)
    values = []
    for text in entry.texts:
        try:
            if not text.strip():
                raise ValueError("the value is empty")
            values.append(refine(option.parse(text)))
        except ValueError as error:
            raise entry.error(None if entry.name in _SECRETS else text, error) from None
    return tuple(values) if option.repeats else values[-1]


def _size(size: tuple[int, int]) -> tuple[int, int]:
    even = size[0] & ~1, size[1] & ~1  # it is only a box for the picture to fit in
    check_size(*even)
    return even


def _code(text: str) -> str:
    if not password_of(text):
        raise ValueError("a code needs letters or digits")
    return text


def _web(text: str) -> Address | None:
    """A settings file switches the page on or off as it does any switch."""
    if text in ("true", "false"):
        return Address(_LOOPBACK, 0) if text == "true" else None
    address = Address.parse(text, default_port=0)
    return Address(address.host or _LOOPBACK, address.port)


def _source(text: str) -> str:
    if text.lower().startswith("file://"):  # as a file manager copies it
        url = urlsplit(text)
        if url.netloc not in ("", "localhost") or not url.path:
            raise ValueError("type the file's own name, or file:///FOLDER/NAME with three slashes")
        text = url2pathname(url.path)
    _check_encodable(text)
    return str(_path(text)) if text.startswith("~") else text


def _check_encodable(name: str) -> None:
    if "\0" in name:
        raise ValueError("a name cannot hold a null character")
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        raise ValueError("this locale cannot spell the name; use a UTF-8 locale") from None


def _path(text: str) -> Path:
    _check_encodable(text)
    if text.endswith(("/", "\\")):
        raise ValueError("name a file, not a folder")
    if text == "-":
        raise ValueError("name a file; a dash does not stand for standard output")
    return expand_home(text)


def _sweep(text: str) -> Sweep:
    fault, _, values = text.partition("=")
    fault, labels = fault.strip().lstrip("-"), tuple(map(str.strip, values.split(",")))
    if fault not in FAULT_FIELDS or len(labels) < 2:
        raise ValueError(
            f"type one of {', '.join(FAULT_FIELDS)} with two or more values, such as loss=0,5%,20%"
        )
    return Sweep(fault, labels, tuple(map(OPTIONS[fault].parse, labels)))


# What needs the codec or the protocol to check is not in `options`, which `--help` loads.
_REFINERS: dict[str, Callable[[Any], Any]] = {
    "source": _source,
    "size": _size,
    "coder": known_coder,
    "code": _code,
    "listen": Address.parse,
    "stun": parse_stun,
    "turn": TurnServer.parse,
    "web": _web,
    "web-cert": _path,
    "web-key": _path,
    "record": _path,
    "stats": _path,
    "report": _path,
    "outage": lambda times: Outage(*times),
    "trace": lambda text: read_trace(_path(text)),
    "sweep": _sweep,
}
