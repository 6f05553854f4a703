"""The statistics of a survey. Errors are standard errors of the mean over samples."""

from typing import Any

import numpy as np
import pandas as pd

from ..plotting import COLOURS, GREY, Chart, Curve, plain

_MOST_CURVES = 12


def swept_columns(samples: pd.DataFrame) -> list[str]:
    """The parameters that differ between parameter sets, and not within one."""
    sets = samples.groupby("combination")
    labels = samples.columns[: samples.columns.get_loc("resonances")].drop("seed", errors="ignore")
    swept = [n for n in labels if samples[n].nunique() > 1 and sets[n].nunique().max() == 1]
    has_sizes = {"length", "width", "height"} & set(swept)
    return [name for name in swept if name != "shape" or not has_sizes]


def parameter_sets(samples: pd.DataFrame, swept: list[str]) -> pd.DataFrame:
    """One row for each parameter set. Samples that failed are counted, and otherwise left out."""
    numbers = samples[["resonances", "necklaces", "confirmed", "mean_log_transmission"]]
    sets, floats = (
        each.groupby(samples["combination"]) for each in (samples, numbers.astype(float))
    )
    means, counted = floats.mean(), sets["candidates"].count()
    carried = sets["integrated_necklaces"].sum() / sets["integrated_transmission"].sum()
    columns = {name: sets[name].first() for name in swept} | {
        "samples": counted,
        "failed": sets.size() - counted,
        "resonances per sample": means["resonances"],
        "necklaces per sample": means["necklaces"],
        "its error": floats["necklaces"].sem(),
        "confirmed per sample": means["confirmed"],
        "necklaces' share of ∫T dE": carried,
        "mean ln T": means["mean_log_transmission"],
    }
    return pd.DataFrame(columns).reset_index(drop=True)


def remarks(samples: pd.DataFrame) -> pd.DataFrame:
    """Each different error, warning and note, with the number of samples that have it."""
    rows = [
        (kind, count, text)
        for kind in ("error", "warning", "note")
        for text, count in samples[kind].value_counts().head(50).items()
        if text
    ]
    return pd.DataFrame(rows, columns=["kind", "samples", "text"])


def survey_charts(
    table: pd.DataFrame, sets: pd.DataFrame, swept: list[str], name: str, window: Any
) -> dict[str, Chart]:
    """The rate against each numeric parameter, and how the candidates are distributed."""
    charts = {
        f"rate against {each}": _rate_chart(sets, each, [n for n in swept if n != each])
        for each in swept
        if pd.api.types.is_numeric_dtype(sets[each])
    }
    charts = {key: chart for key, chart in charts.items() if len(chart.curves) <= _MOST_CURVES}
    if table.empty:
        return charts
    peaks = np.linspace(0, max(1, table["peak_transmission"].max()), 21)
    histograms = (
        (name, name, np.linspace(min(window), max(window), 21)),
        ("order", "order", np.arange(0.5, table["order"].max() + 2)),
        ("mixing", "mixing", np.linspace(0, 1, 21)),
        ("peak_transmission", "peak transmission $T$", peaks),
    )
    for column, label, edges in histograms:
        middles, curves = (edges[1:] + edges[:-1]) / 2, []
        middles = middles.astype(int) if column == "order" else middles
        for verdict, colour in zip(
            ("rejected", "unconfirmed", "confirmed"), (GREY, COLOURS[1], COLOURS[2]), strict=True
        ):
            counts = np.histogram(table[column][table["verdict"] == verdict], edges)[0]
            curves.append(Curve(middles, counts, verdict, colour, "steps"))
        charts[column] = Chart(curves, label, "candidates", ylim=(0, None), height=2.8)
    return charts


def _rate_chart(sets: pd.DataFrame, along: str, others: list[str]) -> Chart:
    curves = []
    for values, part in sets.groupby(others, dropna=False) if others else [((), sets)]:
        label = ", ".join(f"{name} {value}" for name, value in zip(others, values, strict=True))
        part = part.sort_values(along)
        rates, errors = part["necklaces per sample"], part["its error"]
        curves.append(Curve(part[along], rates, plain(label), kind="joined", errors=errors))
    return Chart(curves, plain(along), "necklaces per sample", ylim=(0, None), height=2.8)
