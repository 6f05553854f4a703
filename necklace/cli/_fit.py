"""The command that fits a measured spectrum."""

import warnings
from pathlib import Path
from typing import Any

import click

from .._errors import AccuracyWarning
from ._reading import spectrum_reading_options

_TABLE, _PICTURE = "peaks.csv", "fit.png"


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--out",
    required=True,
    type=click.Path(path_type=Path),
    metavar="DIR",
    help=f"The folder for {_TABLE} and {_PICTURE}.",
)
@click.option("--overwrite", is_flag=True, help="Replace earlier results in that folder.")
@click.option(
    "--max-peaks",
    type=click.IntRange(min=1),
    default=30,
    show_default=True,
    metavar="N",
    help="Stop the search at this many resonances.",
)
@spectrum_reading_options
def fit(file: Path, out: Path, overwrite: bool, max_peaks: int, **reading: Any) -> None:
    """Fit single and coupled resonances to a measured spectrum.

    FILE is a text table of energy (or frequency, or wavelength) and transmission. Results are in
    its own units. A spectrum alone gives candidates for necklaces, not proof.
    """
    from ..files import (
        checked_path,
        prepare_folder,
        read_table,
        spectrum_of,
        write_csv,
        write_figure,
    )
    from ..fitting import _spectrum_fit

    layout = {name: reading.pop(name) for name in ("separator", "encoding", "skip_rows")}
    spectrum = spectrum_of(read_table(checked_path(file), **layout), **reading)
    folder = prepare_folder(out, (_TABLE, _PICTURE), overwrite)
    if any(
        (folder / name).exists() and file.samefile(folder / name) for name in (_TABLE, _PICTURE)
    ):
        raise click.UsageError(f"the results would replace {file} itself; choose another --out")
    with warnings.catch_warnings():
        # The summary repeats the fit's warnings, and a label's missing glyph harms no result.
        warnings.simplefilter("ignore", AccuracyWarning)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        result = _spectrum_fit.fit(spectrum.energy, spectrum.transmission, max_peaks=max_peaks)
        write_csv(result.table, folder / _TABLE)
        write_figure(result.plot(*spectrum.labels), folder / _PICTURE)
    if spectrum.gaps:
        click.echo(f"Rows left out for a missing value: {spectrum.gaps}.")
    click.echo(result.summary())
    click.echo(f"Wrote {folder / _TABLE} and {folder / _PICTURE}")
