"""The error for all that a user can put right."""

from collections.abc import Iterable
from difflib import SequenceMatcher

# Exit statuses
FAILED = 1
MISUSED = 2
INTERRUPTED = 130  # as a shell reports Ctrl-C


class UserError(Exception):
    """Its message is one line that names the cause. The command prints it and fails."""


def nearest(word: str, known: Iterable[str]) -> str:
    """Return the known word that `word` is most likely a slip for."""
    return max(known, key=lambda each: SequenceMatcher(None, word.lower(), each).ratio())
