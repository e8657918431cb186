"""The page, as the call sees it: a screen, a speaker, some controls and perhaps a camera.

The server has a process of its own. aiortc handles each packet of each visitor in Python, and in
this process that would take the interpreter's lock from the thin line.
"""

import logging
import math
import queue
import subprocess
import sys
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from backcloth.errors import UserError
from backcloth.settings.model import Settings
from backcloth.web import messages
from backcloth.web.messages import Control, Message
from backcloth.web.pipe import Pipe
from backcloth.web.source import GuestSource
from backcloth.window.view import Pane
from codec_ext.picture import Picture
from protocol.clock import monotonic
from protocol.sound.samples import Samples

_log = logging.getLogger(__name__)

_STATE_INTERVAL_S = 0.2
_MEMORIES_INTERVAL_S = 0.2
_EXIT_WAIT_S = 2.0


class Page:
    """Starts the server. After that, only `close` ever waits for it."""

    def __init__(self, settings: Settings, receives: bool, guest: GuestSource | None) -> None:
        assert settings.web
        self.on_guest_sound: Callable[[Samples], None] = lambda samples: None
        self._guest = guest
        self._controls: deque[Control] = deque(maxlen=Control.BACKLOG)
        self._started: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._serving = self._inspecting = False
        self._state_at = self._memories_at = -math.inf
        self._background: Picture | None = None
        self._process = subprocess.Popen(
            [sys.executable, "-m", "backcloth.web.server"],
            cwd=Path(__file__).parents[2],  # where no file of the user's can shadow our packages
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is the call's business
        )
        assert self._process.stdin and self._process.stdout
        self._pipe = Pipe(self._process.stdout, self._process.stdin, self._on_message)
        certificate, key = (
            path and path.absolute() for path in (settings.web_cert, settings.web_key)
        )
        self._pipe.send(
            messages.Config(settings.web, certificate, key, receives, bool(guest), settings.size)
        )
        started = self._started.get()
        if isinstance(started, messages.Refused):
            self.close()
            raise UserError(started.reason)
        assert isinstance(started, messages.Listening)
        self.link, self.fingerprint = started.link, started.fingerprint

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def wants(self, pane: Pane) -> bool:
        """Whether it is worth fetching the background memory and the block map now."""
        return self._inspecting and monotonic() - self._memories_at >= _MEMORIES_INTERVAL_S

    def show(self, pane: Pane, array: NDArray[np.uint8] | None) -> None:
        """Show an array, which the caller must leave unchanged from now on. None clears."""
        if pane is Pane.RECEIVED:
            self._pipe.send(messages.FarPicture(array))
        elif pane is Pane.SOURCE and not self._guest:  # the server has the guest's own
            self._pipe.send(messages.NearPicture(array))
        elif pane is Pane.BACKGROUND:
            self._background = array
        elif pane is Pane.ORIGINS and array is not None and self.wants(pane):
            self._memories_at = monotonic()
            self._pipe.send(messages.Memories(self._background, array))

    def play(self, samples: Samples, heard_at: float) -> None:
        """Take the next 20 ms of the far end's sound. Any thread may call this."""
        self._pipe.send(messages.FarSound(samples, heard_at))

    def update(self, state: dict[str, Any]) -> None:
        """Give the state of the call, as often as is convenient."""
        if monotonic() - self._state_at >= _STATE_INTERVAL_S:
            self._state_at = monotonic()
            self._pipe.send(messages.State(state))

    def controls(self) -> list[Control]:
        """Return what visitors have pressed and moved since the last call."""
        return [self._controls.popleft() for _ in range(len(self._controls))]

    def close(self) -> None:
        self._serving = False
        self._pipe.close()
        try:
            self._process.wait(_EXIT_WAIT_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._pipe.join()

    def _on_message(self, message: Message | None) -> None:
        match message:
            case messages.GuestPicture(picture) if self._guest:
                self._guest.put(picture)
            case messages.GuestSound(samples):
                self.on_guest_sound(samples)
            case Control():
                self._controls.append(message)
            case messages.Inspecting(on):
                self._inspecting = on
            case messages.Listening() | messages.Refused():
                self._serving = isinstance(message, messages.Listening)
                self._started.put(message)
            case None if self._serving:
                _log.warning("the page's server has stopped; the call goes on without it")
                self._inspecting = False
                self._on_message(messages.GuestPicture(None))
            case None:
                self._started.put(messages.Refused("the page's server did not start"))
