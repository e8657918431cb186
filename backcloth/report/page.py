"""The report: one HTML page with no script, that loads nothing else."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib import resources

from backcloth.report.figures import FIGURES, LINE, ending
from backcloth.report.stills import still_row
from backcloth.report.sweep import draw_curve, sweep_rows
from backcloth.report.timeline import draw_timeline
from backcloth.report.trace import Run
from backcloth.settings import units
from backcloth.settings.model import Settings, Sweep
from codec_ext.picture import size_of
from protocol.emulator.faults import Faults

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{name}: Backcloth simulation</title>
<style>{style}</style>
</head>
<body>
<header><p>Backcloth simulation</p><h1>{name}</h1><ul>{conditions}</ul></header>
{body}
<footer>PSNR is (6 Y + U + V) / 8, between each source frame and what was on screen for it.
Times are those of the virtual clock, on which coding takes no time.</footer>
</body>
</html>
"""


def render(settings: Settings, source_name: str, runs: Sequence[Run]) -> str:
    """Return the page for one run, or for the runs of `settings.sweep`."""
    body = _sweep(settings.sweep, runs) if settings.sweep else _single(runs[0])
    return _PAGE.format(
        name=escape(source_name),
        style=resources.files(__package__).joinpath("page.css").read_text("utf-8"),
        conditions="".join(_conditions(settings, runs[0])),
        body="\n".join(body),
    )


def _single(run: Run) -> Iterator[str]:
    cards = [(figure.text(run), figure.name) for figure in FIGURES] + [(ending(run), "at the end")]
    items = "".join(f"<div><dt>{name}</dt><dd>{value}</dd></div>" for value, name in cards)
    yield f"<dl>{items}</dl>"
    yield _section("Over time", _timeline(run))
    stills = {still.result.time_s: still_row(still) for still in run.stills}
    stills[run.worst.result.time_s] = _worst(run)
    yield _section("Stills", "".join(row for _, row in sorted(stills.items())))


def _sweep(sweep: Sweep, runs: Sequence[Run]) -> Iterator[str]:
    curves = "".join(draw_curve(sweep, runs, figure) for figure in FIGURES if figure is not LINE)
    header, *rows = sweep_rows(sweep, runs)
    table = _table_row("th", header) + "".join(_table_row("td", row) for row in rows)
    yield _section(
        f"Sweep over {sweep.fault}",
        f'<div class="curves">{curves}</div><div class="wide"><table>{table}</table></div>',
    )
    details = (
        f"<details><summary>{sweep.fault} {escape(label)}</summary>"
        f"{_timeline(run)}{_worst(run)}</details>"
        for label, run in zip(sweep.labels, runs, strict=False)
    )
    yield _section("Each run", "".join(details))


def _timeline(run: Run) -> str:
    frames = run.spans[0].frames
    note = "Point at a moment for its figures."
    if frames > 1:
        note += f" Each step is {frames} frames: a line is their mean, and a band their range."
    return f'<div class="wide">{draw_timeline(run)}</div><p class="note">{note}</p>'


def _worst(run: Run) -> str:
    return still_row(run.worst, "the worst moment after start-up")


def _conditions(settings: Settings, run: Run) -> Iterator[str]:
    rate = "auto" if settings.auto_rate else units.format_rate(settings.rate_bps)
    options = (f"{key}={str(value).lower()}" for key, value in settings.coder_options.items())
    facts = (
        "{}x{}".format(*size_of(run.worst.result.source)),
        f"{run.whole.frames:,} frames",
        f"rate {rate}",
        f"max-delay {units.format_time(settings.max_delay_s)}",
        " ".join((settings.coder, *options)),
    )
    yield from (f"<li>{escape(fact)}</li>" for fact in facts)
    swept = settings.sweep.fault if settings.sweep else None
    faults = [f"{flag} {value}" for flag, value in _flags(settings.faults) if flag != swept]
    yield from (f'<li class="alarm">{escape(fault)}</li>' for fault in faults)
    yield f"<li>seed {settings.faults.seed}</li>" if faults or swept else "<li>a clean line</li>"


def _flags(faults: Faults) -> Iterator[tuple[str, str]]:
    """Yield the faults that are on, as the command line names them."""
    time, share = units.format_time, units.format_share
    candidates = (
        ("loss", faults.loss, share(faults.loss)),
        ("burst", faults.burst > 1, f"{faults.burst:g}"),
        ("ber", faults.ber, f"{faults.ber:g}"),
        ("delay", faults.delay_s, time(faults.delay_s)),
        ("jitter", faults.jitter_s, time(faults.jitter_s)),
        ("duplicate", faults.duplicate, share(faults.duplicate)),
        ("dead-return", faults.dead_return, ""),
        ("ami", faults.ami, ""),
    )
    yield from ((flag, value) for flag, is_on, value in candidates if is_on)
    if path := faults.bottleneck:
        yield ("trace", "") if path.trace_s else ("capacity", units.format_rate(path.rate_bps))
        yield from [("queue", time(path.queue_s))] if path.queue_s else ()
        yield from [("competing", str(path.competing))] if path.competing else ()
    yield from (("outage", f"{time(at.start_s)}+{time(at.length_s)}") for at in faults.outages)
    yield from (("upset", time(upset_s)) for upset_s in faults.upsets)


def _section(title: str, content: str) -> str:
    return f"<section><h2>{title}</h2>{content}</section>"


def _table_row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
