"""The choice of a coder and of its options, from `--set` and from a file's tables."""

from collections.abc import Iterator
from typing import Any

from backcloth.errors import nearest
from backcloth.settings import units
from backcloth.settings.files import Entry
from backcloth.settings.options import OPTIONS
from codec_ext.coder import OptionValue
from codec_ext.format import CODERS, complete_options, load_coder

_LAYERED_CODER = "pyramid"  # the only one that leaves a receiver any choice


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
        try:
            owner, key = known_coder(entry.name.rpartition(".")[0] or coder), _key_of(entry)
            value = _coder_value(owner, key, entry.texts[0])
        except ValueError as error:
            raise entry.error(entry.texts[0], error) from None
        if owner == coder:
            chosen[key] = value
    return chosen


def receiver_options(entries: list[Entry]) -> dict[str, OptionValue]:
    """Return what an end that sends nothing may choose. In a file, the rest is for the sender."""
    known = load_coder(_LAYERED_CODER).OPTIONS
    own = [key for key, option in known.items() if option.receiver_may_set]
    for entry in entries:
        if entry.file is None and _key_of(entry) not in own:
            problem = f"the sender chooses that; a receiver takes only {', '.join(own)}"
            raise entry.error(entry.texts[0], problem)
    return coder_options(_LAYERED_CODER, [entry for entry in entries if _key_of(entry) in own])


def _key_of(entry: Entry) -> str:
    return entry.name.rpartition(".")[2].lower().replace("-", "_")


def _coder_value(coder: str, key: str, text: str) -> OptionValue:
    known = load_coder(coder).OPTIONS
    if key not in known:
        if key.replace("_", "-") in OPTIONS:
            raise ValueError(f"{key} is no option of a coder; in a file, put it above all tables")
        raise ValueError(f"the {coder} coder has no {key!r}; did you mean {nearest(key, known)!r}?")
    parsers = {bool: units.parse_switch, int: units.parse_whole, str: units.parse_word}
    parse: Any = parsers[type(known[key].default)]
    return complete_options(coder, {key: parse(text)})[key]
