"""The error of `Sender` and `Receiver`."""


class CallError(ConnectionError):
    """A call cannot be held, and trying again would not help. The message names the cause."""
