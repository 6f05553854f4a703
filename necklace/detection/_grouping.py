"""Grouping resonances into candidates: whole hybridised chains first, then other close peaks.

Members need not be neighbours in energy, since an unrelated resonance may lie between them. So
every pair within reach is unmixed. Loosely linked pairs form clusters, and from each cluster the
longest chains that pass the thresholds are taken. No rule prefers low energies to high ones.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ..runtime import one_blas_thread
from ..spectra import Spectrum, scan_of
from ._chain import moments_of, unmix
from ._model import Group, checked_spectrum
from ._region import local_spacing, region_of, spin_of
from ._settings import Settings, checked_settings

# Two modes of a long chain, taken alone, unmix only this well, relative to the thresholds.
_LOOSELY = 0.5

# A chain whose parts are only just apart must not swallow a shorter one that is clear.
_CLEARLY = 1.1

# Up to this order every linked subset of a cluster is tried; beyond it, runs in order of energy.
_EXHAUSTIVE, _LONGEST = 5, 48

Members = tuple[int, ...]


class Grouping(NamedTuple):
    """The rows of each group, and the energies between which no further scan could change them."""

    rows: list[np.ndarray]
    settled: tuple[float, float]


def group_resonances(spectrum: Spectrum, settings: Settings | None = None) -> list[Group]:
    """The candidates among a spectrum's resonances, by rising energy. No two share a resonance."""
    settings, scan = checked_settings(settings), scan_of(checked_spectrum(spectrum, "grouping"))
    with one_blas_thread():
        return [Group(spectrum, rows) for rows in grouped(spectrum, scan.window, settings).rows]


def grouped(spectrum: Spectrum, window: tuple[float, float], settings: Settings) -> Grouping:
    """The groups that the resonances in ``window`` form among themselves."""
    states = _States(spectrum, window, settings)
    clusters = _clusters(states.links())
    chains = _merged(states, [chain for links in clusters for chain in _best(states, links)])
    taken = {state for chain in chains for state in chain}
    free = [state for state in range(len(states.poles)) if state not in taken]
    closeness = [_closeness(*states.poles[list(pair)]) for pair in pairwise(free)]
    ranked = sorted(zip(closeness, pairwise(free), strict=True))
    pairs = _disjoint(pair for ratio, pair in ranked if ratio < settings.close_peaks)
    groups = sorted(chains + pairs, key=lambda members: states.poles.real[list(members)].mean())
    bound = [sorted({state for link in links for state in link}) for links in clusters] + chains
    low, high = (
        _settled(states, bound, free, closeness, window[side > 0], side) for side in (-1, 1)
    )
    return Grouping([states.rows(members) for members in groups], (low, high))


class _Rank(NamedTuple):
    is_clear: bool
    order: int
    mixing: float
    members: Members


class _States:
    """The states in a window, of which each has one row of the spectrum, or two."""

    def __init__(self, spectrum: Spectrum, window: tuple[float, float], settings: Settings) -> None:
        self.scan, self.settings = scan_of(spectrum), settings
        self.region, self.spin = region_of(spectrum.sample), spin_of(spectrum.sample)
        poles = self.scan.poles[: len(self.scan.poles) // self.spin * self.spin : self.spin]
        self.first, stop = np.searchsorted(poles.real, window).tolist()
        self.poles = poles[self.first : stop]

    def reach(self, energy: float) -> float:
        return self.settings.max_splitting * local_spacing(self.scan.sample, energy)

    def rows(self, members: Members | np.ndarray) -> np.ndarray:
        rows = self.spin * (self.first + np.array(members))[..., None] + np.arange(self.spin)
        return rows.reshape(*rows.shape[:-2], -1)

    def links(self) -> list[Members]:
        """The pairs within reach that are at least loosely linked."""
        energies = self.poles.real
        reaches = np.array([self.reach(energy) for energy in energies.tolist()])
        gaps = energies - energies[:, None]
        pairs = np.argwhere(np.triu(gaps <= np.maximum(reaches, reaches[:, None]), 1))
        # Products of a few long modes at a time cost least; short ones are taken all at once.
        count = max(2**14 // len(self.region.weights), 4)
        return [
            rank.members
            for _, chunk in groupby(map(tuple, pairs.tolist()), lambda pair: pair[0] // count)
            for rank in self.passing(list(chunk), _LOOSELY)
        ]

    def passing(self, subsets: list[Members], leniency: float = 1.0) -> Iterator[_Rank]:
        """Those subsets whose links are all hybridised, and whose parts all lie apart along x."""
        held = self.rows(tuple(sorted({state for subset in subsets for state in subset})))
        moments = moments_of(self.scan.modes(held), self.region.powers)
        scales = np.maximum(moments[0].diagonal().real, 1e-300) ** -0.5
        moments *= scales[:, None] * scales
        for order, same in groupby(sorted(subsets, key=len), len):
            chosen = list(same)
            rows = self.rows(np.array(chosen))
            local = np.searchsorted(held, rows)
            own = moments[:, local[:, :, None], local[:, None, :]]
            chains = unmix(own, self.scan.poles[rows], self.scan.errors[rows], self.spin)
            mixings = chains.mixings.min(1)
            apart = chains.separations.min(1) / self.settings.min_separation
            is_chain = (mixings >= leniency * self.settings.min_mixing) & (apart >= leniency)
            for i in np.flatnonzero(is_chain):
                yield _Rank(bool(apart[i] >= _CLEARLY), order, float(mixings[i]), chosen[i])


def _clusters(links: list[Members]) -> list[list[Members]]:
    """The links of each connected cluster."""
    sets = DisjointSet(state for link in links for state in link)
    for link in links:
        sets.merge(*link)
    clusters: dict[int, list[Members]] = {}
    for link in links:
        clusters.setdefault(sets[link[0]], []).append(link)
    return list(clusters.values())


def _best(states: _States, links: list[Members]) -> list[Members]:
    """Disjoint chains from one cluster: the longest first, then the best mixed."""
    return _disjoint(rank.members for rank in sorted(states.passing(_subsets(links)), reverse=True))


def _subsets(links: list[Members]) -> list[Members]:
    members = tuple(sorted({state for link in links for state in link}))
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
    runs = {members[i : i + n] for n in lengths for i in range(len(members) - n + 1)}
    return sorted(found | runs | {members})


def _merged(states: _States, chains: list[Members]) -> list[Members]:
    """Join each chain with any other chain or single state with which it is still a clear chain.

    Leaky ends form modes of their own, which no pair links to those of the middle.
    """
    energies = states.poles.real
    owners: dict[int, Members] = {state: (state,) for state in range(len(energies))}
    owners |= {state: chain for chain in chains for state in chain}

    def unions(chain: Members) -> list[_Rank]:
        low, high = energies[[chain[0], chain[-1]]]
        slack = states.poles.imag[list(chain)].min()
        near = np.flatnonzero((low + slack <= energies) & (energies <= high - slack))
        others = {owners[state] for state in near.tolist()} - {chain}
        joined = [tuple(sorted(chain + other)) for other in others]
        return [rank for rank in states.passing(joined) if rank.is_clear] if joined else []

    waiting = [rank for chain in chains for rank in unions(chain)]
    while waiting:
        best = max(waiting).members
        owners |= dict.fromkeys(best, best)
        # Chains that could have joined one of its pieces may yet join the whole.
        spoilt = [rank for rank in waiting if not set(best).isdisjoint(rank.members)]
        again = {owners[state] for rank in spoilt for state in rank.members}
        waiting = [rank for rank in waiting if rank not in spoilt]
        waiting += [rank for chain in again if len(chain) > 1 for rank in unions(chain)]
    return sorted({chain for chain in owners.values() if len(chain) > 1})


def _closeness(first: complex, second: complex) -> float:
    """The gap between two resonances over their mean width."""
    width = -(first.imag + second.imag)
    return abs(second.real - first.real) / width if width > 0 else np.inf


def _disjoint(ranked: Iterable[Members]) -> list[Members]:
    chosen: list[Members] = []
    taken: set[int] = set()
    for members in ranked:
        if taken.isdisjoint(members):
            chosen.append(members)
            taken.update(members)
    return chosen


def _settled(
    states: _States,
    bound: list,
    free: list[int],
    closeness: list[float],
    edge: float,
    side: int,
) -> float:
    """How far inward from this ``edge`` the resonances beyond it could change the groups."""
    outward = side * states.poles.real
    limit = side * edge - states.reach(edge)
    # Doubt spreads through whole clusters and chains, and to chains that overlap those in energy.
    spans = [(outward[list(members)].max(), outward[list(members)].min()) for members in bound]
    for outer, inner in sorted(spans, reverse=True):
        if outer >= limit:
            limit = min(limit, inner)
    # The last sure single may pair with a doubtful one. That frees its partner, if it had one, to
    # pair with the next, and so on for as long as each pair is closer than the next.
    sure = [state for state in free[::side] if outward[state] < limit]
    ratios, before = closeness[::side][: max(len(sure) - 1, 0)], 0.0
    while sure and before < states.settings.close_peaks:
        limit, ratio = outward[sure.pop()], ratios.pop() if ratios else np.inf
        if ratio < before:
            break
        before = ratio
    return side * float(limit)
