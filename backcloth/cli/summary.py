"""The few lines that `simulate` prints about a run."""

from collections.abc import Mapping

from backcloth.report.figures import LINE, QUALITY, SHOWN, ending
from backcloth.report.trace import Run
from protocol.events import Event


def summary_text(run: Run) -> str:
    statistics = run.statistics
    latency_ms, events = statistics["latency_ms"], statistics["events"]
    faults = {event: events[event] for event in Event if event.is_fault}
    repairs = {event: events[event] for event in Event if not event.is_fault}
    rows = {
        "picture": f"{QUALITY.text(run)} {QUALITY.name}, "
        f"{statistics['background_share']:.0%} from the background memory",
        "frames": f"{statistics['frames_shown']} of {statistics['frames_captured']} shown "
        f"({SHOWN.text(run)}), longest freeze {statistics['longest_freeze_ms']} ms",
        "latency": "median {p50} ms, 95th percentile {p95} ms, most {max} ms".format(**latency_ms)
        if statistics["frames_shown"]
        else "",
        "delay": "median {p50} ms, 95th percentile {p95} ms".format(**statistics["delay_ms"])
        + f" over all frames; {statistics['frozen_share']:.1%} of the time frozen"
        if statistics["frames_shown"]
        else "",
        "line": f"{LINE.text(run)} in use",
        "modes": _counts(statistics["modes"]),
        "faults": _counts(faults),
        "repairs": _counts(repairs),
        "at the end": ending(run),
    }
    return "\n".join(f"  {name:<12}{text}" for name, text in rows.items() if text)


def _counts(counts: Mapping[Event, int] | Mapping[str, int]) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {count}" for name, count in counts.items() if count)
