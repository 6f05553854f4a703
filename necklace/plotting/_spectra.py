"""T(E) over a window, with its resonances and necklaces."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ._style import COLOURS, new_figure

if TYPE_CHECKING:
    from ..detection import Findings
    from ..models import Sample
    from ..spectra import Spectrum


def label_spectrum(axes: Axes, sample: "Sample") -> None:
    """Name the axes of T(E)."""
    axes.set(xlabel=sample._axis_label, ylabel="transmission $T$")
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.locator_params(axis="x", nbins=6)


def draw_spectrum(axes: Axes, spectrum: "Spectrum", window: tuple[float, float]) -> None:
    """T on a logarithmic scale, with a tick for each resonance."""
    name = spectrum.sample._axis_name
    table, poles = spectrum._table, spectrum._resonances
    table = table[table[name].between(*window)]
    label_spectrum(axes, spectrum.sample)
    logs = table.log_transmission[np.isfinite(table.log_transmission)]
    if logs.min() < -600:
        axes.plot(table[name], table.log_transmission, color="0.15", lw=0.9)
        axes.set_ylabel(r"$\ln T$")
    else:
        axes.plot(table[name], table.transmission, color="0.15", lw=0.9)
        axes.set_yscale("log" if len(logs) and np.ptp(logs) > 2 else "linear")
    axes.set_xlim(*window)
    axes.margins(y=0.12)
    kinds = (True, COLOURS[0], "resonance"), (False, COLOURS[4], "too narrow to resolve")
    for is_resolved, colour, label in kinds:
        places = poles[name][(poles.resolved == is_resolved) & poles[name].between(*window)]
        if len(places):
            along = axes.get_xaxis_transform()
            axes.plot(
                places, [0.025] * len(places), "|", color=colour, transform=along, label=label
            )


def spectrum_figure(spectrum: "Spectrum", ax: Axes | None = None, **style: Any) -> Figure:
    """A spectrum alone."""
    figure = new_figure(9, 4)
    draw_spectrum(figure.add_subplot(), spectrum, spectrum.window)
    return _with_legend(figure)


def overview_figure(found: "Findings", ax: Axes | None = None, **style: Any) -> Figure:
    """The spectrum with each necklace's mini-band shaded and numbered as its sheet is."""
    figure, sample = new_figure(9, 4), found.sample
    axes = figure.add_subplot()
    draw_spectrum(axes, found.spectrum, found.window)
    along = axes.get_xaxis_transform()
    for number, necklace in enumerate(found.necklaces, 1):
        group, colour = necklace.group, COLOURS[2 if necklace.verdict == "confirmed" else 1]
        ends = sample._from_energy(np.array(group._span(0.5)))
        axes.axvspan(*ends, color=colour, alpha=0.3, label=f"{necklace.verdict} necklace")
        axes.text(
            ends.mean(), 0.985, str(number), transform=along, ha="center", va="top", weight="bold"
        )
    rejected = [
        sample._from_energy(c.group.energy) for c in found.candidates if c.verdict == "rejected"
    ]
    if rejected:
        axes.plot(
            rejected,
            [0.07] * len(rejected),
            "x",
            color="0.5",
            transform=along,
            label="rejected",
        )
    return _with_legend(figure)


def _with_legend(figure: Figure) -> Figure:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    if unique := dict(zip(labels, handles, strict=True)):
        figure.legend(unique.values(), unique, loc="outside upper center", ncols=5, frameon=False)
    return figure
