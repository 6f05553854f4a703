"""T(E) on one panel, as a rational function with the known poles built in.

With q(x) = Π(x − ξₖ) over the nearby poles, q·t is smooth. Interpolating it at nodes xⱼ gives

    t(x) = ω(x)/q(x) · Σⱼ cⱼ/(x − xⱼ),   ω(x) = Π(x − xⱼ),   cⱼ = q(xⱼ)t(xⱼ)/ω′(xⱼ).

Σcⱼ is the leading coefficient of the interpolant, so ω/q·Σcⱼ estimates the error at each energy.
Nodes are added where that is largest. The result is then checked against further direct solves.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core import UniformLead as Lead
from ..models import Sample
from ..runtime import thread_map
from ..solver import Amplitudes, checked_factorization, direct_log_transmission, system_of
from ._panels import Panel, ellipse
from ._poles import Search

_GRID, _BATCH, _ROUNDS = 1001, 6, 16


@dataclass(frozen=True)
class Interpolant:
    """ln T and its estimated relative error, on a panel's core."""

    panel: Panel
    nodes: np.ndarray
    roots: np.ndarray  # of q
    terms: np.ndarray  # cⱼ·exp(−log_scale) as real [node, entry], without the threshold factors
    powers: np.ndarray  # [kind, 2]: those of sin(θ/2) and cos(θ/2) in |t|²
    kinds: np.ndarray  # [entry, kind]: 1 for the kind that an entry has
    log_scale: float
    poles: np.ndarray  # the verified ones, in energy, and how well each is known
    pole_errors: np.ndarray

    def __call__(self, energies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x = self.panel.position(energies)
        steps = x[:, None] - self.nodes
        steps[steps == 0] = 1e-30
        weights = (_threshold_factors(self.panel, x)[:, None] ** self.powers).prod(2)
        total = (((1 / steps) @ self.terms) ** 2 @ self.kinds * weights).sum(1)
        # Two coefficients, since one alone can vanish by accident.
        leading = weights @ ((self.terms.sum(0) ** 2 + (self.nodes @ self.terms) ** 2) @ self.kinds)
        with np.errstate(divide="ignore", invalid="ignore"):
            errors = 4 * np.sqrt(leading / total) / (1.1 - abs(x))
            errors += 2 * (self.pole_errors / abs(energies[:, None] - self.poles)).sum(1)
            # Rounding decides whether a channel is open right at its threshold.
            errors[abs(energies[:, None] - self.panel.ends).min(1) < 1e-14] = np.inf
            log_ratio = np.log(abs(steps)).sum(1) - np.log(abs(x[:, None] - self.roots)).sum(1)
            logs = np.log(total) + 2 * (self.log_scale + log_ratio)
            return logs, np.where(np.isfinite(logs + errors), errors, np.inf)


class Fit(NamedTuple):
    """An interpolant that passed its checks, or None, and what those checks saw."""

    interpolant: Interpolant | None
    error: float
    checks: int


NO_FIT = Fit(None, 0.0, 0)


def fit_panel(sample: Sample, panel: Panel, found: Search, tolerance: float, workers: int) -> Fit:
    """Add nodes to those of the search until T is within ``tolerance``, or stops improving."""
    roots = np.concatenate([panel.position(found.poles.energies), found.others])
    roots = roots[ellipse(roots) < 3]
    is_same = abs(roots[:, None] - roots) < 1e-10 + 1e-6 * abs(roots.imag)
    roots = roots[~np.triu(is_same, 1).any(0)]  # t has a simple pole at a degenerate level
    grid = np.linspace(*panel.core, _GRID + 2)[1:-1]
    x = panel.position(grid)

    def solve(node: float) -> Amplitudes:
        threshold, offset = map(float, panel.split_energy(node))
        return checked_factorization(system_of(sample), threshold, offset=offset).amplitudes

    # Before there is an error estimate, nodes go where ω/q is large, with the peaks smoothed out.
    nodes, samples = found.nodes, list(found.samples)
    smoothed = np.hypot(abs(x[:, None] - roots), 1 / (panel.levels + 1))
    need = np.log(abs(x[:, None] - nodes) + 1e-30).sum(1) - np.log(smoothed).sum(1)
    count = max(int((abs(roots.real) < 1.2).sum()) + 10 - len(nodes), 0)
    history: list[float] = []
    for _ in range(_ROUNDS):
        added = _neediest(x, need, count)
        nodes = np.concatenate([nodes, added])
        samples += thread_map(solve, added, workers)
        interpolant = _interpolate(sample._lead, panel, nodes, samples, roots, found)
        errors = interpolant(grid)[1]
        history.append(float(np.quantile(np.minimum(errors, 1e9), 0.995)))
        has_stalled = len(history) > 4 and history[-1] > min(history[:-4]) / 2
        if history[-1] < tolerance or has_stalled:
            break
        need, count = np.log(np.clip(errors, 1e-300, history[-1])), _BATCH
    if not (errors < tolerance).any():
        return NO_FIT
    error, checks = _check(sample, interpolant, grid, tolerance, workers)
    return Fit(interpolant, error, checks) if error < tolerance else NO_FIT


def _neediest(x: np.ndarray, need: np.ndarray, count: int) -> np.ndarray:
    """New nodes, one by one; each multiplies the error, exp(``need``), by |x − node|."""
    added = []
    for _ in range(count):
        added.append(x[need.argmax()])
        need = need + np.log(abs(x - added[-1]) + 1e-300)
    return np.array(added)


def _interpolate(
    lead: Lead,
    panel: Panel,
    nodes: np.ndarray,
    samples: list[Amplitudes],
    roots: np.ndarray,
    found: Search,
) -> Interpolant:
    _, distinct = np.unique(nodes, return_index=True)
    nodes, samples = nodes[distinct], [samples[i] for i in distinct]
    logs = np.array([s.log_scale for s in samples]) + np.log(nodes[:, None] - roots + 1e-300j).sum(
        1
    )
    logs -= np.log(nodes[:, None] - nodes + np.eye(len(nodes), dtype=complex)).sum(1)
    scale = logs.real.max()

    # t carries √velocity, which is not smooth in θ for a channel that opens at one of the ends. So
    # entries are sorted into kinds by that factor. QR then keeps the norm of each kind in as few
    # entries as there are nodes.
    is_open = lead.is_open(sum(panel.ends) / 2)
    code = (lead.bottoms[is_open] == panel.ends[0]) + 3 * (lead.tops[is_open] == panel.ends[1])
    codes, kind_of = np.unique(np.add.outer(code, code).ravel(), return_inverse=True)
    powers = np.stack([codes % 3, codes // 3], axis=1)
    factors = np.exp(logs - scale)[:, None] / np.sqrt(
        (_threshold_factors(panel, nodes)[:, None] ** powers).prod(2)
    )
    entries = np.array([s.t.ravel() for s in samples])
    blocks = []
    for kind in range(len(codes)):
        terms = np.ascontiguousarray(entries[:, kind_of == kind] * factors[:, kind, None])
        blocks.append(np.transpose(np.linalg.qr(terms.view(float).T, mode="r")))
    kinds = np.repeat(np.eye(len(codes)), [block.shape[1] for block in blocks], axis=0)
    known = found.poles.energies, found.poles.errors
    return Interpolant(panel, nodes, roots, np.hstack(blocks), powers, kinds, scale, *known)


def _threshold_factors(panel: Panel, x: np.ndarray) -> np.ndarray:
    """[point, 2]: the velocities of the channels that open at each end, up to smooth factors."""
    half = panel.angle(x) / 2
    return abs(np.stack([np.sin(half), np.cos(half)], axis=1))


def _check(
    sample: Sample, interpolant: Interpolant, grid: np.ndarray, tolerance: float, workers: int
) -> tuple[float, int]:
    """Compare with direct solves, none of them fitted, where the fit is most at risk."""
    (low, high), poles = interpolant.panel.core, interpolant.poles
    peaks = np.concatenate([poles.real, poles.real + poles.imag])
    between = (grid[1:] + grid[:-1]) / 2
    energies = np.concatenate([between, peaks[(low < peaks) & (peaks < high)]])
    logs, estimates = interpolant(energies)
    served = np.flatnonzero(estimates < tolerance)
    if not served.size:
        return np.inf, 0
    smooth = served[: max((served < len(between)).sum(), 1)]
    chosen = np.unique(
        [
            served[logs[served].argmin()],
            served[logs[served].argmax()],
            served[estimates[served].argmax()],
            smooth[estimates[smooth].argmax()],
            served[len(served) // 3],
        ]
    )
    direct = direct_log_transmission(sample, energies[chosen], workers)
    return float(abs(np.expm1(np.minimum(logs[chosen] - direct, 1))).max()), len(chosen)
