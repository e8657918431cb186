"""The bottleneck that --capacity, --trace, --queue and --competing describe."""

import codecs
from pathlib import Path
from typing import Any

from backcloth.errors import UserError
from protocol.emulator.bottleneck import Bottleneck

_MAX_TRACE_BYTES = 64 << 20
_MAX_TRACE_MS = 10**10


def take_bottleneck(values: dict[str, Any]) -> Bottleneck | None:
    """Remove the four flags from `values`, and return what they ask for."""
    rate_bps, trace, queue_s, competing = (
        values.pop(name, None) for name in ("capacity", "trace", "queue", "competing")
    )
    if rate_bps and trace:
        raise UserError("give either --capacity or --trace, not both")
    if trace:
        return Bottleneck(trace_s=trace, queue_s=queue_s, competing=competing or 0)
    if rate_bps:
        return Bottleneck(rate_bps, queue_s=queue_s, competing=competing or 0)
    if queue_s is not None or competing:
        flag = "--competing" if competing else "--queue"
        raise UserError(f"{flag} describes a bottleneck; add --capacity RATE or --trace FILE")
    return None


def read_trace(path: Path) -> tuple[float, ...]:
    """Return the times in a file of mahimahi's format, or raise ValueError."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_TRACE_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read it: {error.strerror}") from None
    if len(data) > _MAX_TRACE_BYTES:
        raise ValueError("it is too large to be a trace")
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell writes
    times_ms = [0]
    text = data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    for number, line in enumerate(map(str.strip, text.splitlines()), start=1):
        if not line:
            continue
        if not (line.isdecimal() and len(line) < 12 and int(line) < _MAX_TRACE_MS):
            raise ValueError(f"line {number} is {line[:20]!r}, not a whole number of milliseconds")
        if int(line) < times_ms[-1]:
            raise ValueError(f"the time in line {number} is earlier than the one before it")
        times_ms.append(int(line))
    if not times_ms[-1]:
        raise ValueError("a trace needs a time above 0: one for each packet, in milliseconds")
    return tuple(time_ms / 1000 for time_ms in times_ms[1:])
