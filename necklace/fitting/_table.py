"""The table of a fit in the units of the data, and the sentences that go with it."""

import numpy as np
import pandas as pd

from ._curve import FittedCurve, intensity_of
from ._lines import Lines
from ._model import Model, Term
from ._one_line import Contest

# A Voigt line is called Gaussian if its Lorentzian part is below this share of its width.
_GAUSSIAN_SHARE = 0.1
# With a phase every line interferes with its background; less asymmetry than this is not named.
_NOTABLE_ASYMMETRY = 0.05


def table_of(lines: Lines, errors: np.ndarray, curve: FittedCurve) -> pd.DataFrame:
    """One row for each listed pole."""
    rows = np.flatnonzero(lines.listed)
    poles, terms = lines.poles[rows], [lines.terms[k] for k in rows]
    energy, width = curve.centre + curve.half * poles.real, -2 * curve.half * poles.imag
    energy_error, width_error = curve.half * errors[rows].T
    group = lines.groups(rows)
    counts = np.bincount(group)
    asymmetric = [not _is_symmetric(lines.model, term) for term in terms]
    plain = np.bincount(group, asymmetric)[group] == 0
    order = counts[group]
    if lines.model.phased:
        plain &= order == 1
    return pd.DataFrame(
        {
            "energy": energy,
            "width": width,
            "energy_error": energy_error,
            "width_error": width_error,
            "transmission": intensity_of(curve(energy)),
            "group": group,
            "order": order,
            "shape": np.where(plain, "single", np.where(order > 1, "coupled", "fano")),
            "Q": abs(energy) / width,
            "Q_error": np.hypot(energy_error, energy * width_error / width) / width,
            "profile": np.array([_profile(term) for term in terms], str),
        }
    )


def listing(table: pd.DataFrame) -> str:
    """The table as the summary shows it."""
    shown = table[["group", "shape"]].copy()
    for name in ("energy", "width", "Q"):
        pairs = zip(table[name], table[f"{name}_error"], strict=True)
        shown[name] = [f"{_rounded(value, error)} ± {error:.2g}" for value, error in pairs]
    return shown.assign(profile=table["profile"]).to_string(index=False)


def remarks_on(
    table: pd.DataFrame, lines: Lines, contests: list[Contest], curve: FittedCurve, spacing: float
) -> list[str]:
    """How sure each group is, what else was fitted, and what is missing from the table."""
    model, remarks = lines.model, []
    places = lines.poles.real[lines.listed]
    for group, rows in table.groupby("group").indices.items():
        held = [
            c for c in contests if ((c.low <= places[rows]) & (places[rows] <= c.high)).sum() > 1
        ]
        if held:
            closest = min(held, key=lambda contest: contest.lead / contest.needed)
            remarks.append(
                f"Group {group} beats one skewed, broadened or rippled line by {closest.lead:.0f} "
                f"in the criterion; {closest.needed:.0f} was needed."
            )
    if model.resolution:
        remarks.append(
            f"The instrument's resolution of {2 * model.resolution * curve.half:.4g} is taken out "
            "of the widths."
        )
        if (hidden := table.loc[table["width"] < 2 * table["width_error"], "energy"]).size:
            remarks.append(
                f"Too narrow for that resolution, so that only a bound is known: the lines at "
                f"{_places(hidden.to_numpy(), spacing)}. If they fit badly, it is set too high."
            )
    elif table["profile"].str.contains("gaussian|voigt|flat").any():
        remarks.append(
            "A broadened line has the width that is seen. If the instrument is the cause, "
            "give resolution= (--resolution) for the line's own width and Q."
        )
    for ripple in model.ripples:
        period = 2 * np.pi * curve.half / (abs(ripple.rate) + 1e-300)
        kind = "a modulating" if ripple.multiplies else "an added"
        remarks.append(f"The fit has {kind} ripple of {abs(ripple.size):.2%}, period {period:.4g}.")
    if model.delay is not None:
        slope = model.delay / curve.half
        remarks.append(
            f"The phase was fitted too, with a delay of {slope:.4g} rad per unit of the axis "
            f"({slope / 2 / np.pi:.4g} s if that unit is Hz), "
            f"or {2 * model.delay:.2f} rad across the range."
        )
    if (unresolved := lines.poles.real[lines.inside & ~lines.listed]).size:
        where = _places(curve.centre + curve.half * unresolved, spacing)
        remarks.append(f"Not listed, because the data do not fix a width: features at {where}.")
    return remarks


def _is_symmetric(model: Model, term: Term) -> bool:
    if len(term.poles) > 1 or term.skew:
        return False
    if not model.phased:
        return not term.degree
    (pole,) = term.poles
    x = pole.real + np.hypot(pole.imag, model.resolution) * np.array([-1.0, 0.0, 1.0])
    left, top, right = abs(model.bare(x)) ** 2
    return bool(abs(left - right) < _NOTABLE_ASYMMETRY * max(left, top, right))


def _profile(term: Term) -> str:
    share = 1.0 if term.share is None else term.share
    name = "lorentzian" if share == 1 else "voigt" if share > _GAUSSIAN_SHARE else "gaussian"
    name = "flat-topped" if term.flat else name
    return f"skewed {name}" if term.skew else name


def _places(energies: np.ndarray, spacing: float) -> str:
    return ", ".join(dict.fromkeys(_rounded(energy, 10 * spacing) for energy in energies))


def _rounded(value: float, error: float) -> str:
    """``value`` to the second digit of its error."""
    if not 0 < error < np.inf:
        return f"{value:.6g}"
    digits = 2 + np.floor(np.log10(max(abs(value), error))) - np.floor(np.log10(error))
    return f"{value:.{int(min(digits, 16))}g}"
