"""Options that several commands share: the sample, the window, the thresholds and the output."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ._reading import Command, potential_reading_options, with_options

if TYPE_CHECKING:
    from ..detection import Settings
    from ..models import Sample

MODELS = ("anderson", "ando", "su2", "random_multilayer", "random_rods")

_READING = ("variable", "header", "index", "separator", "decimal", "encoding", "skip_rows")

# Flags whose names are not simply the models' keywords.
_KEYWORD_OF = {"rod_index": "index", "layer_indices": "indices"}


class Sizes(click.ParamType):
    """Numbers joined by x, such as 100x100."""

    name = "sizes"

    def __init__(self, kind: type) -> None:
        self.kind = kind

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple:
        try:
            return tuple(self.kind(part) for part in value.lower().replace("×", "x").split("x"))
        except ValueError:
            self.fail(f"{value!r} is not like 300, 100x100 or 20x8x8", param, ctx)


class Energy(click.ParamType):
    """A number. A complex one gets through, so that the solver can say why it is refused."""

    name = "float"

    def convert(self, value: Any, param: Any, ctx: Any) -> complex:
        try:
            return complex(value)
        except ValueError:
            self.fail(f"{value!r} is not a real number", param, ctx)


def model_options(command: Command) -> Command:
    """The model and its arguments, other than the shape, the disorder and the seed."""
    return with_options(
        command,
        click.option(
            "--model", type=click.Choice(MODELS), help="The random model.  [default: anderson]"
        ),
        click.option(
            "--boundary",
            type=click.Choice(["periodic", "hard"]),
            help="Across.  [default: periodic]",
        ),
        click.option("--flux", type=float, help="Flux quanta per plaquette."),
        click.option("--spin-orbit", type=float, help="Ando model: t2.  [default: 0.5]"),
        click.option("--spacing", type=float, help="Light: the size of a grid cell."),
        click.option("--background", type=float, help="Light: the leads' index.  [default: 1]"),
        click.option("--unit", help="Light: the unit of all lengths.  [default: nm]"),
        click.option("--layers", type=int, help="Multilayer: how many quarter-wave layers."),
        click.option(
            "--design-wavelength", type=float, help="Multilayer: four optical thicknesses."
        ),
        click.option(
            "--layer-indices", type=float, nargs=2, help="Multilayer.  [default: 1.45 2.09]"
        ),
        click.option("--size", type=Sizes(float), metavar="LxW", help="Rods: the sample's size."),
        click.option("--radius", type=float, help="Rods: their radius."),
        click.option("--filling", type=float, help="Rods: the share of the area that they fill."),
        click.option("--rod-index", type=float, help="Rods: their refractive index."),
    )


def sample_options(command: Command) -> Command:
    """Everything that ``sample_from`` takes."""
    file = click.Path(exists=True, dir_okay=False, path_type=Path)
    return with_options(
        potential_reading_options(command),
        click.option(
            "--shape", type=Sizes(int), metavar="LxM", help="Sites: 300, 100x100 or 20x8x8."
        ),
        click.option("--disorder", type=float, metavar="W", help="On-site energies lie in ±W/2."),
        click.option("--seed", type=int, help="Without it, one is drawn and reported."),
        click.option("--potential", type=file, help="On-site energies from a file; rows are x."),
        click.option("--index-map", type=file, help="Light: refractive indices from a file."),
        model_options,
    )


window_option = click.option(
    "--window",
    type=float,
    nargs=2,
    required=True,
    metavar="LO HI",
    help="Energies; for light, wavelengths.",
)
out_option = click.option(
    "--out",
    type=click.Path(path_type=Path),
    required=True,
    metavar="DIR",
    help="The folder for the results.",
)
overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace earlier results in that folder."
)
workers_option = click.option(
    "--workers", type=click.IntRange(min=1), metavar="N", help="[default: all cores]"
)
settings_option = click.option(
    "--set",
    "thresholds",
    multiple=True,
    metavar="NAME=VALUE",
    help="Change a threshold, as in min_mixing=0.7.",
)


def settings_from(thresholds: tuple[str, ...]) -> "Settings":
    """The defaults, with the changes of ``--set``."""
    from ..detection import Settings

    names, changes = list(vars(Settings())), {}
    for text in thresholds:
        name, _, value = text.partition("=")
        name = name.strip().replace("-", "_")
        if name not in names:
            raise click.UsageError(f"--set knows {', '.join(names)}; not {name!r}")
        try:
            changes[name] = float(value)
        except ValueError:
            raise click.UsageError(
                f"--set {name} needs a number, as in {name}=0.5, not {value!r}"
            ) from None
    return Settings(**changes)


def keywords_for(
    function: Callable[..., Any], options: dict[str, Any], what: str, filled: tuple[str, ...] = ()
) -> dict[str, Any]:
    """The given options as keywords of ``function``; its ``filled`` ones come from elsewhere."""
    import inspect

    def flag(keyword: str) -> str:
        name = next((name for name, known in _KEYWORD_OF.items() if known == keyword), keyword)
        return "--" + name.replace("_", "-")

    given = {
        _KEYWORD_OF.get(name, name): value for name, value in options.items() if value is not None
    }
    known = {k: v for k, v in inspect.signature(function).parameters.items() if k not in filled}
    if unknown := [flag(name) for name in given if name not in known]:
        raise click.UsageError(f"{what} does not take {', '.join(unknown)}")
    if missing := [
        flag(name)
        for name, known in known.items()
        if known.default is known.empty and name not in given
    ]:
        raise click.UsageError(f"{what} needs {' and '.join(missing)}")
    return given


def sample_from(options: dict[str, Any]) -> "Sample":
    """The sample that the values of ``sample_options`` describe."""
    import necklace as nk

    options = dict(options)
    reading = {name: options.pop(name) for name in _READING}
    potential, index_map = options.pop("potential"), options.pop("index_map")
    if potential and index_map:
        raise click.UsageError("give either --potential or --index-map, not both")
    if not (path := potential or index_map):
        if void := [name for name, value in reading.items() if value or value is False]:
            raise click.UsageError(
                f"--{void[0].replace('_', '-')} needs a file: give --potential or --index-map"
            )
        model = options.pop("model") or "anderson"
        return getattr(nk, model)(**keywords_for(getattr(nk, model), options, f"the {model} model"))
    kind, flag, field = (
        (nk.Sample, "--potential", "onsite")
        if potential
        else (nk.OpticalSample, "--index-map", "index")
    )
    keywords = keywords_for(kind, options, flag, (field,))
    sample = kind(nk.read_potential(path, **reading), **keywords)
    sample._origin["file"] = path.name
    return sample
