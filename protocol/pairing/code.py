"""The short code that one person reads to the other."""

import re
import secrets
import unicodedata

# Without 0, 1, i, l and o, which look alike. Eight of these hold 39 bits.
_ALPHABET = "23456789abcdefghjkmnpqrstuvwxyz"
_LENGTH = 8


def new_code() -> str:
    """Return a random code such as k7mq-x4tz."""
    letters = "".join(secrets.choice(_ALPHABET) for _ in range(_LENGTH))
    return f"{letters[:4]}-{letters[4:]}"


def is_short(code: str) -> bool:
    """Whether a code is shorter than a generated one."""
    return len(password_of(code)) < _LENGTH


def password_of(code: str) -> bytes:
    """Return the secret in a code. Case, spaces and dashes are no part of it."""
    plain = unicodedata.normalize("NFKC", code).casefold()
    return re.sub(r"[\s\-\u2010-\u2015]", "", plain).encode(errors="backslashreplace")
