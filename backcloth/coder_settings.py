"""The choice of a coder and of its options, from `--set` and from a file's tables."""

from collections.abc import Iterator
from typing import Any

from backcloth import units
from backcloth.config import Entry
from backcloth.errors import nearest
from backcloth.options import OPTIONS
from codec_ext.coder import OptionValue
from codec_ext.format import CODERS, complete_options, load_coder


def known_coder(name: str) -> str:
    if name not in CODERS:
        raise ValueError(
            f"did you mean {nearest(name, CODERS)}? The coders are {', '.join(CODERS)}"
        )
    return name


def split_assignments(entry: Entry) -> Iterator[Entry]:
    """Yield an entry for each KEY=VALUE of a `--set`."""
    for text in entry.texts:
        key, equals, value = text.partition("=")
        if not equals:
            raise entry.error(text, "type KEY=VALUE, such as background=false")
        yield Entry(key.strip(), (value.strip(),), entry.file)


def coder_options(coder: str, entries: list[Entry]) -> dict[str, OptionValue]:
    """Check the options given for any coder, and return those of `coder`."""
    chosen = {}
    for entry in entries:
        owner, _, key = entry.name.rpartition(".")
        try:
            owner, key = known_coder(owner or coder), key.lower().replace("-", "_")
            value = _coder_value(owner, key, entry.texts[0])
        except ValueError as error:
            raise entry.error(entry.texts[0], error) from None
        if owner == coder:
            chosen[key] = value
    return chosen


def _coder_value(coder: str, key: str, text: str) -> OptionValue:
    known = load_coder(coder).OPTIONS
    if key not in known:
        if key.replace("_", "-") in OPTIONS:
            raise ValueError(f"{key} is no option of a coder; in a file, put it above all tables")
        raise ValueError(f"the {coder} coder has no {key!r}; did you mean {nearest(key, known)!r}?")
    parsers = {bool: units.parse_switch, int: units.parse_whole, str: units.parse_word}
    parse: Any = parsers[type(known[key].default)]
    return complete_options(coder, {key: parse(text)})[key]
