"""`backcloth simulate`: a whole call on a virtual clock, with its recording, figures and report."""

import logging
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

from backcloth.cli.progress import Progress
from backcloth.cli.summary import summary_text
from backcloth.core.simulation import Simulation
from backcloth.endpoints import SCENE, setup_for, source_for
from backcloth.errors import INTERRUPTED, UserError
from backcloth.live.interrupts import Interrupts
from backcloth.report.page import render
from backcloth.report.sweep import faults_to_try, sweep_text
from backcloth.report.trace import Run, Trace
from backcloth.settings import units
from backcloth.settings.model import Settings
from backcloth.settings.output_files import write_stats, write_text
from backcloth.sound.track import SoundTrack
from codec_ext.picture import Picture
from protocol.sound.samples import TimedSound
from receiver.recording import Recorder
from sender.sources.location import display_name, is_pipe
from sender.sources.source import Frame, Sound, Source

_log = logging.getLogger(__name__)

_ENDLESS_SOURCE_S = 10.0  # how much of the scene or a camera is taken, without --duration


def run(settings: Settings) -> int:
    if settings.sweep and settings.record:
        raise UserError("--record takes one run, and --sweep makes several; leave one of them out")
    name = settings.source or SCENE
    if settings.sweep and is_pipe(name):
        raise UserError(
            f"--sweep reads its source more than once, and {display_name(name)} is a pipe"
        )
    runs: list[Run] = []
    with Interrupts() as interrupts:
        for faults in faults_to_try(settings):
            if runs and interrupts.arrived:
                break
            one = replace(settings, source=name, faults=faults)
            with source_for(one) as source:
                if source.live or name.lower() == SCENE:
                    source.limit(settings.duration_s or _ENDLESS_SOURCE_S)
                runs.append(_simulate(one, source, interrupts, len(runs)))
        try:
            _print_results(settings, source, runs)
        finally:  # a closed pipe must not cost the files
            if settings.stats:
                write_stats(settings.stats, _statistics(settings, runs))
            if settings.report:
                write_text(settings.report, render(settings, source.name, runs))
    return INTERRUPTED if interrupts.arrived else 0


def _simulate(settings: Settings, source: Source, interrupts: Interrupts, number: int) -> Run:
    simulation = Simulation(setup_for(settings, source.fps), inspect=bool(settings.report))
    sweep, trace = settings.sweep, Trace()
    title = f"{sweep.fault} {sweep.labels[number]}" if sweep else "simulating"
    with _recorder(settings, source) as recorder, Progress(title, source.length_s) as progress:
        sound = _SimulatedSound(simulation, recorder) if source.has_sound else None

        def pictures() -> Iterator[tuple[Picture, float]]:
            for item in source:
                if isinstance(item, Frame):
                    yield item.picture, item.time_s
                    if interrupts.arrived:
                        return
                elif sound:
                    sound.send(item)

        for result in simulation.run(pictures()):
            trace.add(result)
            progress.update(result.time_s)
            if recorder:
                recorder.add_picture(result.picture, result.time_s)
        if sound:
            sound.finish()
    return trace.finish(settings.faults, simulation.statistics())


class _SimulatedSound:
    """A file's sound takes its part of the line, as it would in a real call."""

    def __init__(self, simulation: Simulation, recorder: Recorder | None) -> None:
        self._simulation, self._recorder = simulation, recorder
        self._speaking = SoundTrack(simulation.sender)
        self._hearing = SoundTrack(simulation.receiver)
        simulation.on_output = lambda output, now: self._record(self._hearing.receive(output, now))

    def send(self, sound: Sound) -> None:
        action = partial(self._speaking.send, sound.samples, sound.time_s)
        self._simulation.schedule(sound.time_s, action)

    def finish(self) -> None:
        self._record(self._hearing.finish())

    def _record(self, heard: list[TimedSound]) -> None:
        if self._recorder:
            for samples, time_s in heard:
                self._recorder.add_sound(samples, time_s)


def _recorder(settings: Settings, source: Source) -> Recorder | nullcontext[None]:
    if settings.record is None:
        return nullcontext()
    return Recorder(
        settings.record,
        sound=source.has_sound,
        exact=True,
        fps=source.fps,
        pixel_aspect=source.pixel_aspect,
    )


def _print_results(settings: Settings, source: Source, runs: list[Run]) -> None:
    end_s, faults = runs[0].end_s, settings.faults
    if any(at_s >= end_s for at_s in (*faults.upsets, *(each.start_s for each in faults.outages))):
        _log.warning("a fault was set for after the end, %.1f s; --duration loops a file", end_s)
    rate = "auto" if settings.auto_rate else units.format_rate(settings.rate_bps)
    print(
        f"{source.name}: {source.width}x{source.height} at {source.fps:.4g} fps"
        f"{' with sound' * source.has_sound}, {end_s:.1f} s; {settings.coder} coder, rate {rate}"
    )
    print(sweep_text(settings.sweep, runs) if settings.sweep else summary_text(runs[0]))


def _statistics(settings: Settings, runs: list[Run]) -> dict[str, Any]:
    figures = [{**run.statistics, "psnr_db": round(run.psnr_db, 3)} for run in runs]
    if settings.sweep is None:
        return figures[0]
    points = zip(settings.sweep.values, figures, strict=False)
    return {"sweep": settings.sweep.fault, "runs": [{"value": at, **each} for at, each in points]}
