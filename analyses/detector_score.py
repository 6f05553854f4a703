"""The detector's score: on the computed labels of data/reference, and on a referee's controls.

A labelled pair counts as accepted if one candidate that is not rejected holds both its resonances.
The controls use seeds from FIRST_SEED on, none of which served to choose a rule or a threshold.
"""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import necklace as nk

from . import _controls as controls
from ._common import COLOURS, COLUMN, DATA, Results, new_figure, run

FIRST_SEED = 50_000
CHANGES = {
    "min_mixing": (0.1, 0.2, 0.3, 0.8, 0.9),
    "min_separation": (1.0, 1.5, 2.0),
    "min_transmission": (0.01, 0.3, 0.5),
    "max_splitting": (0.5, 1.0),
    "cut_reach": (0.5, 0.9),
    "min_overlap": (0.7, 0.9),
    "max_shift": (0.25, 0.5),
    "min_sub_mixing": (0.5, 0.7),
    "max_typical_transmission": (0.2, 0.3),
}


def cases(name: str) -> list[dict[str, Any]]:
    """The entries of a reference file."""
    return json.loads((DATA / "reference" / f"{name}.json").read_text())


def sample_of(case: dict[str, Any]) -> nk.Sample:
    """The sample of a reference entry."""
    recipe = dict(case["sample"])
    if "onsite" in recipe:
        return nk.Sample(**recipe)
    return getattr(nk, recipe.pop("model", "anderson"))(**recipe)


def holds(group: nk.Group, case: dict[str, Any]) -> bool:
    """Whether the group has all of the case's resonances."""
    distances = abs(group.energies[:, None] - case["energies"]).min(0)
    return bool((distances < 0.01 * np.array(case["widths"])).all())


def holding(found: nk.Findings, case: dict[str, Any]) -> nk.Candidate | None:
    """The candidate for the case's resonances."""
    return next((c for c in found.candidates if holds(c.group, case)), None)


def rejudged(found: nk.Findings, case: dict[str, Any], settings: nk.Settings) -> str:
    """The case's verdict under other settings, reusing the spectrum and any cuts that serve."""
    groups = [g for g in nk.group_resonances(found.spectrum, settings) if holds(g, case)]
    if not groups:
        return "not listed"
    group, centres, before = groups[0], nk.locate_centres(groups[0]), holding(found, case)
    if nk.judge(group, centres, [], None, settings).verdict == "rejected":
        return "rejected"
    is_same = before and np.array_equal(before.group.rows, group.rows)
    cuts = (
        before.subsamples
        if before and is_same and settings.cut_reach == found.settings.cut_reach
        else ()
    )
    return nk.judge(
        group,
        centres,
        cuts or nk.cut_subsamples(group, centres, settings, workers=1),
        None,
        settings,
    ).verdict


def labelled(quick: bool) -> Results:
    """The verdict on every labelled pair, with the defaults and with one threshold changed."""
    pairs = cases("necklaces")[30::10] if quick else cases("necklaces")
    variants: dict[str, nk.Settings] = {}
    for name, values in CHANGES.items():
        changed = values[:1] if quick else values
        variants |= {f"{name} = {v:g}": replace(nk.Settings(), **{name: v}) for v in changed}
    verdicts, misfits = [], []
    for case in pairs:
        found = nk.find(sample_of(case), case["window"], workers=1)
        candidate = holding(found, case)
        others = [rejudged(found, case, settings) for settings in variants.values()]
        verdicts.append([candidate.verdict if candidate else "not listed", *others])
        if candidate and candidate.line_shape and case["label"] == "necklace":
            fit, group = candidate.line_shape, candidate.group
            misfits.append((abs(fit.energies - group.energies) / group.widths).max())
    chains = [
        [c.group.order for c in nk.find(sample_of(case), case["window"]).necklaces]
        for case in cases("chains")
    ]
    return {
        "variants": np.array(["defaults", *variants]),
        "verdicts": np.array(verdicts),
        "is_necklace": np.array([case["label"] == "necklace" for case in pairs]),
        "mixing": np.array([case["mixing"] for case in pairs]),
        "separation": np.array([case["separation"] for case in pairs]),
        "largest_misfit": max(misfits),
        "chains": str(chains),
    }


def negative_controls(quick: bool) -> Results:
    """Uncoupled pairs and short chains, each with its test and without; and rows of wells."""
    pairs, chains, rows = (4, 4, 3) if quick else (200, 240, 60)
    alone = nk.Settings(**controls.NO_GATES)
    confirmed = []
    for group in controls.uncoupled_pairs(FIRST_SEED, pairs):
        centres = nk.locate_centres(group)
        cuts = nk.cut_subsamples(group, centres, workers=1)
        variants = alone, replace(alone, min_sub_mixing=1e-12)
        confirmed.append([nk.judge(group, centres, cuts, None, s).verdict for s in variants])
    lists, unchecked = [], nk.Settings(max_typical_transmission=1e9)
    for seed in range(FIRST_SEED, FIRST_SEED + chains):
        found = nk.find(controls.short_chain(seed), (0.5, 1.3), workers=1)
        groups = (g for g in nk.group_resonances(found.spectrum) if 0.5 <= g.energy < 1.3)
        verdicts = (nk.judge(g, nk.locate_centres(g), [], None, unchecked).verdict for g in groups)
        lists.append([bool(found.necklaces), "unconfirmed" in verdicts])
    whole = []
    for seed in range(FIRST_SEED, FIRST_SEED + rows):
        sample, window, order = controls.row_of_wells(seed)
        necklaces = nk.find(sample, window, workers=1).necklaces
        is_whole = [each.order for each in necklaces] == [order]
        whole.append([is_whole, is_whole and necklaces[0].verdict == "confirmed"])
    return {
        "uncoupled": np.array(confirmed) == "confirmed",
        "short_chains": np.array(lists),
        "rows": np.array(whole),
    }


def invariances(quick: bool) -> Results:
    """For each medium and change: the samples or necklaces that stay the same, and their number."""
    rows: list[tuple[str, str, int, int]] = []
    for name, make in controls.MEDIA.items():
        for seed in range(FIRST_SEED, FIRST_SEED + (name == "1D" if quick else 12)):
            medium = make(seed)
            plain = controls.listed(medium.necklaces())
            for change, twin in controls.twins(medium, seed):
                rows.append((name, change, controls.are_same(plain, twin), 1))
            necklaces = [row for row in plain if row[2] != "rejected"]
            noisy = controls.listed(medium.padded(10, 15, 0.005).necklaces())
            rows.append(
                (name, "nearly clean", controls.kept(necklaces, noisy, 1e-3), len(necklaces))
            )
    names = "medium", "change", "same", "tried"
    return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))


def compute(quick: bool) -> Results:
    """The labelled pairs, and every control."""
    return labelled(quick) | negative_controls(quick) | invariances(quick)


def report(results: Results) -> str:
    """A table of the counts."""
    true, verdicts = results["is_necklace"], results["verdicts"]
    accepted = np.isin(verdicts, ["confirmed", "unconfirmed"])
    counts = accepted[true].sum(0), (verdicts[true] == "confirmed").sum(0), accepted[~true].sum(0)
    lines = [
        f"| settings | of {true.sum()} necklaces: accepted | confirmed "
        f"| of {(~true).sum()} accidental pairs: accepted |"
    ]
    lines += ["| --- " * 4 + "|"]
    lines += [
        "| {} | {} | {} | {} |".format(*row)
        for row in zip(results["variants"], *counts, strict=True)
    ]
    lines += [f"\nOrders found in the two chains: {results['chains']}"]
    lines += [f"The line-shape fit is within {results['largest_misfit']:.0e} widths of the poles."]
    for name, text in (
        ("uncoupled", "Of {} uncoupled pairs the cuts confirm {}; without min_sub_mixing, {}."),
        ("short_chains", "Of {} short chains {} list a necklace; without the measure, {}."),
        ("rows", "Of {} rows of wells {} come out whole, and {} are also confirmed."),
    ):
        lines.append(text.format(len(results[name]), *results[name].sum(0)))
    tried = pd.DataFrame({name: results[name] for name in ("medium", "change", "same", "tried")})
    sums = tried.groupby(["change", "medium"], sort=False).sum().astype(str)
    table = (sums["same"] + " of " + sums["tried"]).unstack(fill_value="", sort=False)
    lines += ["\nSamples with the same list; with nearly clean margins, necklaces that are kept:"]
    return "\n".join([*lines, table.to_string()])


def plot(results: Results) -> Figure:
    """The labelled pairs by mixing and separation, with our verdicts and thresholds."""
    figure, defaults = new_figure(COLUMN, 2.9), nk.Settings()
    axes = figure.add_subplot()
    for colour, verdict in zip(
        COLOURS, ("confirmed", "unconfirmed", "rejected", "not listed"), strict=False
    ):
        chosen = results["verdicts"][:, 0] == verdict
        axes.plot(
            results["mixing"][chosen],
            results["separation"][chosen],
            "o",
            color=colour,
            label=verdict,
        )
    axes.axvline(defaults.min_mixing, color="0.5", ls=":")
    axes.axhline(defaults.min_separation, color="0.5", ls=":")
    axes.set(xlabel="mixing", ylabel="separation")
    axes.legend()
    return figure


def main(argv: Sequence[str] | None = None) -> None:
    """Run from the command line."""
    run("detector_score", compute, plot, report, argv, __doc__)


if __name__ == "__main__":
    main()
