"""The command that searches many samples."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from . import _options

_RESUME = "Finished samples are kept, and the same command resumes."


class _Several(click.ParamType):
    """Values joined by commas."""

    name = "list"

    def __init__(self, each: click.ParamType) -> None:
        self.each = each

    def convert(self, value: Any, param: Any, ctx: Any) -> list:
        return [self.each.convert(part, param, ctx) for part in value.split(",")]


def _joined(_: Any, __: Any, lists: tuple[list, ...]) -> list | None:
    return [value for values in lists for value in values] or None


def _seeds(_: Any, __: Any, text: str) -> range:
    try:
        start, stop = map(int, text.split(":"))
    except ValueError:
        raise click.BadParameter(f"give START:STOP, as in 0:200, not {text!r}") from None
    if not 0 <= start < stop:
        raise click.BadParameter(f"{text} needs 0 <= START < STOP; STOP itself is left out")
    return range(start, stop)


@click.command()
@click.option(
    "--shape",
    type=_Several(_options.Sizes(int)),
    multiple=True,
    callback=_joined,
    metavar="LxM,...",
    help="Sites; for several shapes, 60x40,80x40.",
)
@click.option(
    "--disorder",
    type=_Several(click.FLOAT),
    multiple=True,
    callback=_joined,
    metavar="W,...",
    help="On-site energies lie in ±W/2; for several, 6,8,10.",
)
@click.option(
    "--seeds", required=True, callback=_seeds, metavar="START:STOP", help="STOP is left out."
)
@_options.model_options
@_options.window_option
@_options.out_option
@_options.settings_option
@_options.workers_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@_options.overwrite_option
def survey(
    seeds: range,
    model: str | None,
    window: tuple[float, float],
    out: Path,
    thresholds: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Search many samples. Run it again to resume, or with more seeds to add to it."""
    try:
        from ..surveys import MODELS, Survey, read_table, totals

        model = model or "anderson"
        parameters = _options.keywords_for(MODELS[model], options, f"the {model} model", ("seed",))
        work = Survey(model, window, seeds, _options.settings_from(thresholds), parameters)
        with _client(scheduler) as client:
            try:
                computed = work.run(out, workers, client, overwrite, progress=True)
            except OSError as error:
                if not (out / "result.json").exists():
                    raise
                raise click.ClickException(f"{error}. {_RESUME}") from error
    except KeyboardInterrupt:
        click.echo(f"\nInterrupted. {_RESUME}", err=True)
        raise SystemExit(130) from None
    samples = read_table(out / "samples.parquet", ["candidates", "necklaces", "confirmed", "note"])
    click.echo(f"{totals(samples)}.")
    if notes := [note for note in samples["note"].to_pylist() if note]:
        click.echo(f"{len(notes)} of them have a note in samples.csv. The first: {notes[0]}")
    if earlier := len(samples) - computed:
        click.echo(f"Computed {computed} now; {earlier} were in the folder already.")
    click.echo(f"Wrote necklaces.csv and samples.csv, and both as Parquet, in {out}")
    if samples["candidates"].null_count == len(samples):
        raise click.ClickException("every sample failed")


@contextmanager
def _client(address: str | None) -> Iterator[Any]:
    """A connection to the Dask scheduler, if there is one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise click.ClickException(
            "--scheduler needs Dask: install necklace with its extra, as in pip install '.[dask]'"
        ) from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise click.ClickException(f"no Dask scheduler answers at {address!r}: {error}") from None
    with client:
        if not client.nthreads():
            click.echo("The scheduler has no workers yet; waiting for them.", err=True)
        yield client
