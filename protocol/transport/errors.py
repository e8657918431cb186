"""What can go wrong before a call. The text of each error is meant for the user."""


class NetworkError(Exception):
    """Trying again would not help."""


class UnreachableError(NetworkError):
    """A name, a server or the line cannot be had now, and perhaps can later."""


class BusyError(UnreachableError):
    """The other end is in another call."""


class PortInUseError(NetworkError):
    """Another program listens there."""
