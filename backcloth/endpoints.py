"""The parts of a run as its settings describe them: source, station and recorder."""

import logging
from contextlib import AbstractContextManager, nullcontext

from backcloth.core.station import Setup
from backcloth.settings.model import Settings
from codec_ext.format import load_coder
from receiver.recording import Recorder
from sender.errors import SourceError
from sender.sources.camera import CameraSource, NoSuchCamera, camera_size, names_camera
from sender.sources.file import FileSource
from sender.sources.location import is_pipe
from sender.sources.scene.source import SceneSource
from sender.sources.source import Source
from sender.sources.streams.opening import names_stream, open_stream

_log = logging.getLogger(__name__)

SCENE = "scene"


def source_for(settings: Settings) -> Source:
    """Open the source. If none is named it is the likeliest camera, or failing that the scene."""
    name, fps, duration_s = settings.source, settings.fps, settings.duration_s
    if name is None:
        try:
            # A call waits for a camera that is busy. A demo should show something at once.
            return _camera(None, settings, waits=settings.command != "demo")
        except SourceError as error:
            reason = "no camera was found" if isinstance(error, NoSuchCamera) else error
            _log.warning("%s; using the built-in scene", reason)
    if name is None or name.lower() == SCENE:
        return SceneSource(settings.size, fps, duration_s)
    if names_camera(name):
        return _camera(name, settings, waits=True)
    simulates = settings.command == "simulate"  # which takes all of a pipe, by its timestamps
    if names_stream(name) and not (simulates and is_pipe(name)):
        return open_stream(name, settings.size, fps, duration_s, settings.audio, not simulates)
    return FileSource(name, settings.size, fps, duration_s, sound=settings.audio)


def setup_for(settings: Settings, fps: float) -> Setup:
    """Return what a station needs to know, for a source with this frame rate."""
    options = dict(settings.coder_options)
    # People look at faces. A simulation is judged by PSNR, which favours nothing.
    if settings.command != "simulate" and "favour_faces" in load_coder(settings.coder).OPTIONS:
        options.setdefault("favour_faces", True)
    return Setup(
        settings.rate_bps,
        auto_rate=settings.auto_rate,
        max_delay_s=settings.max_delay_s,
        fps=fps,
        coder=settings.coder,
        options=options,
        threads=settings.threads,
        faults=settings.faults,
    )


def recorder_for(settings: Settings) -> AbstractContextManager[Recorder | None]:
    """Return the recorder of a live call."""
    if settings.record is None:
        return nullcontext()
    return Recorder(settings.record, sound=settings.audio)


def _camera(name: str | None, settings: Settings, waits: bool) -> Source:
    size = settings.size or camera_size(settings.rate_bps)
    return CameraSource(name, size, settings.fps, settings.duration_s, waits)
