"""The public classes. They load PyAV only when made, since OpenCV's window must be loaded first."""

import numbers
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Literal, Self

from backcloth.errors import UserError
from backcloth.library.errors import CallError
from backcloth.library.inbox import Inbox
from backcloth.settings.files import Entry
from backcloth.settings.model import Settings, make_settings
from codec_ext.coder import OptionValue
from codec_ext.picture import Picture
from protocol.pairing.code import new_code
from protocol.transport.address import DEFAULT_PORT

if TYPE_CHECKING:
    from backcloth.library.background import Background

__all__ = ["CallError", "Receiver", "Sender"]

_FIRST_WAIT_S = 2.0


class _Party:
    _call: "Background"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._call.stop(raises=kind is None)

    @property
    def connected(self) -> bool:
        """Whether there is a call, and the other end has been heard within two seconds."""
        return self._call.connected


class Sender(_Party):
    """Calls a `Receiver`, or `backcloth receive`, at "HOST[:PORT]", and sends it pictures.

    It returns when the call has begun or after two seconds, and calls again for as long as there
    is no call. The arguments mean what the flags of `backcloth send` do: `rate` is in bits a second
    or "auto", and `max_delay` in seconds. Raises CallError if the call is refused.
    """

    def __init__(
        self,
        address: str,
        code: str,
        rate: float | str = 384_000,
        *,
        fps: float = 30,
        max_delay: float = 0.2,
        coder: str = "hybrid",
        threads: int = 1,
        options: Mapping[str, OptionValue] | None = None,
    ) -> None:
        from backcloth.library.background import Calling
        from backcloth.library.colour import Converter

        _check_texts(address=address, code=code, coder=coder)
        _check_numbers(fps=fps, max_delay=max_delay, threads=threads)
        if not isinstance(rate, str):
            _check_numbers(rate=rate)
        flags = {"code": code, "rate": rate, "fps": fps, "max-delay": f"{max_delay}s"}
        flags |= {"coder": coder, "threads": threads}
        flags |= {f"{coder}.{key}": value for key, value in dict(options or {}).items()}
        self._converter = Converter()
        self._call: Calling = Calling(_settings("send", flags, address))
        self._call.start(_FIRST_WAIT_S)

    def send(self, picture: Picture) -> None:
        """Send a copy of a `uint8` array: BGR (height, width, 3) or I420 (height * 3 // 2, width).

        This never waits. A picture that the line has no room for gives way to the next one.
        """
        self._call.check_open()
        self._call.offer(self._converter.to_i420(picture))

    def close(self) -> None:
        """Give the last picture a moment to arrive, and hang up."""
        self._call.stop()


class Receiver(_Party):
    """Waits at "HOST:PORT" for one caller after another. With no host, on every address.

    `code` is the pairing code, made up if none is given. `address` has the real port where 0 was
    asked for. Raises CallError if it cannot listen there.
    """

    def __init__(self, address: str = f":{DEFAULT_PORT}", code: str | None = None) -> None:
        from backcloth.library.background import Waiting
        from backcloth.library.colour import Converter

        self.code = new_code() if code is None else code
        _check_texts(address=address, code=self.code)
        self._converter = Converter()
        self._inbox = Inbox()
        self._call: Waiting = Waiting(
            _settings("receive", {"listen": address, "code": self.code}), self._inbox
        )
        self._call.start()
        self.address = str(self._call.address)

    def frames(
        self, format: Literal["bgr", "i420"] = "bgr", timeout: float | None = None
    ) -> Iterator[Picture]:
        """Yield the pictures of the present or the next call as new arrays, until it ends.

        A loop that falls behind misses pictures. Raises TimeoutError after `timeout` seconds
        without one.
        """
        if format not in ("bgr", "i420"):
            raise ValueError(f'format must be "bgr" or "i420", not {format!r}')
        if timeout is not None:
            _check_numbers(timeout=timeout)
        self._call.check_open()
        return self._frames(format, timeout)

    def close(self) -> None:
        """Hang up, and free the port. A loop over `frames` in another thread ends."""
        self._call.stop()

    def _frames(self, format: str, timeout_s: float | None) -> Iterator[Picture]:
        for picture in self._inbox.pictures_of_a_call(timeout_s):
            yield self._converter.to_bgr(picture) if format == "bgr" else picture.copy()
        self._call.raise_failure()


def _check_texts(**arguments: object) -> None:
    for name, value in arguments.items():
        if not isinstance(value, str):
            raise TypeError(f"{name} must be a string, not {type(value).__name__}")


def _check_numbers(**arguments: object) -> None:
    for name, value in arguments.items():
        if not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a number, not {value!r}")


def _settings(command: str, flags: Mapping[str, object], peer: str | None = None) -> Settings:
    """Check the arguments as the command line does, so that both have the same limits."""
    entries = [Entry(name, (str(value),)) for name, value in {**flags, "no-audio": True}.items()]
    try:
        return make_settings(command, entries, peer)
    except UserError as error:
        raise ValueError(str(error).removeprefix("--").removeprefix("set ")) from None
