"""The grammar of the command line, and its help. Loads nothing heavy."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NoReturn

from backcloth.errors import UserError, nearest
from backcloth.settings.options import ALL, GROUPS, OPTIONS, Option


@dataclass(frozen=True, slots=True)
class _Command:
    summary: str
    examples: tuple[str, ...]


COMMANDS = {
    "demo": _Command(
        "both ends on this machine, side by side in a window",
        ("demo", "demo --source scene --rate 64k", "demo --source talk.mp4 --loss 5% --burst 4"),
    ),
    "receive": _Command(
        "wait for a sender, and print the command for it",
        ("receive", "receive --listen :7000 --once --record call.mp4"),
    ),
    "send": _Command(
        "send to a machine that runs 'receive'",
        ("send 192.0.2.7 --code CODE", "send 192.0.2.7:7000 --code CODE --config 64k"),
    ),
    "call": _Command(
        "talk in both directions; with no host, wait for the other end",
        ("call", "call 192.0.2.7 --code CODE --rate auto"),
    ),
    "simulate": _Command(
        "both ends and the line on a virtual clock, repeatably",
        (
            "simulate --source talk.mp4 --rate 128k --record shown.mp4",
            "simulate --loss 5% --outage 4s+2s --report report.html",
            "simulate --sweep loss=0,5%,10%,20%",
        ),
    ),
    "presets": _Command("list the presets, or print one", ("presets", "presets satellite")),
    "devices": _Command("list cameras, microphones and speakers", ("devices",)),
}

_Formatter = partial(argparse.RawDescriptionHelpFormatter, max_help_position=26)


class UsageError(UserError):
    """The command line itself is wrong."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see '{self.prog} --help'")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib import metadata  # slow to load

        try:
            print("backcloth", metadata.version("backcloth"))
        except metadata.PackageNotFoundError:
            print("backcloth, run from a checkout that is not installed")
        parser.exit()


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    """Return `command`, and a list of texts for each flag that was given."""
    if words and not words[0].startswith("-") and words[0] not in COMMANDS:
        guess = nearest(words[0], COMMANDS)
        raise UsageError(f"there is no command {words[0]!r}; did you mean {guess!r}?")
    if words and words[0].removeprefix("--").partition("=")[0] in (*OPTIONS, "config"):
        raise UsageError(f"name a command before the flags: {', '.join(COMMANDS)}")
    arguments, unknown = _parser().parse_known_args(words or ["--help"])
    if unknown:
        raise UsageError(_explain(unknown[0], arguments.command))
    if arguments.command == "call" and arguments.peer and arguments.listen:
        raise UsageError("give either a host to call or --listen to wait, not both")
    return arguments


def _explain(word: str, command: str) -> str:
    flag = word.partition("=")[0]
    name = flag.lstrip("-")
    if command not in ALL:
        return f"'{command}' does not take {flag}"
    if not word.startswith("-"):
        return f"unexpected {word!r}; a file goes after --source, and a value with spaces in quotes"
    if name in OPTIONS and command not in OPTIONS[name].commands:
        return f"--{name} is not for '{command}', but for {', '.join(OPTIONS[name].commands)}"
    known = [option.name for option in OPTIONS.values() if command in option.commands]
    return f"there is no flag {flag}; did you mean --{nearest(name, [*known, 'config'])}?"


def _parser() -> _Parser:
    firsts = [COMMANDS[name].examples[0] for name in ("demo", "receive", "send", "simulate")]
    parser = _Parser(
        prog="backcloth",
        description="Live video over a line of fixed, small capacity.",
        epilog=_examples(firsts) + "\n\n'backcloth COMMAND --help' lists a command's flags.",
        formatter_class=_Formatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(
        title="commands", dest="command", metavar="COMMAND", required=True
    )
    for name, command in COMMANDS.items():
        operand = {"send": " HOST[:PORT]", "call": " [HOST[:PORT]]"}.get(name, "")
        subparser = commands.add_parser(
            name,
            help=command.summary,
            usage=f"%(prog)s{operand} [flags]" if name in ALL else None,
            description=f"{command.summary[0].upper()}{command.summary[1:]}.",
            epilog=_examples(command.examples),
            formatter_class=_Formatter,
            allow_abbrev=False,
        )
        _add_arguments(subparser, name)
    return parser


def _add_arguments(parser: argparse.ArgumentParser, command: str) -> None:
    if command == "presets":
        parser.add_argument("name", nargs="?", metavar="NAME", help="the preset to print")
    if command in ("send", "call"):
        count = "?" if command == "call" else None
        parser.add_argument("peer", nargs=count, metavar="HOST[:PORT]", help="the end that waits")
    if command in ALL:
        text = "a preset or a TOML file; may be repeated; flags win"
        parser.add_argument("--config", action="append", default=[], metavar="NAME", help=text)
    for title, options in GROUPS.items():
        group = parser.add_argument_group(title)
        for option in options:
            if command in option.commands:
                _add_flag(group, option)


def _add_flag(group: "argparse._ArgumentGroup", option: Option) -> None:
    flag, text = f"--{option.name}", option.help.replace("%", "%%")
    if option.metavar is None:
        group.add_argument(flag, dest=option.name, action="append_const", const="true", help=text)
    else:
        group.add_argument(
            flag,
            dest=option.name,
            action="append",
            nargs="?" if option.bare else None,
            const=option.bare,
            metavar=option.metavar,
            help=text,
        )


def _examples(examples: Sequence[str]) -> str:
    return "examples:" + "".join(f"\n  backcloth {example}" for example in examples)
