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

# Up to the first order every linked subset of a cluster is tried, and up to the second every run in
# order of energy. A longer run must be a mini-band: set off by gaps wider than any within it.
_EXHAUSTIVE, _ANY_RUN = 5, 9

# Beyond this order a try is costly, so the gaps must be this many times wider, and quite empty.
_LONG, _WIDER = 48, 3.0

# Subsets are unmixed together, up to this many entries of their matrices.
_BATCH = 2**16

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
    ranked = sorted(
        states.passing([s for links in clusters for s in _subsets(states, links)]), reverse=True
    )
    chains = _merged(states, _disjoint(rank.members for rank in ranked))
    taken = {state for chain in chains for state in chain}
    free = [state for state in range(len(states.poles)) if state not in taken]
    closeness = [_closeness(*states.poles[list(pair)]) for pair in pairwise(free)]
    closest = sorted(zip(closeness, pairwise(free), strict=True))
    pairs = _disjoint(pair for ratio, pair in closest if ratio < settings.close_peaks)
    groups = sorted(chains + pairs, key=lambda members: states.poles.real[list(members)].mean())
    bound = [sorted({state for link in links for state in link}) for links in clusters] + chains
    low, high = (
        _settled(states, bound, free, closeness, window[side > 0], side) for side in (-1, 1)
    )
    return Grouping([states.rows(members) for members in groups], (low, high))


class _Rank(NamedTuple):
    """Clear chains come first, then the longest, then the best mixed."""

    is_clear: bool
    order: int
    mixing: float
    members: Members


class _States:
    """The states in a window, of which each has one row of the spectrum, or two."""

    def __init__(self, spectrum: Spectrum, window: tuple[float, float], settings: Settings) -> None:
        self.scan, self.window, self.settings = scan_of(spectrum), window, settings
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
        return [rank.members for rank in self.passing(list(map(tuple, pairs.tolist())), _LOOSELY)]

    def passing(self, subsets: list[Members], leniency: float = 1.0) -> Iterator[_Rank]:
        """Those subsets whose links are all hybridised, and whose parts all lie apart along x."""
        by_order: dict[int, list[tuple[Members, np.ndarray]]] = {}
        for members, moments in self._moments(subsets):
            by_order.setdefault(len(members), []).append((members, moments))
        for order, every in by_order.items():
            size = max(_BATCH // order**2, 1)
            for start in range(0, len(every), size):
                chosen, own = zip(*every[start : start + size], strict=True)
                rows, stack = self.rows(np.array(chosen)), np.stack(own, 1)
                chains = unmix(stack, self.scan.poles[rows], self.scan.errors[rows], self.spin)
                mixings = chains.mixings.min(1)
                apart = chains.separations.min(1) / self.settings.min_separation
                is_chain = (mixings >= leniency * self.settings.min_mixing) & (apart >= leniency)
                for i in np.flatnonzero(is_chain):
                    yield _Rank(bool(apart[i] >= _CLEARLY), order, float(mixings[i]), chosen[i])

    def _moments(self, subsets: list[Members]) -> Iterator[tuple[Members, np.ndarray]]:
        """Each subset's moments. Those that begin near each other share one product of modes."""
        count = max(2**13 // len(self.region.weights), 4)
        for _, near in groupby(sorted(subsets), lambda members: members[0] // count):
            chunk = list(near)
            held = tuple(sorted({state for members in chunk for state in members}))
            moments = moments_of(self.scan.modes(self.rows(held)), self.region.powers)
            scales = np.maximum(moments[0].diagonal().real, 1e-300) ** -0.5
            moments *= scales[:, None] * scales
            places = {state: self.spin * i for i, state in enumerate(held)}
            for members in chunk:
                local = [places[state] + i for state in members for i in range(self.spin)]
                yield members, moments.take(local, 1).take(local, 2)


def _clusters(links: list[Members]) -> list[list[Members]]:
    """The links of each connected cluster."""
    sets = DisjointSet(state for link in links for state in link)
    for link in links:
        sets.merge(*link)
    clusters: dict[int, list[Members]] = {}
    for link in links:
        clusters.setdefault(sets[link[0]], []).append(link)
    return list(clusters.values())


def _subsets(states: _States, links: list[Members]) -> list[Members]:
    """The subsets of one cluster that are worth a try."""
    if len(links) == 1:
        return links
    members = tuple(sorted({state for link in links for state in link}))
    neighbours: dict[int, set[int]] = {state: set() for state in members}
    for first, second in links:
        neighbours[first].add(second)
        neighbours[second].add(first)
    found = grown = set(links)
    for _ in range(_EXHAUSTIVE - 2):
        if len(grown) > 100 * len(members):  # a degenerate band: runs will find its chains
            break
        grown = {
            tuple(sorted({*s, new})) for s in grown for old in s for new in neighbours[old] - set(s)
        }
        found = found | grown
    lengths = range(3, _ANY_RUN + 1)
    runs = {members[i : i + n] for n in lengths for i in range(len(members) - n + 1)}
    return list(found | runs | set(_mini_bands(states, members)))


def _mini_bands(states: _States, members: Members) -> Iterator[Members]:
    """The long runs that arise as ``members`` are split at their widest gap, again and again."""
    energies, waiting = np.r_[states.window[0], states.poles.real, states.window[1]], [members]
    while waiting:
        if len(run := waiting.pop()) > _ANY_RUN:
            gaps = np.diff(states.poles.real[list(run)])
            beside = min(np.diff(energies)[[run[0], run[-1] + 1]])
            if len(run) <= _LONG or beside > _WIDER * gaps.max():
                yield run
            split = int(gaps.argmax()) + 1
            waiting += [run[:split], run[split:]]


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
        return [rank for rank in states.passing(joined) if rank.is_clear]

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
