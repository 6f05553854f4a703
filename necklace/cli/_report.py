"""The command that makes a report of a stored result."""

from pathlib import Path

import click

from . import _options


@click.command()
@click.argument("folder", type=click.Path(path_type=Path), metavar="DIR")
@click.option(
    "--out", type=click.Path(path_type=Path), metavar="FILE", help="[default: DIR/report.html]"
)
@click.option(
    "--sheets",
    type=click.IntRange(0),
    metavar="N",
    help="Sheets for the N best candidates.  [default: every necklace of a find, 20 of a survey]",
)
@_options.overwrite_option
def report(folder: Path, out: Path | None, sheets: int | None, overwrite: bool) -> None:
    """Write one HTML file for exploring a stored find, survey or ensemble."""
    from ..report import write_report

    path = out or folder / "report.html"
    click.echo(
        f"Wrote {write_report(folder, path, sheets=sheets, overwrite=overwrite, progress=True)}"
    )
