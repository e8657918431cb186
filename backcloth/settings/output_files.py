"""The files that a run writes: checked before it starts, so that no work or data is lost."""

import json
import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from backcloth.errors import UserError
from backcloth.settings.files import expand_home
from backcloth.settings.model import Settings

_VIDEO_SUFFIXES = (".mp4", ".mkv", ".mov", ".y4m", ".avi", ".webm", ".wmv", ".ts", ".m4v")


def check_outputs(settings: Settings, config_files: Iterable[str] = ()) -> None:
    """Raise UserError for an output that cannot be written, or would replace another file."""
    taken = {expand_home(name): "the settings file" for name in config_files}
    if settings.source is not None:
        taken[Path(settings.source)] = "the source"
    taken = {path: role for path, role in taken.items() if os.path.lexists(path)}
    outputs = {"--record": settings.record, "--stats": settings.stats, "--report": settings.report}
    for flag, path in outputs.items():
        if path is None:
            continue
        try:
            for other, role in taken.items():
                if _same_file(path, other):
                    raise UserError(f"{flag} {path} would overwrite {role}; choose another name")
            if flag != "--record" and path.suffix.lower() in _VIDEO_SUFFIXES:
                raise UserError(f"{flag} {path} names a video; for a recording, use --record")
            _try_writing(path)
        except OSError as error:
            raise UserError(f"{flag} {path} cannot be written: {_cause(path, error)}") from None
        taken[path] = f"the file of {flag}"


def write_stats(path: Path, statistics: Mapping[str, object]) -> None:
    write_text(path, json.dumps(statistics, indent=2, allow_nan=False) + "\n")


def write_text(path: Path, text: str) -> None:
    """Write a whole file or none of it: on a full disk, what was there before stays."""
    try:
        if path.is_file() and os.access(path.resolve().parent, os.W_OK):
            _replace(path.resolve(), text)
        else:
            _create(path, text)
    except OSError as error:
        raise UserError(f"cannot write {path}: {_cause(path, error)}") from None


def _create(path: Path, text: str) -> None:
    new = not os.path.lexists(path)
    try:
        path.write_text(text, "utf-8", errors="replace")
    except OSError:
        if new:
            path.unlink(missing_ok=True)
        raise


def _replace(path: Path, text: str) -> None:
    draft = path.with_name(f".backcloth-{os.getpid()}.part")
    _create(draft, text)
    draft.chmod(path.stat().st_mode)
    draft.replace(path)


def _same_file(path: Path, other: Path) -> bool:
    if path.exists() and other.exists():
        return path.is_file() and path.samefile(other)  # sees through links and folded case
    return os.path.realpath(path) == os.path.realpath(other)


def _try_writing(path: Path) -> None:
    """Raise what writing would raise, and change nothing."""
    try:
        if not path.is_fifo():  # opening one would wait for its reader
            os.close(os.open(path, os.O_WRONLY))
    except FileNotFoundError:
        tempfile.TemporaryFile(dir=path.resolve().parent).close()


def _cause(path: Path, error: OSError) -> str:
    if isinstance(error, FileNotFoundError) and not path.parent.exists():
        return f"the folder {path.parent} does not exist"
    return (error.strerror or str(error)).lower()
