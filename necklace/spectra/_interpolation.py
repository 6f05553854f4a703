"""t(E) on one panel, as a rational function with the known poles built in.

There are two ways to build them in. A pole's residue is uₖvₖ, and its mode gives the outgoing
amplitudes uₖ. With many channels, a few nodes xⱼ then fix all vₖ by least squares, and what is
left is a polynomial. That fails where t is so small that the modes' tails are lost in rounding.

The other way keeps its digits however small t is, but needs a node for each pole. With
q(x) = Π(x − ξₖ), it interpolates q·t. Both have the form

    t(x) = ω(x)/q(x) · Σⱼ cⱼ/(x − xⱼ) + Σₖ uₖvₖ/(x − ξₖ),   ω(x) = Π(x − xⱼ),

with either q = 1 or no second sum.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lstsq
from scipy.linalg.lapack import zgeqrt

from ..core import mixed_product
from ..solver import product
from ._nodes import Block, Sampler, annihilators
from ._panels import ellipse
from ._poles import Roots

# Random columns that carry an estimate of the error through the fit of the residues.
_DOUBTS = 4

# The modes' tails say nothing about amplitudes below this.
_FAINTEST = 1e-7


@dataclass(frozen=True, eq=False)
class Interpolant:
    """t on a panel's core. Terms run over the nodes, then the poles."""

    sampler: Sampler
    nodes: np.ndarray
    roots: np.ndarray  # of q
    poles: np.ndarray  # of the second sum
    log_scale: float  # of all the terms
    norms: np.ndarray  # [term, column]: as few columns as keep the norm of each kind of entry
    powers: np.ndarray  # [kind, end]: of the threshold factors
    kinds: np.ndarray  # [column, kind]: 1 for the kind that a column has
    doubts: np.ndarray  # [term, column], whose sum estimates the error; or one row, for all x
    terms: np.ndarray | None  # [term, outgoing, incoming], if they have not been dropped

    @property
    def nbytes(self) -> int:
        """Its memory."""
        return self.norms.nbytes + (0 if self.terms is None else self.terms.nbytes)

    def __call__(self, energies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ln T, and its estimated error."""
        panel = self.sampler.panel
        x = panel.position(energies)
        with np.errstate(all="ignore"):
            basis, log_factors = self._basis(x)
            weights = self.sampler.factors(x, self.powers) ** 2
            values = product(basis, self.norms).view(float)
            total = (np.square(values, out=values) @ self.kinds * weights).sum(1)
            logs = np.log(total) + 2 * log_factors.real
            if self.poles.size:
                doubt = np.linalg.norm(basis @ self.doubts, axis=1) ** 2 * weights.max(1)
            else:
                doubt = weights @ self.doubts[0] / (1.1 - abs(x)) ** 2
            errors = 2 * np.sqrt(doubt / total)
        return logs, np.where(np.isfinite(errors), errors, np.inf)

    def matrices(self, energies: np.ndarray) -> np.ndarray:
        """[energy, outgoing, incoming], in the frames of the two leads."""
        assert self.terms is not None
        x = self.sampler.panel.position(energies)
        basis, log_factors = self._basis(x)
        values = np.tensordot(basis * np.exp(log_factors)[:, None], self.terms, 1)
        values *= self.sampler.entry_factors(x)
        return values

    def _basis(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[x, term], and the logarithm of the factor ω/q that it leaves out."""
        steps = x[:, None] - self.nodes
        steps[steps == 0] = 1e-30
        logs = _log_product(steps) - _log_product(x[:, None] - self.roots)
        if not self.poles.size:
            return 1 / steps, logs + self.log_scale
        basis = np.empty((len(x), len(self.norms)), complex)
        basis[:, : len(self.nodes)] = 1 / steps
        along = x[:, None] - self.poles.real  # real arithmetic is several times faster here
        sizes = np.exp(-logs).real[:, None] / (along**2 + self.poles.imag**2)
        basis.real[:, len(self.nodes) :] = sizes * along
        basis.imag[:, len(self.nodes) :] = sizes * self.poles.imag
        return basis, logs + self.log_scale


def with_denominator(sampler: Sampler, block: Block, roots: np.ndarray) -> Interpolant:
    """Interpolate q·t. Σcⱼ is the leading coefficient, so ω/q·Σcⱼ estimates the error."""
    nodes = block.nodes
    logs = block.log_scales + _log_product(nodes[:, None] - roots + 1e-300j) + _log_weights(nodes)
    scale = logs.real.max()
    terms = block.values * (np.exp(logs - scale)[:, None, None] / sampler.entry_factors(nodes))
    norms, powers, kinds = _compressed(sampler, terms)
    # Two coefficients, since one alone can vanish by accident.
    doubts = 4 * (norms.view(float).sum(0) ** 2 + (nodes @ norms.view(float)) ** 2) @ kinds
    parts = norms, powers, kinds, doubts[None], terms
    return Interpolant(sampler, nodes, roots, roots[:0], scale, *parts)


def with_residues(sampler: Sampler, block: Block, roots: Roots) -> Interpolant | None:
    """Fit the residues, and interpolate the rest; None if the data are too few or too faint."""
    nodes = block.nodes
    values = block.values * (np.exp(block.log_scales)[:, None, None] / sampler.entry_factors(nodes))
    count, rows, columns = values.shape
    sizes = np.linalg.norm(values.reshape(count, -1).view(float), axis=1)
    order = math.ceil(0.6 * count)
    is_near = ellipse(roots.positions) ** order < 1e10
    poles, exits = roots.positions[is_near], roots.exits[:, is_near]
    usual = np.median(sizes)
    if not poles.size or (count - order) * rows < 1.5 * len(poles) or usual < _FAINTEST:
        return None

    scales, rng = np.maximum(sizes / usual, 1), np.random.default_rng(0)
    weights, cauchy = annihilators(nodes, order, scales), 1 / (nodes[:, None] - poles + 1e-300j)
    filters = weights.T @ cauchy
    design = (filters[:, None, :] * exits).reshape(-1, len(poles))
    lengths = np.linalg.norm(design, axis=0) + 1e-300
    design /= lengths
    noise = rng.standard_normal((count, rows, _DOUBTS)) * scales[:, None, None]
    data = np.concatenate([values, noise], axis=2)
    given = mixed_product(weights.T, data.reshape(count, -1)).reshape(len(design), -1)
    entries = lstsq(design, given, 1e-14, check_finite=False, lapack_driver="gelsy")[0]
    misfit = (design @ entries[:, :columns] - given[:, :columns]).reshape(len(filters), -1)

    entries /= lengths[:, None]
    data -= ((cauchy[:, None, :] * exits).reshape(-1, len(poles)) @ entries).reshape(data.shape)
    data *= np.exp(_log_weights(nodes)).real[:, None, None]

    def terms_of(chosen: slice) -> np.ndarray:
        terms = np.empty((count + len(poles), *data[0, :, chosen].shape), complex)
        terms[:count] = data[:, :, chosen]
        np.multiply(exits.T[:, :, None], entries[:, None, chosen], out=terms[count:])
        return terms

    # Noise of the misfit's size shows how the fit magnifies errors. An error of one pole's own uₖ
    # is not spread like noise, so the part of the misfit that goes with each pole is added.
    doubts = terms_of(slice(columns, None)).reshape(-1, rows * _DOUBTS)
    doubts = doubts @ rng.standard_normal((rows * _DOUBTS, 8)) * np.linalg.norm(misfit)
    doubts /= 1.5 * math.sqrt(rows * _DOUBTS)
    own = np.sqrt(abs((filters.conj() * (misfit @ misfit.conj().T @ filters)).sum(0)))
    own *= 10 * (ellipse(poles) < 1.1) / np.linalg.norm(filters, axis=0) ** 2
    doubts[count:] += own[:, None] * rng.choice([-1, 1], (len(poles), 8)) / math.sqrt(8)
    terms = terms_of(slice(columns))
    return Interpolant(
        sampler, nodes, poles[:0], poles, 0, *_compressed(sampler, terms), doubts, terms
    )


def _compressed(sampler: Sampler, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sort the entries into kinds by their threshold factors. QR then keeps the norm of each kind
    in no more columns than there are terms."""
    columns, rows = (frame.powers @ [1, 3] for frame in sampler.frames)
    codes = (rows[:, None] + columns).ravel()
    distinct, flat, blocks = np.unique(codes), terms.reshape(len(terms), -1), []
    for code in distinct:
        block = flat.compress(codes == code, axis=1)
        if block.shape[1] > len(block):
            upper = zgeqrt(min(24, len(block)), block.T, overwrite_a=True)[0]
            block = np.triu(upper[: len(block)]).T
        blocks.append(block)
    kinds = np.repeat(np.eye(len(blocks)), [2 * block.shape[1] for block in blocks], axis=0)
    powers = np.column_stack([distinct % 3, distinct // 3])
    return np.ascontiguousarray(np.hstack(blocks)), powers, kinds


def _log_weights(nodes: np.ndarray) -> np.ndarray:
    """ln 1/ω′(xⱼ)."""
    return -_log_product(nodes[:, None] - nodes + np.eye(len(nodes)))


def _log_product(factors: np.ndarray) -> np.ndarray:
    """ln Π over each row, a few factors at a time so that none underflows."""
    if not factors.size:
        return np.zeros(len(factors), complex)
    products = np.multiply.reduceat(factors, np.arange(0, factors.shape[1], 16), axis=1)
    return np.log(products.astype(complex)).sum(1)
