"""What kind of place a `--source` names, and how to show it without its secrets."""

import os
import re
import stat
from pathlib import Path

_STANDARD_INPUT = ("-", "pipe:", "pipe:0")
_SCHEME = re.compile(r"([a-z][a-z0-9+.-]+)://", re.IGNORECASE)
# People paste passwords unescaped, and some cameras take theirs as a parameter in the path.
_AFTER_SCHEME = re.compile(r"(?:[^/]*@)?(?:[^=]*@)?(?P<place>[^?#;&=]*)")
_HOST = re.compile(r"(\[[^]]*\]|[^:/]*)(:\d*)?(/|$)")


def scheme_of(location: str) -> str:
    """Return a URL's scheme in lower case, or nothing for a name that is not a URL."""
    url = _SCHEME.match(location)
    return url[1].lower() if url else ""


def is_url(location: str) -> bool:
    return bool(scheme_of(location))


def is_standard_input(location: str) -> bool:
    return location in _STANDARD_INPUT


def is_pipe(location: str) -> bool:
    """Say whether this is something local that can be read only once."""
    try:
        mode = (os.fstat(0) if is_standard_input(location) else Path(location).stat()).st_mode
    except OSError:  # opening it will name the cause
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)


def is_on_disk(location: str) -> bool:
    return not (is_url(location) or is_standard_input(location)) and Path(location).is_file()


def is_playlist(location: str) -> bool:
    return ".m3u8" in location.lower()


def is_session_description(location: str) -> bool:
    """Say whether this is an SDP file, which says where live RTP arrives."""
    return location.lower().endswith(".sdp") and is_on_disk(location)


def display_name(location: str) -> str:
    """Return `location` without the password or token that a URL may hold."""
    if is_standard_input(location):
        return "standard input"
    scheme = _SCHEME.match(location)
    rest = scheme and _AFTER_SCHEME.match(location, scheme.end())
    if not (scheme and rest):
        return location
    return scheme[0] + (rest["place"] if _HOST.match(rest["place"]) else "...")


def without_secrets(text: str) -> str:
    """Return a message with each URL in it as `display_name` has it."""
    url = _SCHEME.pattern + r"(\S*[^\s:,;'\")])?"
    return re.sub(url, lambda found: display_name(found[0]), text, flags=re.IGNORECASE)
