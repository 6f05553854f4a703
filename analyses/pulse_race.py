"""Which passes a pulse sooner: an optical necklace, or a single resonance of like height?

In random stacks of 250 quarter-wave layers, each confirmed necklace is paired with the unused
single resonance whose peak T is nearest to its own. Both get the same pulse, centred on them.
The measure is the time by which half of all that is transmitted has left the stack.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.integrate import cumulative_trapezoid

import necklace as nk

from ._common import COLOURS, PAGE, Results, label, new_figure, run

LAYERS, DESIGN, SPACING, SPREAD = 250, 1500.0, 10.0, 1.5  # lengths in nm

# The spectrum is symmetric about the design wavelength, so one side holds all there is.
WINDOW = (1300.0, 1490.0)
LOWEST, ALIKE = 0.3, 0.05  # of the peaks of T
NAMES = "necklace", "single resonance"


def stack(seed: int) -> nk.OpticalSample:
    return nk.random_multilayer(LAYERS, DESIGN, SPACING, seed)


def peaks(seed: int) -> pd.DataFrame:
    """The confirmed necklaces, and the resonances that belong to no candidate."""
    found = nk.find(stack(seed), WINDOW, workers=1)
    grouped = [row for candidate in found.candidates for row in candidate.group.rows]
    singles = found.spectrum.resonances.drop(index=grouped).assign(order=1)
    both = pd.concat([found.table.query("verdict == 'confirmed'"), singles]).assign(seed=seed)
    is_used = both.wavelength.between(*WINDOW) & (both.peak_transmission > LOWEST)
    return both.loc[is_used, ["seed", "wavelength", "order", "peak_transmission"]]


def sent(seed: float, wavelength: float) -> nk.Pulse:
    return nk.pulse(stack(int(seed)), wavelength, SPREAD, workers=1)


def half_time(pulse: nk.Pulse) -> float:
    passed = cumulative_trapezoid(pulse.transmitted(pulse.times), pulse.times, initial=0)
    return float(np.interp(pulse.transmission / 2, passed, pulse.times))


def compute(quick: bool = False) -> Results:
    stacks = 3 if quick else 60
    table = pd.concat([peaks(seed) for seed in range(stacks)], ignore_index=True)
    singles, pairs = table[table.order == 1], []
    for number, necklace in table[table.order > 1].iterrows():
        gaps = (singles.peak_transmission - necklace.peak_transmission).abs()
        if gaps.min() < ALIKE:
            pairs.append(table.loc[[number, gaps.idxmin()]].to_numpy(float))
            singles = singles.drop(index=gaps.idxmin())
    pulses = ([sent(*peak[:2]) for peak in pair] for pair in pairs)
    measured = np.array([[(half_time(p), p.transmission) for p in both] for both in pulses])
    times, shares = measured.transpose(2, 0, 1)
    typical = np.argsort(times[:, 1] / times[:, 0])[len(times) // 2]
    shown = [sent(*peak[:2]) for peak in pairs[typical]]
    grid = np.linspace(-3 * shown[0].duration, 4 * times[typical].max(), 600)
    return {
        "stacks": stacks,
        "pairs": pairs,
        "times": times / 1e3,
        "shares": shares,
        "typical": typical,
        "duration": shown[0].duration / 1e3,
        "grid": grid / 1e3,
        "fluxes": [1e3 * pulse.transmitted(grid) for pulse in shown],
    }


def report(results: Results) -> str:
    times, shares = results["times"], results["shares"]
    sooner, ratios = np.mean(times[:, 0] < times[:, 1]), times[:, 1] / times[:, 0]
    error = np.sqrt(sooner * (1 - sooner) / len(times))
    return "\n".join(
        [
            f"{len(times)} pairs from {results['stacks']} stacks",
            f"the pulses' standard deviation is {results['duration']:.2f} ps",
            f"the necklace is sooner in {sooner:.0%} ± {error:.0%} of them",
            "median half times: necklace {:.2f} ps, single {:.2f} ps".format(*np.median(times, 0)),
            "single over necklace, quartiles: {:.2f}, {:.2f}, {:.2f}".format(
                *np.quantile(ratios, [0.25, 0.5, 0.75])
            ),
            "median share transmitted: necklace {:.2f}, single {:.2f}".format(
                *np.median(shares, 0)
            ),
        ]
    )


def plot(results: Results) -> Figure:
    figure = new_figure(PAGE, 2.6)
    axes, pair = figure.subplot_mosaic("abc"), results["pairs"][results["typical"]]
    steps = np.linspace(-4, 4, 801) * SPREAD
    for name, (seed, centre, *_), flux in zip(NAMES, pair, results["fluxes"], strict=True):
        spectrum = nk.scan(stack(int(seed)), (centre + steps[0], centre + steps[-1]))
        axes["a"].plot(steps, spectrum(centre + steps), label=name)
        axes["b"].plot(results["grid"], flux, label=name)
    axes["a"].set(xlabel="detuning (nm)", ylabel="transmission $T$")
    axes["b"].set(xlabel="time (ps)", ylabel="transmitted flux (1/ps)")
    axes["b"].legend()
    ends = results["times"].min() / 1.3, results["times"].max() * 1.3
    axes["c"].loglog(ends, ends, color="0.6", lw=0.6)
    axes["c"].plot(*results["times"].T, ".", color=COLOURS[2])
    axes["c"].set(xlabel="necklace (ps)", ylabel="single resonance (ps)", xlim=ends, ylim=ends)
    for letter, title in zip("abc", ("the median pair", "its pulses", "half times"), strict=True):
        label(axes[letter], letter, title)
    return figure


def main(argv: Sequence[str] | None = None) -> None:
    run("pulse_race", compute, plot, report, argv, __doc__)


if __name__ == "__main__":
    main()
