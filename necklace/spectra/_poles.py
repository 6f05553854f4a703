"""The poles of one panel, from direct solves at real energies.

For random sources B spread over the whole sample, X = (E − H − Σ(E))⁻¹B has a pole at every
resonance, and its residue is of order one however narrow the resonance is. At the n Chebyshev nodes
xⱼ, the moments Sₘ = Σⱼ Tₘ(xⱼ)Xⱼ/Tₙ′(xⱼ) equal −Σₖ residueₖ·Tₘ(ξₖ)/Tₙ(ξₖ) over the poles ξₖ. The
factor 1/Tₙ hides distant poles, and a small matrix pencil gives the others, with their modes. This
is the method of Sakurai and Sugiura on real nodes, as Austin and Trefethen proposed for closed
systems.

The list is complete once the moments are rank deficient: a missed pole would raise their rank. Each
pole is then verified by the residual of (z − H − Σ(z))ψ = 0.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._checks import require_memory
from ..models import Sample
from ..runtime import thread_map
from ..solver import Amplitudes, checked_factorization, system_of
from ._modes import Poles, verified
from ._panels import Panel, ellipse

# The faintest signal 1/Tₙ(ξ) that a wanted pole may have, and the noise of the solves below it.
_FAINTEST, _NOISE = 1e-6, 1e-12

# A narrow pole has mirror images in θ that share its mode; this many shifts tell them apart.
_SHIFTS = 3

_ATTEMPTS = 5


class Search(NamedTuple):
    """What the solves on a panel gave."""

    poles: Poles  # verified, in the core or just beside it
    others: np.ndarray  # the x of all further poles, which only serve to fit T
    nodes: np.ndarray
    samples: list[Amplitudes]  # at the nodes
    is_complete: bool


def search(sample: Sample, panel: Panel, workers: int) -> Search:
    """Find the panel's poles, with more sources each time that completeness is in doubt."""
    # The filter 1/Tₙ lets poles through to about 1.7 half-widths; there must be columns for all.
    columns = 1.9 * panel.levels + 20
    moments = int(np.clip(math.ceil(columns / 8), 4, 12))
    sources = 2 * math.ceil(columns / moments / 2)
    corners = np.array(panel.core) - 0.5j * panel.widest
    reach = ellipse(panel.position(np.append(corners, corners.mean()))).max()
    order = int(np.clip(math.log(1 / _FAINTEST) / math.log(reach), 14, 24))
    for _ in range(_ATTEMPTS):
        found = _attempt(sample, panel, order + moments, moments, sources, workers)
        if found.is_complete:
            break
        sources *= 2
    return found


def _attempt(
    sample: Sample, panel: Panel, nodes: int, moments: int, sources: int, workers: int
) -> Search:
    rng = np.random.default_rng(sources)
    stack, samples = _moments(sample, panel, nodes, moments + _SHIFTS, rng, sources, workers)
    unit = 1 / (panel.half_width * sample._masses.mean())  # the strength of a pole on the axis
    noise = max(_NOISE, 1e-14 / panel.half_width) * max(unit, np.linalg.norm(stack[0]))
    positions, weights, strengths, is_deficient = _pencil(stack, moments, rng, noise)

    energies = panel.energy(positions)
    angles, slack = panel.angle(positions).real, 0.02 * panel.half_width
    (a, b), (low, high) = panel.ends, panel.core
    is_wanted = (
        (angles > 0)
        & (angles < np.pi)
        # A clean channel diverges right at its threshold; that is no resonance.
        & (energies.real > max(low - slack, a + 1e-13))
        & (energies.real < min(high + slack, b - 1e-13))
        & (energies.imag > -0.505 * panel.widest)
        & (energies.imag < 1e-3 * panel.widest)
    )
    wanted = np.flatnonzero(is_wanted)
    modes = np.zeros((stack.shape[1], len(wanted)), complex)
    for moment, weight in zip(stack, weights[:, :, wanted], strict=False):
        modes += moment @ weight
    poles, is_true = verified(sample, energies[wanted], modes, sum(panel.core) / 2)

    # Noise makes poles too, but far weaker ones than a state would at the same place.
    expected = unit * ellipse(positions[wanted]) ** (moments - nodes)
    is_doubtful = ~is_true & (strengths[wanted] > np.maximum(1e-3 * expected, 100 * noise))
    # Each source sees one state of a degenerate level, so a cluster that large may hide more.
    crowd = (abs(poles.energies[:, None] - poles.energies) < 1e-4 * panel.half_width).sum(1)
    is_complete = is_deficient and not is_doubtful.any() and crowd.max(initial=0) < sources
    return Search(
        poles, positions[~is_wanted], np.cos(_node_angles(nodes)), samples, bool(is_complete)
    )


def _node_angles(count: int) -> np.ndarray:
    """φ of the Chebyshev nodes x = cos φ."""
    return np.pi * (np.arange(count) + 0.5) / count


def _moments(
    sample: Sample,
    panel: Panel,
    nodes: int,
    count: int,
    rng: np.random.Generator,
    sources: int,
    workers: int,
) -> tuple[np.ndarray, list[Amplitudes]]:
    """Sₘ[row, source] for m < ``count``, and t and r at the nodes, which come for free."""
    system, rows, batch = system_of(sample), sample.onsite.size * sample.orbitals, 8
    size = rows * sources * (3 * count + 2 * batch) + 3 * nodes * system.width**2
    require_memory(16 * size, f"finding the resonances of a sample of shape {sample.shape}")
    probes, angles = rng.standard_normal((rows, sources)), _node_angles(nodes)
    weights = (
        np.cos(np.outer(np.arange(count), angles))
        * np.sin(angles)
        * (-1) ** np.arange(nodes)
        / nodes
    )

    def solve(x: float) -> tuple[Amplitudes, np.ndarray]:
        threshold, offset = map(float, panel.split_energy(x))
        factorization = checked_factorization(system, threshold, offset=offset, keep=True)
        return factorization.amplitudes, factorization.response(volume=probes)

    stack, samples = np.zeros((count, rows * sources * 2)), []
    held = np.empty((batch, rows * sources), complex)
    for start in range(0, nodes, batch):
        part = slice(start, start + batch)
        for i, (amplitudes, response) in enumerate(
            thread_map(solve, np.cos(angles[part]), workers)
        ):
            held[i] = response.ravel()
            samples.append(amplitudes._replace(r=np.zeros(0)))
        stack += weights[:, part] @ held[: i + 1].view(float)
    return stack.view(complex).reshape(count, rows, sources), samples


def _pencil(
    stack: np.ndarray, moments: int, rng: np.random.Generator, noise: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, bool]:
    """Pole positions, the mix of moments that gives each mode, each pole's strength, and whether
    the moments are rank deficient."""
    _, rows, sources = stack.shape
    height = moments * sources + 16
    if rows > height:  # a sparse random projection keeps the rank and drops the sample's size
        places = rng.integers(height, size=2 * rows), np.tile(np.arange(rows), 2)
        sketch = sp.csr_array(
            (rng.standard_normal(2 * rows) / math.sqrt(2), places), (height, rows)
        )
        stack = np.stack([sketch @ moment.view(float) for moment in stack]).view(complex)

    def times_chebyshev(degree: int, series: np.ndarray, count: int) -> np.ndarray:
        m = np.arange(count)
        return (series[m + degree] + series[abs(m - degree)]) / 2

    def hankel(series: np.ndarray) -> np.ndarray:
        return np.vstack(
            [np.hstack(list(times_chebyshev(i, series, moments))) for i in range(_SHIFTS)]
        )

    left, values, right = np.linalg.svd(hankel(stack), full_matrices=False)
    rank = int((values > noise).sum())
    is_deficient = len(values) < moments * sources or values[-2] < 100 * noise
    basis = right[:rank].conj().T / values[:rank]
    shifted = hankel(times_chebyshev(1, stack, len(stack) - 1))
    positions, vectors = np.linalg.eig(left[:, :rank].conj().T @ shifted @ basis)
    strengths = np.linalg.norm(np.linalg.solve(vectors, np.diag(values[:rank])), axis=1)
    return positions, (basis @ vectors).reshape(moments, sources, rank), strengths, is_deficient
