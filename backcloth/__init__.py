"""Backcloth: live video over a line of fixed, small capacity.

The names in `__all__` are the whole public API.
"""

from typing import TYPE_CHECKING

from backcloth.siblings import ALL, load_siblings

if TYPE_CHECKING:
    from backcloth.api import Decoder, Encoder, StreamError
    from backcloth.library.calls import CallError, Receiver, Sender

__all__ = ["CallError", "Decoder", "Encoder", "Receiver", "Sender", "StreamError"]


def __getattr__(name: str) -> object:
    """Load the coders only when they are asked for, so that `backcloth --help` is quick."""
    if name in ("Decoder", "Encoder", "StreamError"):
        load_siblings("codec_ext", "sender")
        from backcloth import api

        return getattr(api, name)
    if name in __all__:
        load_siblings(*ALL)
        from backcloth.library import calls

        return getattr(calls, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
