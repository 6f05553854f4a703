"""Options that settle what a file leaves open. Their keywords are those of the readers."""

from collections.abc import Callable
from typing import Any

import click

Command = Callable[..., Any]

_TEXT_OPTIONS: tuple[Callable[[Any], Any], ...] = (
    click.option(
        "--separator",
        metavar="MARK",
        help="Between columns: comma, semicolon, tab, space or one character.",
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--encoding", metavar="NAME", help="The text's encoding, such as cp1251."),
    click.option(
        "--skip-rows",
        type=click.IntRange(min=0),
        default=0,
        metavar="N",
        help="Lines to ignore at the top of the file.",
    ),
)


def with_options(command: Command, *options: Callable[[Command], Command]) -> Command:
    """Apply option decorators, so that help lists them in this order."""
    for option in reversed(options):
        command = option(command)
    return command


def potential_reading_options(command: Command) -> Command:
    """Add variable, header, index, separator, decimal, encoding and skip_rows to a command."""
    return with_options(
        command,
        click.option("--variable", metavar="NAME", help="The array in a .npz or .mat file."),
        click.option(
            "--header/--no-header", default=None, help="Whether a text matrix has column labels."
        ),
        click.option(
            "--index/--no-index", default=None, help="Whether a text matrix has row labels."
        ),
        *_TEXT_OPTIONS,
    )


def spectrum_reading_options(command: Command) -> Command:
    """Add the two columns, db, separator, decimal, encoding and skip_rows to a command."""
    return with_options(
        command,
        click.option(
            "--energy-column", metavar="COLUMN", help="The axis, by name or by number from 1."
        ),
        click.option(
            "--transmission-column", metavar="COLUMN", help="T, by name or by number from 1."
        ),
        click.option("--db/--no-db", default=None, help="Whether T is in decibels."),
        *_TEXT_OPTIONS,
    )


def take_reading(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the values of ``potential_reading_options`` from ``options``; return those given."""
    flags = potential_reading_options(click.Command(None)).params  # type: ignore[attr-defined]
    values = {flag.name: options.pop(flag.name) for flag in flags}
    values["skip_rows"] = values["skip_rows"] or None
    return {name: value for name, value in values.items() if value is not None}
