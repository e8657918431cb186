"""The one error that bytes from the line may cause."""


class StreamError(ValueError):
    """Coded bytes are damaged, cut short, out of order or of another version."""
