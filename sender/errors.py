"""What can go wrong with a source of pictures."""


class SourceError(Exception):
    """A camera, file or URL gives no pictures. The message is one line for the user."""
