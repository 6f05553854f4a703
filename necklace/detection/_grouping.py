"""Grouping resonances into candidates: whole hybridised chains first, then other close peaks.

Members need not be neighbours in energy, since an unrelated resonance may lie between them. So
every pair within reach is unmixed. Loosely linked pairs form clusters, and from each cluster the
longest chains that pass the thresholds are taken.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ..runtime import one_blas_thread
from ..spectra import Spectrum
from ._model import Chain, Group, moments_of, spin_of, unmix
from ._settings import Settings, checked_settings
from ._spacing import local_spacing

# Two modes of a long chain, taken alone, unmix only this well, relative to the thresholds.
_LOOSELY = 0.5

# A chain whose parts are only just apart must not swallow a shorter one that is clear.
_CLEARLY = 1.1

# Up to this order every linked subset of a cluster is tried; beyond it, runs in order of energy.
_EXHAUSTIVE, _LONGEST = 5, 48

States = tuple[int, ...]


def group_resonances(spectrum: Spectrum, settings: Settings | None = None) -> list[Group]:
    """The candidates among a spectrum's resonances, by rising energy. No two share a resonance."""
    settings = checked_settings(settings)
    with one_blas_thread():
        states = _States(spectrum)
        links = [
            pair
            for pair in states.pairs(settings)
            if is_chain(states.chain(pair), settings, _LOOSELY)
        ]
        chains = [
            chain
            for cluster in _clusters(links)
            for chain in _best_chains(states, cluster, settings)
        ]
        chains = _merged(states, chains, settings)
        pairs = _close_pairs(states, {state for chain in chains for state in chain}, settings)
        groups = [Group(spectrum, states.rows(members)) for members in chains + pairs]
    return sorted(groups, key=lambda group: group.energy)


def is_chain(chain: Chain, settings: Settings, leniency: float = 1.0) -> bool:
    """Whether all links are hybridised, and all parts lie apart along x."""
    return bool(
        chain.mixings.min() >= leniency * settings.min_mixing
        and chain.separations.min() >= leniency * settings.min_separation
    )


class _States:
    """A spectrum's states, of which each has one row, or two with Kramers pairs."""

    def __init__(self, spectrum: Spectrum) -> None:
        self.spectrum, self.spin = spectrum, spin_of(spectrum)
        self.poles, self.errors = spectrum._poles[:: self.spin], spectrum._column("errors")

    def rows(self, members: States) -> np.ndarray:
        return (self.spin * np.array(members)[:, None] + np.arange(self.spin)).ravel()

    def pairs(self, settings: Settings) -> Iterator[States]:
        for first, energy in enumerate(self.poles.real):
            reach = settings.max_splitting * local_spacing(self.spectrum.sample, energy)
            stop = np.searchsorted(self.poles.real, energy + reach, "right")
            yield from ((first, second) for second in range(first + 1, stop))

    def chain(self, members: States, moments: np.ndarray | None = None) -> Chain:
        rows = self.rows(members)
        moments = moments_of(self.spectrum, rows) if moments is None else moments
        return unmix(moments, self.spectrum._poles[rows], self.errors[rows], self.spin)


def _clusters(links: list[States]) -> list[list[States]]:
    """The links of each connected cluster."""
    sets = DisjointSet(state for link in links for state in link)
    for link in links:
        sets.merge(*link)
    clusters: dict[int, list[States]] = {}
    for link in links:
        clusters.setdefault(sets[link[0]], []).append(link)
    return list(clusters.values())


def _best_chains(states: _States, links: list[States], settings: Settings) -> list[States]:
    """Disjoint chains from one cluster: the longest first, then the best mixed."""
    members = tuple(sorted({state for link in links for state in link}))
    rows = states.rows(members)
    moments = moments_of(states.spectrum, rows)
    passed = []
    for subset in _subsets(members, links):
        local = np.searchsorted(rows, states.rows(subset))
        chain = states.chain(subset, moments[:, local[:, None], local])
        if is_chain(chain, settings):
            passed.append((_is_clear(chain, settings), len(subset), chain.mixings.min(), subset))
    return _disjoint([subset for *_, subset in sorted(passed, reverse=True)])


def _merged(states: _States, chains: list[States], settings: Settings) -> list[States]:
    """Join each chain with any other chain or single state with which it is still a clear chain.

    Leaky ends form modes of their own, which no pair links to those of the middle.
    """
    energies = states.poles.real
    owners: dict[int, States] = {state: (state,) for state in range(len(energies))}
    owners |= {state: chain for chain in chains for state in chain}
    waiting = sorted(chains, reverse=True)
    while waiting:
        if owners[(chain := waiting.pop())[0]] != chain:
            continue
        low, high = energies[[chain[0], chain[-1]]]
        slack = states.poles.imag[list(chain)].min()
        near = np.flatnonzero((low + slack <= energies) & (energies <= high - slack))
        for other in sorted({owners[state] for state in near.tolist()} - {chain}):
            joined = tuple(sorted(chain + other))
            if is_chain(model := states.chain(joined), settings) and _is_clear(model, settings):
                owners |= dict.fromkeys(joined, joined)
                waiting.append(joined)
                break
    return sorted({chain for chain in owners.values() if len(chain) > 1})


def _is_clear(chain: Chain, settings: Settings) -> bool:
    return bool(chain.separations.min() >= _CLEARLY * settings.min_separation)


def _subsets(members: States, links: list[States]) -> set[States]:
    neighbours = {
        state: {other for link in links if state in link for other in link} for state in members
    }
    found = grown = set(links)
    for _ in range(_EXHAUSTIVE - 2):
        if len(grown) > 100 * len(members):  # a degenerate band: runs will find its chains
            break
        grown = {
            tuple(sorted({*s, new})) for s in grown for old in s for new in neighbours[old] - set(s)
        }
        found = found | grown
    lengths = range(3, min(len(members), _LONGEST) + 1)
    return (
        found
        | {members}
        | {members[i : i + n] for n in lengths for i in range(len(members) - n + 1)}
    )


def _close_pairs(states: _States, taken: set[int], settings: Settings) -> list[States]:
    """Neighbours among the other resonances whose peaks run together, the closest first."""
    close = []
    for pair in pairwise(state for state in range(len(states.poles)) if state not in taken):
        first, second = states.poles[list(pair)]
        gap, mean_width = second.real - first.real, -(first.imag + second.imag)
        if gap < settings.close_peaks * mean_width:
            close.append((gap / mean_width, pair))
    return _disjoint([pair for _, pair in sorted(close)])


def _disjoint(ranked: list[States]) -> list[States]:
    chosen: list[States] = []
    taken: set[int] = set()
    for members in ranked:
        if taken.isdisjoint(members):
            chosen.append(members)
            taken.update(members)
    return chosen
