"""The poles of one panel, with three checks that none is missing.

Nodes are added until the pencil leaves no room for a hidden pole anywhere in the core, and every
strong pole there solves (z·mass − H − Σ(z))ψ = 0. Sources are added while a degenerate level may
have more states than they see. Last, the count is held against the closed sample's inertia.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core import NoModesError, Problem, problem_of
from ._layout import ORDER, layout
from ._nodes import Block, Sampler, neediest
from ._panels import Panel, ellipse
from ._pencil import Pencil
from ._responses import Responses
from ._verification import Poles, verified

# Residues, as shares of a true pole's. The pencil must rule out any above _HIDDEN. It aims at
# _AIM, which also makes the modes accurate, and rounding keeps it from going far below _FLOOR.
_HIDDEN, _AIM, _FLOOR = 1e-3, 1e-8, 1e-9

# A pole with less than the first share is noise; one with more than the second is not.
_FAINT, _STRONG = 1e-6, 1e-3

# A width is worth further nodes if its relative error exceeds the first of these. Beyond the
# second, T needs direct solves across the peak, which for several peaks cost more than the nodes.
_COARSE, _ROUGH, _SEVERAL = 1e-4, 2e-6, 3

# Fresh starts, rounds of further nodes in each, and the most sources.
_ATTEMPTS, _ROUNDS, _MOST_SOURCES = 5, 5, 160


class Roots(NamedTuple):
    """All the poles that shape t on a panel, listed or not, and its nodes."""

    nodes: np.ndarray
    positions: np.ndarray
    exits: np.ndarray  # [channel, pole]: what each sends into the drain, up to a factor


class Search(NamedTuple):
    """What the solves on a panel gave."""

    poles: Poles  # verified, in the core or just beside it
    modes: np.ndarray  # [pole, row], with Σ weight·|ψ|² = 1
    amplitudes: tuple[Roots, Block] | None  # with t at the nodes
    doubt: tuple[float, float] | None  # the energies among which poles may be missing


class _Attempt(NamedTuple):
    found: Search
    crowd: int  # the most poles that lie too close together to tell whether there are more
    wanting: list[tuple[complex, bool]]  # the x of poles that are rough, and whether even in doubt
    shortfall: float  # levels of the closed sample that neither poles nor background account for


def search(sampler: Sampler, has_amplitudes: bool, workers: int) -> Search:
    """Find the panel's poles, with new nodes and sources while their number is in doubt."""
    problem, panel = problem_of(sampler.sample), sampler.panel
    # Deep poles show better to many sources than to many nodes.
    fewest = 4 if problem.has_kramers_pairs or panel.widest > 0.3 * panel.half_width else 2
    # From one threshold to the next, the levels crowd in the middle of θ.
    load = panel.load * (1 + 0.03 * (panel.angles[1] - panel.angles[0]) ** 2)
    counts: list[int] = []
    for seed in range(_ATTEMPTS):
        _, nodes, sources = layout(problem, load, fewest)
        responses = Responses(sampler, sources, seed, has_amplitudes)
        responses.add(panel.nodes(nodes + seed), workers)
        if len(responses.x) < ORDER + 3:
            raise NoModesError(
                f"a lead's band is too flat to be scanned near energy {panel.middle:.10g}; "
                "choose a window beside it"
            )
        found, crowd, _, shortfall = _converged(responses, has_amplitudes, workers)
        del responses
        count, is_sure = len(found.modes), not found.doubt and crowd < sources
        if is_sure and shortfall < 1:
            return found
        if crowd < sources and count in counts:  # a second search agrees, so a third is no use
            # The leads can take away as many levels as they touch rows, but no more.
            if shortfall > sum(len(lead.rows) for lead in problem.leads) + panel.levels / 4:
                break
            # Levels just beyond a threshold leave a blur on it, which is the next panel's matter.
            if found.doubt and shortfall < 1 and _is_on_a_threshold(found.doubt, panel):
                return found._replace(doubt=None)
            return found
        if sources >= _MOST_SOURCES:
            break
        counts.append(count)
        # Each source sees one state of a degenerate level; inertia says how many are left.
        more = 2 if is_sure else max(sources, 2 * math.ceil(shortfall / 2) + 2)
        fewest = min(sources + more, _MOST_SOURCES)
    return found._replace(doubt=panel.core)


def _is_on_a_threshold(energies: tuple[float, float], panel: Panel) -> bool:
    distances = abs(np.subtract.outer(panel.ends, energies)).max(1)
    return bool(distances.min() < 1e-6 * panel.widest)


def _converged(responses: Responses, has_amplitudes: bool, workers: int) -> _Attempt:
    """Add nodes where a pole could best hide, until none can or rounding sets the limit."""
    panel = responses.sampler.panel
    places, order, before = (
        _lookouts(panel),
        max(ORDER, int(0.3 * len(responses.x))),
        np.array(np.inf),
    )
    # Beside a threshold poles are rare and convergence is slow, so accuracy waits for a need.
    aims = np.full(places.shape, _HIDDEN)
    aims[0, abs(panel.angle(places[0].real) - np.pi / 2) < 1.2] = _AIM
    for turn in range(1, _ROUNDS + 1):
        pencil = responses.pencil(order)
        hidden = pencil.largest_hidden(places.ravel()).reshape(places.shape) * panel.half_width
        excess, is_falling = hidden / aims, hidden < before / 3
        has_stalled = not is_falling.flat[excess.argmax()] and np.median(hidden[0]) < _FAINT
        if excess.max() < 1 or has_stalled or turn == _ROUNDS:
            attempt = _extracted(responses, pencil, places, hidden, has_amplitudes)
            excess = np.zeros(places.shape)
            for x, is_doubtful in attempt.wanting:
                spot = abs(places - x).argmin()
                excess.flat[spot] = 30 * (is_doubtful or hidden.flat[spot] > _FLOOR)
            if not is_falling[excess > 0].any():
                break
        before = hidden
        added = _further_nodes(responses.x, places.real, np.maximum(excess, 1e-3))
        responses.add(added, workers)
        # A pole that fails although none can hide is disturbed by the smooth part.
        order += len(added) * bool(hidden.max() < _AIM)
    return attempt


def _lookouts(panel: Panel) -> np.ndarray:
    """[2, place]: the x of places along the core, just below it and at the greatest depth."""
    along = (1 - np.cos(np.linspace(0, np.pi, 25))) / 2
    (low, high), (start, stop) = panel.core, panel.position(np.array(panel.core))
    deep = panel.position(low + (high - low) * along - 0.5j * panel.widest)
    return np.array([start + (stop - start) * along - 1j * min(0.02, abs(deep.imag).min()), deep])


def _further_nodes(nodes: np.ndarray, places: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """New nodes in the gaps of the old ones, where the error at ``places`` is most in excess."""
    angles = np.pi * (np.arange(8 * len(nodes)) + 0.3) / (8 * len(nodes))
    x = np.cos(angles)
    rows = [
        np.interp(x, np.sort(p), np.log(e[np.argsort(p)]))
        for p, e in zip(places, excess, strict=True)
    ]
    need = np.max(rows, axis=0) + np.log(abs(angles[:, None] - np.arccos(nodes)).min(1) + 1e-30)
    share = min((math.log10(max(excess.max(), 1)) + 1) / 14, 0.7)
    return neediest(x, need, max(math.ceil(share * len(nodes)), 3))


def _extracted(
    responses: Responses,
    pencil: Pencil,
    places: np.ndarray,
    hidden: np.ndarray,
    has_amplitudes: bool,
) -> _Attempt:
    panel, problem = responses.sampler.panel, problem_of(responses.sampler.sample)
    shares = pencil.residues * panel.half_width / math.sqrt(responses.sources)
    near = np.flatnonzero((shares > _FAINT) & (ellipse(pencil.positions) < 10))
    positions, combinations = pencil.positions[near], pencil.combinations(near)
    wanted = np.flatnonzero(_is_wanted(problem, panel, positions))
    poles, modes, kept = verified(
        problem,
        panel.energy(positions[wanted]),
        responses.modes(combinations[..., wanted]),
        panel,
    )
    failed = np.delete(wanted, kept)
    doubtful = positions[failed[shares[near[failed]] > _STRONG]]
    widths, rounding = -2 * poles.energies.imag, 1e-14 * problem.operator.scale
    is_rough = poles.width_errors > np.clip(rounding, _ROUGH * widths, _COARSE * widths)
    if is_rough.sum() < _SEVERAL:
        is_rough = poles.width_errors > _COARSE * widths
    wanting = [(x, True) for x in doubtful] + [
        (x, False) for x in positions[wanted[kept[is_rough]]]
    ]
    positions[wanted[kept]] = panel.position(poles.energies)
    amplitudes = None
    if has_amplitudes:
        exits = responses.exits(combinations)
        amplitudes = Roots(responses.x, positions, exits), responses.transmitted
    doubt = None if hidden.max() < _HIDDEN else panel.core
    if not doubt and (unsure := panel.energy(doubtful)).size:
        reach = abs(unsure.imag) + 1e-7 * panel.widest
        doubt = float((unsure.real - reach).min()), float((unsure.real + reach).max())
    found = Search(poles, modes, amplitudes, doubt)

    nearby = np.interp(positions[wanted[kept]].real, places[0].real, hidden[0])
    radius = (1e-6 + 100 * np.minimum(nearby, 1e-4)) * panel.half_width
    crowd = (abs(poles.energies[:, None] - poles.energies) < radius).sum(1).max(initial=0)
    return _Attempt(
        found, int(crowd), wanting, panel.levels - len(modes) - 2 * responses.broad_states
    )


def _is_wanted(problem: Problem, panel: Panel, positions: np.ndarray) -> np.ndarray:
    """Which poles lie on the physical sheet, in or beside the core, and are narrow enough."""
    energies, angles = panel.energy(positions), panel.angle(positions).real
    (a, b), (low, high), slack = panel.ends, panel.core, 0.02 * panel.half_width
    # A clean channel diverges right at its threshold; that is no resonance.
    edge = 1e-13 * problem.operator.scale
    return (
        (angles > 0)
        & (angles < np.pi)
        & (energies.real > max(low - slack, a + edge))
        & (energies.real < min(high + slack, b - edge))
        & (energies.imag > -0.505 * panel.widest)
        & (energies.imag < 1e-3 * panel.widest)
    )
