"""Loads the packages that are installed beside this one, whatever hides them.

Their names are common ones. A user's script is as likely as not to be called `sender.py`, and
Python looks in a script's own folder first.
"""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path

ALL = ("codec_ext", "configs", "protocol", "receiver", "sender")

_HOME = Path(__file__).parents[1]


def load_siblings(*names: str) -> None:
    """Import these top-level packages from our own folder. Raise if a name is already taken."""
    for name in names:
        spec = PathFinder.find_spec(name, [str(_HOME)])
        if not (spec and spec.loader and spec.origin):  # as in a frozen program
            continue
        if name not in sys.modules:
            sys.modules[name] = module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])
        loaded = getattr(sys.modules[name], "__file__", None)
        if loaded is None or Path(loaded).resolve() != Path(spec.origin).resolve():
            raise ImportError(
                f"Backcloth has a package named {name!r}, but {loaded or 'a folder'} has been "
                "imported under that name. Please rename it.",
                name=name,
            )
