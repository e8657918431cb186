"""The short code that one person reads to the other."""

import re
import secrets
import unicodedata

# Without 0, 1, i, l and o, which look alike. Eight of these hold 39 bits.
_ALPHABET = "23456789abcdefghjkmnpqrstuvwxyz"


def new_code() -> str:
    """Return a random code such as k7mq-x4tz."""
    return "-".join("".join(secrets.choice(_ALPHABET) for _ in range(4)) for _ in range(2))


def password_of(code: str) -> bytes:
    """Return the secret in a code. Case, spaces and dashes are no part of it."""
    plain = unicodedata.normalize("NFKC", code).casefold()
    return re.sub(r"[\s\-\u2010-\u2015]", "", plain).encode(errors="backslashreplace")
