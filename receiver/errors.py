"""What can go wrong with a recording."""


class RecordingError(Exception):
    """A recording cannot be started. The message is one line for the user."""
