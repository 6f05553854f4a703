"""The kernel that reads t and r off the faces, and estimates the relative error of T."""

import math

import numpy as np

from ..core import EPSILON
from ..runtime import kernel, step
from ._blocks import Block, complex_block, largest, put
from ._desk import FULL, subtract
from ._simd import VECTOR_BYTES, address, pointer, pointer_at, short_loops
from ._tile import ADD


def scratch_for(rows: int, channels: int) -> int:
    """The bytes that ``read_off`` needs, if no port has more ``rows``."""
    return 2 * rows * (16 * channels + 80)


@kernel
def read_off(
    desk: int,
    waves: tuple[Block, Block],
    ports: tuple[Block, Block, Block],
    scales: tuple[float, float, float],
    absorbs: bool,
    results: tuple[np.ndarray, np.ndarray, np.ndarray],
    scratch: int,
) -> float:
    """Fill in r and t, and return their error from flux conservation and from cancellation.

    ``waves`` are Ψ at the source and at the drain, with a column for each channel and a last one
    for an arbitrary source. ``ports`` are their two sinks, and the source's direct reflection.
    ``scales`` are a factor for Ψ at the drain, the logarithm of another that is left out of t, and
    the largest bond. ``results`` are r, t, and each channel's flux into further leads.
    """
    short_loops()
    r, t, flux = results
    factor, log_scale, hopping = scales
    channels, adds = len(flux), np.bool_(True)
    _project(desk, ports[0], waves[0], 1.0, r, scratch)
    _project(desk, ports[1], waves[1], factor, t, scratch)
    put((address(pointer(r, 0), 0), 16 * channels), ports[2], 1.0, adds)
    _add_flux(r, 1.0, flux)
    _add_flux(t, math.exp(2 * log_scale), flux)
    imbalance = 0.0
    for j in range(channels):
        excess = flux[j] - 1 if absorbs else abs(flux[j] - 1)
        imbalance = excess if excess > imbalance or math.isnan(excess) else imbalance
    # If closed channels pass far better than open ones, t is a small difference.
    # Above order one that is a closed channel's own resonance, which leaves t alone.
    passed = largest(complex_block((address(pointer(t, 0), 0), 16 * channels), len(t), channels))
    usual = math.exp(min(-log_scale, 700.0)) / math.sqrt(hopping)
    anything = min(factor * largest(waves[1]), usual)
    cancellation = 10 * EPSILON * (anything * largest(ports[1]) / passed if passed else 1)
    return cancellation if cancellation > imbalance else imbalance


@step
def _project(
    desk: int, sink: Block, waves: Block, factor: float, result: np.ndarray, scratch: int
) -> None:
    """result = sink · factor · waves, without their last column."""
    short_loops()
    rows, channels = result.shape
    down, depth = (16 * channels + VECTOR_BYTES - 1) & -VECTOR_BYTES, waves[3]
    copy, target = (scratch, down), (scratch + depth * down, down)
    put(copy, (waves[0], waves[1], waves[2], depth, channels, waves[5]), factor, np.bool_(False))
    sums, values = pointer_at(target[0], np.complex128), pointer(result, 0)
    for i in range(rows * (down >> 4)):
        sums[i] = 0
    sizes = (rows, down // VECTOR_BYTES, depth)
    subtract(desk, target, (sink[0], sink[1], sink[2]), copy, sizes, sink[5] | ADD, FULL)
    for i in range(rows):
        for j in range(channels):
            values[i * channels + j] = sums[i * (down >> 4) + j]


@step
def _add_flux(amplitudes: np.ndarray, weight: float, flux: np.ndarray) -> None:
    short_loops()
    sums = pointer(flux, 0)
    for i in range(len(amplitudes)):
        row = pointer(amplitudes, i * len(flux))
        for j in range(len(flux)):
            sums[j] += weight * (row[j].real * row[j].real + row[j].imag * row[j].imag)
