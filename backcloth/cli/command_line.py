"""The `backcloth` command. All but the argument parser is loaded late, to keep `--help` quick."""

import argparse
import contextlib
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence

from backcloth.cli.arguments import UsageError, parse_arguments
from backcloth.errors import FAILED, INTERRUPTED, MISUSED, UserError
from backcloth.settings.options import LIVE, OPTIONS
from backcloth.standard_streams import fill_closed_streams, never_waiting
from sender.sources.location import without_secrets


def main(words: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    fill_closed_streams()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a file's name may not fit the terminal's code
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    with contextlib.ExitStack() as streams:
        try:
            arguments = parse_arguments(sys.argv[1:] if words is None else words)
            if arguments.command in LIVE:
                streams.enter_context(never_waiting())
            return _run(arguments)
        except UserError as error:
            print("backcloth:", *without_secrets(str(error)).splitlines(), file=sys.stderr)
            return MISUSED if isinstance(error, UsageError) else FAILED
        except KeyboardInterrupt:
            return INTERRUPTED
        except BrokenPipeError:  # as after `| head`; Python's own last flush must not fail again
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return FAILED


def _run(arguments: argparse.Namespace) -> int:
    from backcloth.settings.files import Entry, read_config
    from backcloth.settings.model import make_settings
    from backcloth.settings.output_files import check_outputs
    from receiver.errors import RecordingError
    from sender.errors import SourceError

    logging.basicConfig(format="backcloth: %(message)s")
    command, given = arguments.command, vars(arguments)
    if command == "presets":
        from backcloth.cli.commands.presets import show

        return show(arguments.name)
    configs = given.get("config", [])
    entries = [entry for name in configs for entry in read_config(name, command)]
    entries += [Entry(name, tuple(given[name])) for name in OPTIONS if given.get(name)]
    settings = make_settings(command, entries, given.get("peer"))
    check_outputs(settings, configs)
    if given.get("burst") and not (settings.faults.loss or settings.sweep or command == "demo"):
        logging.warning("--burst only groups the losses of --loss, and there is none")
    try:
        return int(importlib.import_module(f"backcloth.cli.commands.{command}").run(settings))
    except (SourceError, RecordingError) as error:
        raise UserError(error) from None
