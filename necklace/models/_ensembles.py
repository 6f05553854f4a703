"""Seeded random samples: the Anderson model and two spin-orbit models."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import checked_shape, real_number, require_memory, whole_number
from .._errors import InputError
from ._sample import Sample
from ._stored import with_origin


def anderson(
    shape: Sequence[int] | int,
    disorder: float,
    seed: int | None = None,
    *,
    boundary: str = "periodic",
    flux: float = 0.0,
) -> Sample:
    """The Anderson model: on-site energies ``default_rng(seed).uniform(-W/2, W/2, shape)``.

    Without a seed, a fresh one is drawn and recorded in ``sample.parameters``.
    """
    onsite, _, origin = box_disorder(shape, disorder, seed, 1)
    return with_origin(Sample(onsite, boundary, flux=flux), model="anderson", **origin)


def ando(
    shape: Sequence[int],
    disorder: float,
    seed: int | None = None,
    *,
    boundary: str = "periodic",
    flux: float = 0.0,
    spin_orbit: float = 0.5,
) -> Sample:
    """Ando's 2D spin-orbit model, with the on-site energies of ``anderson``.

    H[(x+1, y), (x, y)] = t₁ + i t₂σ_y and H[(x, y+1), (x, y)] = t₁ − i t₂σ_x, where
    t₂ = ``spin_orbit`` and t₁² + t₂² = 1.
    """
    t2 = real_number(spin_orbit, "spin_orbit")
    if abs(t2) > 1:
        raise InputError(f"spin_orbit must lie between -1 and 1, not {t2:g}")
    if len(checked_shape(shape)) != 2:
        raise InputError(f"the Ando model is two-dimensional, but the shape is {shape}")
    onsite, _, origin = box_disorder(shape, disorder, seed, 2)
    t1 = math.sqrt(1 - t2**2)
    blocks = [[[t1, t2], [-t2, t1]], [[t1, -1j * t2], [-1j * t2, t1]]]
    hoppings = [np.broadcast_to(np.array(block), (*onsite.shape, 2, 2)) for block in blocks]
    sample = Sample(onsite, boundary, flux=flux, hoppings=hoppings)
    return with_origin(sample, model="ando", **origin, spin_orbit=t2)


def su2(
    shape: Sequence[int] | int,
    disorder: float,
    seed: int | None = None,
    *,
    boundary: str = "periodic",
    flux: float = 0.0,
) -> Sample:
    """The SU(2) model: the on-site energies of ``anderson``, and a Haar-random rotation per bond.

    A bond is [[e^{iα}cos β, e^{iγ}sin β], [−e^{−iγ}sin β, e^{−iα}cos β]]. After the on-site
    energies the generator gives ``random((3, axes, *shape))``: α/2π, γ/2π and sin²β.
    """
    onsite, rng, origin = box_disorder(shape, disorder, seed, 2)
    alpha, gamma, sine_squared = rng.random((3, onsite.ndim, *onsite.shape))
    keep = np.exp(2j * np.pi * alpha) * np.sqrt(1 - sine_squared)
    flip = np.exp(2j * np.pi * gamma) * np.sqrt(sine_squared)
    hoppings = np.stack([keep, flip, -flip.conj(), keep.conj()], -1).reshape(*keep.shape, 2, 2)
    sample = Sample(onsite, boundary, flux=flux, hoppings=hoppings)
    return with_origin(sample, model="su2", **origin)


def checked_seed(seed: int | None) -> int:
    """``seed``, or a fresh one that fits a table's integer column."""
    return (
        int(np.random.default_rng().integers(2**53)) if seed is None else whole_number(seed, "seed")
    )


def box_disorder(
    shape: Sequence[int] | int, disorder: float, seed: int | None, orbitals: int
) -> tuple[np.ndarray, np.random.Generator, dict[str, Any]]:
    """The on-site energies, the generator after them, and the two parameters."""
    sizes = checked_shape(shape)
    disorder = real_number(disorder, "disorder")
    if disorder < 0:
        raise InputError(f"disorder is the full width W and cannot be negative: {disorder:g}")
    seed = checked_seed(seed)
    # Nothing useful can be done with a sample in less than this, so refuse before drawing it.
    size = 80 * orbitals**3 * math.prod(sizes)
    require_memory(size, f"even holding a sample of shape {sizes} and its bonds")
    rng = np.random.default_rng(seed)
    return (
        rng.uniform(-disorder / 2, disorder / 2, sizes),
        rng,
        {"disorder": disorder, "seed": seed},
    )
