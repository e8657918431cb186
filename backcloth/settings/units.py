"""Quantities as people type them. Each parser's ValueError says what to type instead."""

import re
import unicodedata
from fractions import Fraction

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?) *(.*)", re.IGNORECASE)
_RATE_UNIT = re.compile(r"([kmg]?)(?:bits?|bits?/s(?:ec)?|bps|b/s|b)?", re.IGNORECASE)
_RATE_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_TIME_UNITS = {
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600),
}
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:\.\d+)?)")

SIZES = {
    "sqcif": (128, 96),
    "qcif": (176, 144),
    "qvga": (320, 240),
    "cif": (352, 288),
    "vga": (640, 480),
    "4cif": (704, 576),
    "144p": (256, 144),
    "180p": (320, 180),
    "240p": (426, 240),
    "360p": (640, 360),
    "480p": (854, 480),
    "540p": (960, 540),
    "720p": (1280, 720),
    "1080p": (1920, 1080),
    "1440p": (2560, 1440),
    "2160p": (3840, 2160),
    "4k": (3840, 2160),
}


def parse_rate(text: str) -> int:
    """Return bits a second for `384k`, `384 kbit/s`, `1.5M` or `384000`."""
    number, unit = _split(text, "a rate such as 384k, 1.5M or 384000")
    match = _RATE_UNIT.fullmatch(unit)
    if not match:
        raise ValueError(f"{unit!r} is no unit of rate; type for example 384k or 1.5M")
    bps = number * _RATE_PREFIXES[match[1].lower()]
    if unit.removeprefix(match[1]) in ("B", "B/s", "Bps"):
        raise ValueError(
            f"a capital B means bytes, and rates are in bits; type {format_rate(bps * 8)} "
            f"if you mean bytes, or {format_rate(bps)} if you mean bits"
        )
    if not unit and 0 < number < 8000:
        meant = f"{number:g}k for kbit/s" + (f" or {number:g}M for Mbit/s" if number <= 100 else "")
        raise ValueError(f"the unit is missing; type {meant}")
    return round(bps)


def format_rate(bps: float) -> str:
    """Return the shortest text that `parse_rate` reads as this rate."""
    return f"{bps / 1e6:g}M" if bps >= 1e6 else f"{bps / 1e3:g}k"


def parse_time(text: str) -> float:
    """Return seconds for `25ms`, `1.5s`, `2min` or `1:30`."""
    if clock := _CLOCK.fullmatch(_tidy(text)):
        return int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3])
    number, unit = _split(text, "a time such as 25ms, 10s or 2min")
    if not unit and number != 0:
        raise ValueError(f"the unit is missing; type {number:g}ms or {number:g}s")
    if unit and unit.lower() not in _TIME_UNITS:
        raise ValueError(f"{unit!r} is no unit of time; use ms, s, min or h")
    return round(number * _TIME_UNITS.get(unit.lower(), 1), 9)


def parse_seconds(text: str) -> float:
    """Like `parse_time`, for the times where a bare number can only mean seconds."""
    bare = _QUANTITY.fullmatch(_tidy(text))
    return parse_time(f"{text}s" if bare and not bare[2] else text)


def format_time(seconds: float) -> str:
    if seconds >= 3600 and seconds % 3600 == 0:
        return f"{seconds / 3600:g}h"
    return f"{seconds * 1000:g}ms" if 0 < seconds < 1 else f"{seconds:g}s"


def parse_share(text: str) -> float:
    """Return a part of the whole, for `5%`, `0.05` or `5e-2`."""
    number, unit = _split(text, "a share such as 5% or 0.05")
    if unit == "%":
        return number / 100
    if unit:
        raise ValueError(f"{unit!r} is no unit of a share; type for example 5% or 0.05")
    if number >= 1:
        raise ValueError(f"the unit is missing; type {number:g}% (or {number / 100:g})")
    return number


def format_share(share: float) -> str:
    return f"{share * 100:g}%"


def parse_size(text: str) -> tuple[int, int]:
    """Return (width, height) for `640x480`, `720p` or `cif`."""
    tidy = parse_word(text)
    if match := re.fullmatch(r"(\d{1,9}) *[x*\N{MULTIPLICATION SIGN}] *(\d{1,9})", tidy):
        return int(match[1]), int(match[2])
    if tidy in SIZES:
        return SIZES[tidy]
    if f"{tidy}p" in SIZES:
        raise ValueError(f"type {tidy}p, or WIDTHxHEIGHT")
    raise ValueError(f"type WIDTHxHEIGHT, such as 640x480, or one of {', '.join(SIZES)}")


def parse_fps(text: str) -> float:
    """Return frames a second for `30`, `29.97`, `30000/1001` or `30fps`."""
    number, unit = _split(text, "a frame rate such as 30, 29.97 or 30000/1001")
    if divisor := re.fullmatch(r"/ *([1-9]\d{0,8})", unit):
        return float(Fraction(number) / int(divisor[1]))
    if unit.lower() not in ("", "fps", "hz"):
        raise ValueError(f"{unit!r} is no unit of frame rate; type for example 30")
    return number


def parse_number(text: str) -> float:
    number, unit = _split(text, "a number")
    if unit:
        raise ValueError("type a number, with no unit")
    return number


def parse_whole(text: str) -> int:
    if not re.fullmatch(r"[-+]?\d{1,20}", _tidy(text)):
        raise ValueError("type a whole number")
    return int(_tidy(text))


def parse_switch(text: str) -> bool:
    word = parse_word(text)
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError("type true or false")
    return word in ("true", "yes", "on", "1")


def parse_word(text: str) -> str:
    return _tidy(text).lower()


def _tidy(text: str) -> str:
    """Undo what word processors and Asian keyboards do to digits and spaces."""
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").strip()


def _split(text: str, wanted: str) -> tuple[float, str]:
    """Return the number at the start of `text`, and the unit after it."""
    tidy = _tidy(text).replace("_", "")
    if re.search(r"\d,\d", tidy):
        raise ValueError("a comma is ambiguous; use a point for decimals and none for thousands")
    match = _QUANTITY.fullmatch(tidy)
    if not match or abs(float(match[1])) > 1e15:
        raise ValueError(f"type {wanted}")
    return float(match[1]), match[2]
