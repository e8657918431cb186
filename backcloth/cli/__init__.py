"""The command line."""

from backcloth.cli.command_line import main

__all__ = ["main"]
