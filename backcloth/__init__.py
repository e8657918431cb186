"""Backcloth: live video over a line of fixed, small capacity.

The names in `__all__` are the whole public API.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from backcloth.api import Decoder, Encoder, StreamError

__all__ = ["Decoder", "Encoder", "StreamError"]


def __getattr__(name: str) -> object:
    """Load the coders only when they are asked for, so that `backcloth --help` is quick."""
    if name in __all__:
        from backcloth import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
