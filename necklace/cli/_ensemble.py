"""The command that gives the statistics of T over many samples."""

from typing import Any

import click

from ._many import list_option, run_study, study_options
from ._options import AXES

_MOST_ROWS = 40

# The printed estimates, by their columns.
_SHOWN = {
    "mean_transmission": "<T>",
    "mean_log_transmission": "<ln T>",
    "variance_log_transmission": "var ln T",
    "fano_factor": "Fano",
    "localization_length": "loc. length",
}


@click.command()
@list_option("--energy", click.FLOAT, "E,...", "In units of the hopping; for several, 0.5,1.")
@list_option("--wavelength", click.FLOAT, "L,...", "For light, in place of the energy.")
@list_option("--frequency", click.FLOAT, "F,...", "For vibrations, in place of the energy.")
@study_options
def ensemble(**options: Any) -> None:
    """Give the statistics of T over seeds, and the localization length. Run it again to resume."""
    given = {axis: values for axis in AXES if (values := options.pop(axis))}
    if len(given) != 1:
        raise click.UsageError("give one of --energy, --wavelength and --frequency")
    [(axis, values)], out = given.items(), options["out"]

    def transport() -> Any:
        from ..surveys import Transport

        return Transport.checked(values, axis)

    result, computed = run_study(transport, options)
    from ..files import printable
    from ..surveys import few_samples

    table = result.table
    click.echo(_shown(table, axis))
    count = (table["samples"].sum() + table["failed"].sum()) // len(result.energies)
    if earlier := count - computed:
        click.echo(f"Computed {computed} now; {earlier} were in the folder already.")
    if message := few_samples(result):
        click.echo(f"Warning: {message}", err=True)
    elif notes := [note for note in table["note"] if note]:
        click.echo(f"{len(notes)} rows have a note in ensemble.csv. The first: {notes[0]}")
    click.echo(f"Wrote report.html, ensemble.csv and samples.csv in {printable(out)}")
    if not table["samples"].any():
        raise click.ClickException("every sample failed")


def _shown(table: Any, axis: str) -> str:
    """The parameters that vary, and each estimate with its error."""
    labels = table.loc[:, :axis]
    shown = labels.loc[:, labels.nunique(dropna=False) > 1].assign(samples=table["samples"])
    if shown.get("shape") is not None and shown["shape"].notna().all():
        shown = shown.drop(columns=["length", "width", "height"], errors="ignore")
    for name, title in _SHOWN.items():
        if table[name].notna().any():
            pairs = zip(table[name], table[f"{name}_error"], strict=True)
            shown[title] = [
                f"{value:.4g} ± {error:.2g}".replace(" ± nan", "") for value, error in pairs
            ]
    return shown.to_string(index=False, max_rows=_MOST_ROWS)
