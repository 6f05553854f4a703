"""The commands that work on one sample: solve, scan and find."""

from pathlib import Path
from typing import Any

import click

from . import _options

_SPECTRUM_FILES = ("spectrum.csv", "resonances.csv", "spectrum.png")
_PICTURES = ("overview.png", "necklace-[0-9]*.png")


@click.command()
@_options.sample_options
@click.option("--energy", type=_options.Energy(), help="In units of the hopping.")
@click.option("--wavelength", type=_options.Energy(), help="For light, in place of the energy.")
@click.option(
    "--out", type=click.Path(path_type=Path), metavar="DIR", help="Also write the density there."
)
@_options.overwrite_option
def solve(out: Path | None, overwrite: bool, **options: Any) -> None:
    """Print the transmission at one energy."""
    import numpy as np

    import necklace as nk

    from ..files import atomic, prepare_folder, write_figure

    given = {name: options.pop(name) for name in ("energy", "wavelength")}
    sample = _options.sample_from(options)
    name = sample._axis_name
    if [key for key, value in given.items() if value is not None] != [name]:
        other = "wavelength" if name == "energy" else "energy"
        raise click.UsageError(f"this sample needs --{name}, and takes no --{other}")
    state = nk.solve(sample, given[name])
    folder = prepare_folder(out, ("density.npy", "density.png"), overwrite) if out else None
    click.echo(f"T = {state.transmission:.12g}\nln T = {state.log_transmission:.12g}")
    click.echo(f"open channels: {state.channels}\nestimated relative error: {state.error:.0e}")
    largest = ", ".join(f"{value:.6g}" for value in state.transmission_eigenvalues[:4])
    click.echo(state.note or f"largest transmission eigenvalues: {largest}")
    click.echo(f"sample: {state.sample!r}")
    if folder:
        with atomic(folder / "density.npy") as temporary:
            np.save(temporary, state.density)
        write_figure(state.plot(), folder / "density.png")
        click.echo(f"Wrote density.npy and density.png in {folder}")


@click.command()
@_options.sample_options
@_options.window_option
@_options.out_option
@click.option(
    "--tolerance", type=float, default=1e-6, show_default=True, help="Relative error of T."
)
@click.option(
    "--widest", type=float, help="List resonances up to this width.  [default: 2 level spacings]"
)
@_options.workers_option
@_options.overwrite_option
def scan(
    window: tuple[float, float],
    out: Path,
    tolerance: float,
    widest: float | None,
    workers: int | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Write T(E) and the resonances over a window, with a picture."""
    import necklace as nk

    from ..files import prepare_folder, write_csv, write_figure
    from ..solver import no_channel_note

    sample = _options.sample_from(options)
    ends = sample._energy_window(window)
    folder = prepare_folder(out, _SPECTRUM_FILES, overwrite)
    spectrum = nk.scan(
        sample, window, tolerance=tolerance, widest=widest, workers=workers, progress=True
    )
    table, poles = spectrum.table, spectrum.resonances
    write_csv(table, folder / "spectrum.csv")
    write_csv(poles, folder / "resonances.csv")
    write_figure(spectrum.plot(), folder / "spectrum.png")
    click.echo(f"{len(poles)} resonances between {window[0]:g} and {window[1]:g} in {sample!r}.")
    if unresolved := (~poles.resolved).sum():
        click.echo(f"{unresolved} of them are narrower than double precision resolves.")
    if spectrum.checks:
        click.echo(
            f"Largest error of T seen in {spectrum.checks} direct solves: {spectrum.error:.0e}."
        )
    if not spectrum._found:
        click.echo(no_channel_note(sample, sum(ends) / 2))
    click.echo(f"Wrote {', '.join(_SPECTRUM_FILES)} in {folder}")


def _rectangles(_: Any, __: Any, texts: tuple[str, ...]) -> list[list[tuple[int, int]]] | None:
    try:
        ranges = [[part.split(":") for part in text.split(",")] for text in texts]
        return [[(int(start), int(stop)) for start, stop in box] for box in ranges] or None
    except ValueError:
        raise click.BadParameter("give start:stop for each axis, as in 0:60,20:80") from None


@click.command()
@_options.sample_options
@_options.window_option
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
@_options.workers_option
@_options.overwrite_option
def find(
    window: tuple[float, float],
    out: Path,
    thresholds: tuple[str, ...],
    rectangles: list[list[tuple[int, int]]] | None,
    gate: bool,
    workers: int | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Find the necklace states in a window: a table, and a picture of each."""
    import necklace as nk

    from .._progress import with_progress
    from ..surveys import folder_for_find, write_findings

    def write(figure: Any, name: str) -> None:
        with folder.replacing(name) as (temporary,):
            figure.savefig(temporary)

    sample, settings = _options.sample_from(options), _options.settings_from(thresholds)
    sample._energy_window(window)
    with folder_for_find(out, sample, window, settings, rectangles, overwrite, _PICTURES) as folder:
        if folder.is_same_job:
            click.echo(f"{out} already holds the result of this same search; refreshing it.")
        found = nk.find(
            sample, window, settings, rectangles=rectangles, workers=workers, progress=True
        )
        write_findings(found, folder)
        click.echo(found.summary())
        write(found.plot(), "overview.png")
        has_one_phase = sample._is_line and sample.orbitals == 1
        for number, necklace in enumerate(
            with_progress(found.necklaces, len(found.necklaces), "drawing", True), 1
        ):
            write(necklace.plot(), f"necklace-{number}.png")
            if gate:
                sweep = nk.gate_sweep(necklace, workers=workers)
                write(sweep.plot(), f"necklace-{number}-gate.png")
                click.echo(f"{number}. gate sweep: {sweep.summary()}")
            if gate and has_one_phase and necklace.line_shape:
                phase = nk.transmission_phase(necklace)
                write(phase.plot(), f"necklace-{number}-phase.png")
                click.echo(f"{number}. the phase of t gains {phase.gain:.2f} pi")
    click.echo(f"Wrote necklaces.csv and the pictures in {out}")
