"""T over a window, with a tick for each resonance."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ._panels import COLOURS, Chart, Curve, Mark
from ._text import TRANSMISSION_LABEL, SpectralAxis

if TYPE_CHECKING:
    import pandas as pd


def spectrum_chart(
    axis: SpectralAxis,
    table: "pd.DataFrame",
    resonances: "pd.DataFrame",
    window: tuple[float, float],
    marks: Sequence[Mark] = (),
    title: str = "",
) -> Chart:
    """The chart of a spectrum's two tables: logarithmic if T varies, and ln T if it underflows."""
    table = table[table[axis.name].between(*window)]
    poles = resonances[resonances[axis.name].between(*window)]
    places, logs = table[axis.name].to_numpy(), table.log_transmission.to_numpy()
    finite = logs[np.isfinite(logs)]
    underflows = finite.size and finite.min() < -600
    varies = finite.size and np.ptp(finite) > 2
    ticks = [
        Mark("ticks", poles[axis.name][poles.resolved], "resonance", COLOURS[0]),
        Mark("ticks", poles[axis.name][~poles.resolved], "too narrow to resolve", COLOURS[4]),
    ]
    return Chart(
        [Curve(places, logs if underflows else np.exp(logs))],
        axis.label,
        r"$\ln T$" if underflows else TRANSMISSION_LABEL,
        title,
        yscale="log" if varies and not underflows else "linear",
        xlim=window,
        marks=[*ticks, *marks],
        height=4,
        legend="best" if title else "above",
    )
