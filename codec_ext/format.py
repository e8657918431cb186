"""Which coder, size and options a stream has."""

import importlib
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self, cast

from codec_ext.coder import Coder, FrameDecoder, Option, OptionValue
from codec_ext.errors import StreamError
from codec_ext.picture import check_size

WIRE_VERSION = 2  # of all coded bytes and messages; the ends compare it when they pair
CODERS = ("hybrid", "classic", "dpcm", "adrc", "pyramid")

_HEAD = struct.Struct(">BBHH")  # version, coder, width, height; then a byte for each option


def load_coder(name: str) -> Coder:
    """Return the package of the coder with this name."""
    if name not in CODERS:
        raise ValueError(f"there is no coder {name!r}; choose from {', '.join(CODERS)}")
    return cast(Coder, importlib.import_module(f"codec_ext.{name}"))


def complete_options(coder: str, given: Mapping[str, OptionValue]) -> dict[str, OptionValue]:
    """Return `given` with the coder's defaults added; ValueError names what is wrong in it."""
    known = load_coder(coder).OPTIONS
    for name, value in given.items():
        if name not in known:
            raise ValueError(f"the {coder} coder has no option {name!r}; it has {', '.join(known)}")
        option = known[name]
        if type(value) is not type(option.default) or value not in option.choices:
            raise ValueError(f"{coder}.{name} must be {_describe(option)}, not {value!r}")
    return {name: given.get(name, option.default) for name, option in known.items()}


def _describe(option: Option) -> str:
    if isinstance(option.choices, range):
        return f"a whole number from {option.choices[0]} to {option.choices[-1]}"
    return " or ".join(str(choice).lower() for choice in option.choices)


@dataclass(frozen=True)
class Format:
    """All that a receiver needs to build its decoder. Options left out get their defaults."""

    coder: str
    width: int
    height: int
    options: Mapping[str, OptionValue]

    def __post_init__(self) -> None:
        check_size(self.width, self.height)
        object.__setattr__(self, "options", complete_options(self.coder, self.options))

    def make_decoder(self, own_options: Mapping[str, OptionValue]) -> FrameDecoder:
        """Of the receiver's `own_options`, only those that it may set take effect."""
        coder, options = load_coder(self.coder), dict(self.options)
        for name, option in coder.OPTIONS.items():
            if option.receiver_may_set and name in own_options:
                options[name] = own_options[name]
        return coder.make_decoder(self.width, self.height, options)

    def pack(self) -> bytes:
        known = load_coder(self.coder).OPTIONS
        head = _HEAD.pack(WIRE_VERSION, CODERS.index(self.coder), self.width, self.height)
        return head + bytes(known[name].choices.index(self.options[name]) for name in known)

    @classmethod
    def unpack(cls, data: bytes) -> tuple[Self, bytes]:
        """Return the format at the start of `data`, and the bytes after it."""
        try:
            version, number, width, height = _HEAD.unpack_from(data)
            if version != WIRE_VERSION:
                raise ValueError(f"it has wire version {version}, and this end has {WIRE_VERSION}")
            known = load_coder(CODERS[number]).OPTIONS
            options = {
                name: option.choices[data[at]]
                for at, (name, option) in enumerate(known.items(), start=_HEAD.size)
            }
            return cls(CODERS[number], width, height, options), data[_HEAD.size + len(known) :]
        except (struct.error, IndexError):
            raise StreamError(
                "the stream's format is cut short or names an unknown choice"
            ) from None
        except ValueError as error:
            raise StreamError(f"the stream's format cannot be used: {error}") from None
