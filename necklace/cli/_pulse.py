"""The command that sends a wave packet at one sample."""

from pathlib import Path
from typing import Any

import click

from . import _options

_MOST_TIMES = 99


@click.command()
@_options.sample_options
@click.option("--centre", type=float, required=True, help="Its energy, wavelength or frequency.")
@click.option("--spread", type=float, required=True, help="The standard deviation of that.")
@_options.out_option
@click.option(
    "--time", "times", type=float, multiple=True, help="Draw the density then; repeat for several."
)
@click.option("--animate", is_flag=True, help="Write the density in motion, as pulse.gif.")
@_options.format_option
@_options.workers_option
@_options.overwrite_option
def pulse(
    centre: float,
    spread: float,
    out: Path,
    times: tuple[float, ...],
    animate: bool,
    suffix: str,
    workers: int | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Send a Gaussian pulse, and write its fluxes against time."""
    import necklace as nk

    from .._checks import finite_array
    from ..files import atomic, prepare_folder, printable, write_csv, write_figure

    if len(finite_array(times, "--time")) > _MOST_TIMES:
        raise click.UsageError(f"give --time at most {_MOST_TIMES} times, or use --animate")
    sample = _options.sample_from(options)
    extras = ("pulse.gif", f"pulse-[0-9].{suffix}", f"pulse-[0-9][0-9].{suffix}")
    names = ["pulse.csv", f"pulse.{suffix}"]
    folder = prepare_folder(out, (*names, *extras), overwrite)
    sent = nk.pulse(sample, centre, spread, workers=workers, progress=True)

    click.echo(f"transmitted = {sent.transmission:.6g}\nreflected = {sent.reflectance:.6g}")
    if sent.absorptance:
        click.echo(f"absorbed or in further leads = {sent.absorptance:.6g}")
    for name, time in (("mean delay", sent.delay), ("peak time", sent.peak_time)):
        click.echo(f"{name} = {time:.6g} {sent.time_unit}".strip())
    click.echo(f"sample: {sample!r}")

    write_csv(sent.table, folder / names[0])
    write_figure(sent.plot(), folder / names[1])
    for earlier in [path for pattern in extras for path in folder.glob(pattern)]:
        earlier.unlink()  # it would pass for a picture of this pulse
    for number, time in enumerate(times, 1):
        names.append(f"pulse-{number}.{suffix}")
        write_figure(sent.plot(time=time), folder / names[-1])
    if animate:
        names.append("pulse.gif")
        with atomic(folder / names[-1]) as temporary:
            sent.animate().save(temporary, writer="pillow")
    click.echo(f"Wrote {', '.join(names)} in {printable(folder)}")
