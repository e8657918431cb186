"""Settings files and presets: TOML with the flags' names as keys."""

import codecs
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

from backcloth.errors import UserError, nearest
from backcloth.settings.options import EMULATING, OPTIONS
from codec_ext.format import CODERS

# A preset describes its kind of line in this table. A real call over such a line has the
# faults already, and must not get them a second time.
_SIMULATED_TABLE = "simulated"
_MAX_BYTES = 1 << 20
_MARKS = {  # UTF-32 first, since its little-endian mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BACKSLASH_HINT = "write a path with backslashes in 'single quotes'"


@dataclass(frozen=True, slots=True)
class Entry:
    """An option as the user gave it. An option of a coder is named CODER.KEY."""

    name: str
    texts: tuple[str, ...]  # one, unless the option repeats
    file: str | None = None  # None for a flag

    def error(self, text: str | None, problem: object) -> UserError:
        """Return an error that shows where this was written. A secret's `text` is None."""
        if self.file is None:
            place = f"--{self.name}" if self.name in OPTIONS else f"--set {self.name}"
            joint = " " if self.name in OPTIONS else "="
        else:
            place, joint = f"{self.file}: {self.name}", " = "
        return UserError(f"{place}{'' if text is None else joint + (text or repr(''))}: {problem}")


def presets() -> dict[str, str]:
    """Return the text of each preset, by name."""
    files = sorted(resources.files("configs").iterdir(), key=lambda file: file.name)
    return {
        file.name.removesuffix(".toml"): file.read_text("utf-8")
        for file in files
        if file.name.endswith(".toml")
    }


def read_config(name: str, command: str) -> list[Entry]:
    """Return what a preset or a TOML file says to this command."""
    text = presets().get(name.lower())
    table = _parse(_read_file(name) if text is None else text, name)
    simulated = table.pop(_SIMULATED_TABLE, {})
    if not isinstance(simulated, dict):
        raise UserError(f"{name}: {_SIMULATED_TABLE} must be a table, [{_SIMULATED_TABLE}]")
    entries, simulated_entries = list(_entries(table, name)), list(_entries(simulated, name))
    return entries + simulated_entries if command in EMULATING else entries


def expand_home(name: str) -> Path:
    try:
        return Path(name).expanduser()
    except RuntimeError:  # no such user: the tilde is a part of the name
        return Path(name)


def _read_file(name: str) -> str:
    try:
        with expand_home(name).open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except FileNotFoundError:
        known = ", ".join(presets())
        raise UserError(f"{name} is neither a file nor a preset; the presets are {known}") from None
    except OSError as error:
        raise UserError(f"cannot read {name}: {error.strerror}") from None
    if len(data) > _MAX_BYTES:
        raise UserError(f"{name} is too large to be a settings file")
    encoding = _encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig":
            raise UserError(f"{name} is not a text file, or is cut off") from error
    # An old code page does no harm in a comment. In a value it is found, and refused, later.
    return data.decode(encoding, errors="replace")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:  # UTF-16 with no mark; TOML starts with an ASCII character
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def _parse(text: str, name: str) -> dict[str, Any]:
    lines = re.split(r"\r\n|\r|\n", text.rstrip("\x1a"))  # DOS ends a file with Ctrl-Z
    try:
        return tomllib.loads("\n".join(lines))
    except RecursionError:
        raise UserError(f"{name} is nested too deeply to be a settings file") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        hint = _hint(lines[int(place[1]) - 1] if place else lines[-1])
        raise UserError(f"{name} is not valid TOML: {error}{hint and '; '}{hint}") from None


def _hint(line: str) -> str:
    """Say how to mend the line that the TOML parser stopped at, if its fault is a usual one."""
    statement = line.partition("#")[0].strip()
    if "\\" in statement:
        return _BACKSLASH_HINT
    if any(unicodedata.category(character) in ("Pi", "Pf") for character in statement):
        return 'use straight quotes, "like these"'
    if "\N{NO-BREAK SPACE}" in line:
        return "the line has a no-break space; use an ordinary one"
    bare = re.fullmatch(r"-*([\w-]+)\s*[=: ]\s*([^\"'\[=\s][^\"']*)", statement)
    if bare and bare[1] != "turn" and bare[2] not in ("true", "false"):  # turn has a password
        return f'write {bare[1]} = "{bare[2]}"'
    return ""


def _entries(table: Mapping[str, Any], file: str) -> Iterator[Entry]:
    for key, value in table.items():
        name = key.strip().lower().replace("_", "-")
        if name in CODERS and isinstance(value, dict):
            for option, choice in value.items():
                yield _entry(f"{name}.{option}", choice, file, repeats=False)
        elif name in OPTIONS and not isinstance(value, dict):
            yield _entry(name, value, file, OPTIONS[name].repeats)
        elif isinstance(value, dict):
            tables = ", ".join(f"[{table}]" for table in (*CODERS, _SIMULATED_TABLE))
            raise UserError(f"{file}: unknown table [{key}]; the tables are {tables}")
        else:
            raise UserError(
                f"{file}: unknown key {key!r}; did you mean {nearest(name, OPTIONS)!r}?"
            )


def _entry(name: str, value: Any, file: str, repeats: bool) -> Entry:
    values = value if repeats and isinstance(value, list) else [value]
    texts = tuple(str(each).lower() if isinstance(each, bool) else str(each) for each in values)
    entry = Entry(name, texts, file)
    if any(isinstance(each, list | dict) for each in values):
        raise entry.error(None, "give one value, not a list or a table")
    if any("\N{REPLACEMENT CHARACTER}" in text for text in texts):
        raise entry.error(None, "the value is not in UTF-8; save the file as UTF-8")
    if any(re.search(r"[\0-\x1f]", text.strip()) for text in texts):  # as in "C:\temp\new.mp4"
        raise entry.error(None, f"the value has a control character; {_BACKSLASH_HINT}")
    return entry
