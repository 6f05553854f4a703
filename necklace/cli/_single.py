"""The commands that work on one sample: solve, scan and find."""

from pathlib import Path
from typing import Any

import click

from . import _options


@click.command()
@_options.sample_options
@click.option("--energy", type=_options.Number(), help="In units of the hopping.")
@click.option("--wavelength", type=_options.Number(), help="For light, in place of the energy.")
@click.option("--frequency", type=_options.Number(), help="For vibrations, likewise.")
@click.option(
    "--out", type=click.Path(path_type=Path), metavar="DIR", help="Also write the density there."
)
@_options.format_option
@_options.workers_option
@_options.overwrite_option
def solve(
    out: Path | None, suffix: str, workers: int | None, overwrite: bool, **options: Any
) -> None:
    """Print the transmission at one energy."""
    import numpy as np

    import necklace as nk

    from ..core import problem_of
    from ..files import atomic, prepare_folder, printable, write_figure

    given = {name: value for name in _options.AXES if (value := options.pop(name)) is not None}
    read: list[str] = []  # told last, since scripts take T from the first line
    sample = _options.sample_from(options, read.append)
    problem = problem_of(sample)
    name = problem.axis.name
    if list(given) != [name]:
        others = "".join(f", and takes no --{other}" for other in given if other != name)
        raise click.UsageError(f"this sample needs --{name}{others}")
    picture = f"density.{suffix}"
    folder = prepare_folder(out, ("density.npy", picture), overwrite) if out else None
    state = nk.solve(sample, given[name], workers=workers)
    click.echo(f"T = {state.transmission:.12g}\nln T = {state.log_transmission:.12g}")
    if problem.operator.absorbs or len(problem.leads) > 2:
        click.echo(f"R = {state.reflectance:.12g}")
    if len(problem.leads) > 2:
        for lead, flux in enumerate(nk.scattering_matrix(state).probabilities[2:, 0], 2):
            click.echo(f"T into lead {lead} = {flux:.12g}")
    if problem.operator.absorbs:
        click.echo(f"absorbed = {state.absorptance:.12g}")
    click.echo(f"open channels: {state.channels}\nestimated relative error: {state.error:.0e}")
    largest = ", ".join(f"{value:.6g}" for value in state.transmission_eigenvalues[:4])
    click.echo(state.note or f"largest transmission eigenvalues: {largest}")
    click.echo("\n".join([f"sample: {state.sample!r}", *read]))
    if folder:
        with atomic(folder / "density.npy") as temporary:
            np.save(temporary, state.density)
        write_figure(state.plot(), folder / picture)
        click.echo(f"Wrote density.npy and {picture} in {printable(folder)}")


@click.command()
@_options.sample_options
@_options.band_option
@_options.out_option
@click.option(
    "--tolerance", type=float, default=1e-6, show_default=True, help="Relative error of T."
)
@click.option(
    "--widest", type=float, help="List resonances up to this width.  [default: 2 level spacings]"
)
@_options.format_option
@_options.workers_option
@_options.overwrite_option
def scan(
    window: tuple[float, float] | None,
    out: Path,
    tolerance: float,
    widest: float | None,
    suffix: str,
    workers: int | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Write T(E) and the resonances over a window, with a picture."""
    import necklace as nk

    from ..files import prepare_folder, printable, write_csv, write_figure

    sample = _options.sample_from(options)
    window = _checked_window(sample, window)
    names = ("spectrum.csv", "resonances.csv", f"spectrum.{suffix}")
    folder = prepare_folder(out, names, overwrite)
    spectrum = nk.scan(
        sample, window, tolerance=tolerance, widest=widest, workers=workers, progress=True
    )
    table, poles = spectrum.table, spectrum.resonances
    write_csv(table, folder / names[0])
    write_csv(poles, folder / names[1])
    write_figure(spectrum.plot(), folder / names[2])
    low, high = spectrum.window
    click.echo(f"{len(poles)} resonances between {low:g} and {high:g} in {sample!r}.")
    if unresolved := (~poles.resolved).sum():
        click.echo(f"{unresolved} of them are narrower than double precision resolves.")
    if spectrum.checks:
        click.echo(
            f"Largest error of T seen in {spectrum.checks} direct solves: {spectrum.error:.0e}."
        )
    if spectrum.note:
        click.echo(spectrum.note)
    click.echo(f"Wrote {', '.join(names)} in {printable(folder)}")


def _checked_window(sample: Any, window: tuple[float, float] | None) -> tuple[float, float]:
    """The window, or the whole band; a bad one is refused before any folder is made."""
    from ..core import problem_of
    from ..spectra import whole_band

    if window is None:
        window = whole_band(sample)
        click.echo(f"Taking the whole band, from {window[0]:g} to {window[1]:g}.")
    problem_of(sample).window(window)
    return window


def _rectangles(_: Any, __: Any, texts: tuple[str, ...]) -> list[list[tuple]] | None:
    def coordinate(text: str) -> float:
        return int(value) if (value := float(text)).is_integer() else value

    try:
        ranges = [[part.split(":") for part in text.split(",")] for text in texts]
        return [[(coordinate(a), coordinate(b)) for a, b in box] for box in ranges] or None
    except ValueError:
        raise click.BadParameter("give start:stop for each axis, as in 0:60,20:80") from None


@click.command()
@_options.sample_options
@_options.band_option
@_options.out_option
@_options.settings_option
@click.option(
    "--cut",
    "rectangles",
    multiple=True,
    callback=_rectangles,
    metavar="X0:X1,Y0:Y1",
    help="Your own sub-sample; repeat for each centre.",
)
@click.option(
    "--gate", is_flag=True, help="Sweep a gate over each necklace; in 1D, draw its phase too."
)
@click.option(
    "--sheets",
    type=click.IntRange(min=0),
    default=20,
    show_default=True,
    metavar="N",
    help="Draw at most this many necklaces, the best first.",
)
@_options.format_option
@_options.workers_option
@_options.overwrite_option
def find(
    window: tuple[float, float] | None,
    out: Path,
    thresholds: tuple[str, ...],
    rectangles: list[list[tuple]] | None,
    gate: bool,
    sheets: int,
    suffix: str,
    workers: int | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Find the necklace states in a window: a table, pictures, and a report to explore."""
    import necklace as nk

    from .._progress import with_progress
    from ..core import problem_of
    from ..files import printable
    from ..report import check_report_path, write_report
    from ..storage import folder_for_find, write_findings

    def write(figure: Any, stem: str) -> None:
        with folder.replacing(f"{stem}.{suffix}") as (temporary,):
            figure.savefig(temporary)

    sample, settings = _options.sample_from(options), _options.settings_from(thresholds)
    problem = problem_of(sample)
    problem.require_two_leads("find")
    window = _checked_window(sample, window)
    report = check_report_path(out / "report.html", overwrite)
    pictures = (f"overview.{suffix}", f"necklace-[0-9]*.{suffix}")
    with folder_for_find(out, sample, window, settings, rectangles, overwrite, pictures) as folder:
        if folder.is_same_job:
            click.echo(
                f"{printable(out)} already holds the result of this same search; refreshing it."
            )
        found = nk.find(
            sample, window, settings, rectangles=rectangles, workers=workers, progress=True
        )
        write_findings(found, folder)
        click.echo(found.summary())
        write(found.plot(), "overview")
        numbered = list(enumerate(found.necklaces, 1))
        drawn = dict(sorted(numbered, key=lambda pair: _rank(pair[1]))[:sheets])
        has_one_phase = problem.geometry.is_line and problem.geometry.orbitals == 1
        for number, necklace in with_progress(drawn.items(), len(drawn), "drawing", True):
            write(necklace.plot(), f"necklace-{number}")
            if gate and has_one_phase and necklace.line_shape:
                write(nk.transmission_phase(necklace).plot(), f"necklace-{number}-phase")
        swept = numbered if gate else []
        for number, necklace in with_progress(swept, len(swept), "gate sweeps", True):
            sweep = nk.gate_sweep(necklace, workers=workers)
            click.echo(f"{number}. gate sweep: {sweep.summary()}")
            if number in drawn:
                write(sweep.plot(), f"necklace-{number}-gate")
        write_report(found, report, overwrite=overwrite, progress=True)
    if len(drawn) < len(numbered):
        click.echo(f"Drew the best {len(drawn)} of {len(numbered)}; --sheets sets how many.")
    click.echo(f"Wrote necklaces.csv, report.html and the pictures in {printable(out)}")


def _rank(necklace: Any) -> tuple[bool, float]:
    """Confirmed ones first, then by falling peak transmission."""
    return necklace.verdict != "confirmed", -necklace.group.peak_transmission
