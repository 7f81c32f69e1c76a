"""Characteristic roots by the pseudospectral method: collocation of the generator.

Breda, Maset and Vermiglio (2005), Pseudospectral differencing methods for characteristic roots of
delay differential equations, SIAM J. Sci. Comput. 27. Here the spectrum is shifted first.
For neutral equations: the same authors (2006), Appl. Numer. Math. 56.
"""

from __future__ import annotations

import cmath
import math
from functools import lru_cache

import numpy as np

from oracle.routes.numeric.arithmetic.doubles import Array
from oracle.routes.numeric.spectrum.characteristic_matrix import CharacteristicMatrix

_UNDELAYED = 1e-5  # with |λ − shift|·τ below this, the delay factors are all but constant
_OFF_NODE = 1e-100  # keeps the barycentric formula finite at a node
_SHORTEST = 0.01  # of the memory; the derivative on a shorter interval would swamp the rest

_Delayed = dict[int, tuple[float, list[complex]]]


def generator_eigenvalues(
    delta: CharacteristicMatrix, shift: complex, radius: float, memory: float, refinement: int = 1
) -> list[complex]:
    """They approximate the roots within `radius` of `shift`. Lags beyond `memory` are dropped.

    `delta` is merged, so that only its first term is undelayed.
    """
    if radius * memory < _UNDELAYED:
        generator, shift = _without_memory(delta, shift, memory), 0.0
    elif found := _fewest_pasts(delta, memory):
        generator = _at_gauss_points(*found, shift, radius, refinement)
    else:
        generator = _at_chebyshev_points(delta, shift, radius, memory, refinement)
    return list((np.linalg.eigvals(generator) + complex(shift)).tolist())


def _shifted(
    delta: CharacteristicMatrix, shift: complex, memory: float
) -> tuple[Array, Array, Array]:
    """Each term's matrix at the shift, or zero if it is dropped; the neutral ones; their lags.

    A neutral term also acts on the derivative of the shifted history.
    """
    kept = delta.matrices * (delta.extents <= memory)[:, None, None]
    lags = delta.lags[delta.rates]
    neutral = kept[delta.rates] * np.exp(-shift * lags)[:, None, None]
    return kept * delta.delay_factors(shift)[:, None, None], neutral, lags


def _without_memory(delta: CharacteristicMatrix, shift: complex, memory: float) -> Array:
    """Its eigenvalues are the roots if the delay factors keep their values at the shift."""
    matrices, neutral, _ = _shifted(delta, shift, memory)
    total: Array = matrices.sum(axis=0)
    if not len(neutral):
        return total
    held = neutral.sum(axis=0)
    return np.linalg.solve(np.eye(delta.size) - held, total - shift * held)


def _fewest_pasts(delta: CharacteristicMatrix, memory: float) -> tuple[Array, _Delayed] | None:
    """A₀ and the delayed states, of Δ or of its transpose, which has the same roots. Where one
    equation reads several states, as a predator's does, the transpose remembers just one."""
    if delta.kernels or len(delta.rates):
        return None
    lags, matrices = delta.lags.tolist(), delta.matrices
    delayed = _one_lag_each(lags, matrices.swapaxes(1, 2), memory)
    if len(matrices[0]) > 1 and (delayed is None or len(delayed) > 1):
        by_rows = _one_lag_each(lags, matrices, memory)
        if by_rows and (delayed is None or len(by_rows) < len(delayed)):
            return matrices[0].T, by_rows
    return (matrices[0], delayed) if delayed else None


def _one_lag_each(lags: list[float], columns: Array, memory: float) -> _Delayed | None:
    """The lag and the column of each delayed state, if none is read at two lags."""
    delayed: _Delayed = {}
    for lag, of_the_lag in zip(lags[1:], columns[1:].tolist(), strict=True):
        for state, column in enumerate(of_the_lag) if 0 < lag <= memory else ():
            if any(column):
                if state in delayed or lag < _SHORTEST * memory:
                    return None
                delayed[state] = lag, column
    return delayed


def _at_gauss_points(
    present: Array, delayed: _Delayed, shift: complex, radius: float, refinement: int
) -> Array:
    """Each exp(−λτ) becomes its diagonal Padé approximant.

    At the end of the interval the error is the square of that of interpolation, so fewer nodes do.
    """
    # Each state's present is followed by its past.
    starts = [0]
    for state in range(len(present)):
        reach = radius * delayed[state][0] if state in delayed else 0.0
        nodes = math.ceil(reach / 2 + 2 * math.cbrt(reach) + 2) if reach else 0
        starts.append(starts[-1] + 1 + refinement * nodes)
    is_real = present.dtype.kind != "c" and not isinstance(shift, complex)
    generator = np.zeros((starts[-1], starts[-1]), float if is_real else complex)
    for state, (lag, column) in delayed.items():
        start, stop = starts[state : state + 2]
        derivative, oldest = _gauss(stop - start - 1)
        generator[start + 1 : stop, start:stop] = derivative / lag
        factor = math.exp(-shift.real * lag) if is_real else cmath.exp(-shift * lag)
        for row, entry in zip(starts, column, strict=False):
            if entry:
                generator[row, start:stop] = entry * factor * oldest
    for row, entries in zip(starts, present.tolist(), strict=False):
        for start, entry in zip(starts, entries, strict=False):
            generator[row, start] += entry - shift if start == row else entry
    return generator


def _at_chebyshev_points(
    delta: CharacteristicMatrix, shift: complex, radius: float, memory: float, refinement: int
) -> Array:
    size, lags = delta.size, delta.lags
    matrices, neutral, neutral_lags = _shifted(delta, shift, memory)
    # Each state is remembered for as long as its own lags need.
    longest = (delta.matrices.any(axis=1).T * (lags * (delta.extents <= memory))).max(axis=1)
    spans = [max(lag, _SHORTEST * memory) if lag > 0 else 0.0 for lag in longest.tolist()]
    # exp(μθ) with |μ|τ ≤ r has Chebyshev coefficients like Jₖ(r/2).
    reaches = [radius * span for span in spans]
    counts = [refinement * math.ceil(r / 2 + 3 * math.cbrt(r) + 4) if r else 0 for r in reaches]
    generator = np.zeros((size + sum(counts),) * 2, matrices.dtype)
    generator[:size, :size] = matrices[0]
    past = slice(0, size)
    for state, (nodes, span) in enumerate(zip(counts, spans, strict=True)):
        generator[state, state] -= shift
        if not nodes:
            continue
        past = slice(past.stop, past.stop + nodes)
        ages, weights, derivative = _chebyshev(nodes)
        derivative = derivative / span
        values = _interpolation(ages, weights, np.minimum(lags[1:] / span, 1))
        feedback = matrices[1:, :, state].T @ values
        if len(neutral):
            values = _interpolation(ages, weights, np.minimum(neutral_lags / span, 1))
            feedback += neutral[:, :, state].T @ (values @ derivative)
        generator[:size, state] += feedback[:, 0]
        generator[:size, past] = feedback[:, 1:]
        generator[past, state] = derivative[1:, 0]
        generator[past, past] = derivative[1:, 1:]
    return generator


@lru_cache
def _gauss(degree: int) -> tuple[Array, Array]:
    """From the values at age 0 and the Gauss points: the derivatives there, and the value at 1."""
    k = np.arange(1, degree)
    points = np.linalg.eigvalsh(np.diag(k / np.sqrt(4 * k * k - 1), -1))  # Golub and Welsch
    ages = np.append(0, (1 + points) / 2)
    weights = 1 / (4 * (ages - ages[:, None]) + np.eye(degree + 1)).prod(axis=1)
    return _derivative(ages, weights)[1:], _interpolation(ages, weights, np.ones(1))[0]


@lru_cache
def _chebyshev(degree: int) -> tuple[Array, Array, Array]:
    """Ages from 0 to 1, their barycentric weights, and the matrix of the derivative by time."""
    ages = (1 - np.cos(np.pi * np.arange(degree + 1) / degree)) / 2
    weights = (-1.0) ** np.arange(degree + 1)
    weights[[0, -1]] /= 2
    return ages, weights, _derivative(ages, weights)


def _derivative(ages: Array, weights: Array) -> Array:
    derivative = weights / weights[:, None] / (ages - ages[:, None] + np.eye(len(ages)))
    return np.asarray(derivative - np.diag(derivative.sum(axis=1)))


def _interpolation(ages: Array, weights: Array, places: Array) -> Array:
    terms = weights / (places[:, None] - ages + _OFF_NODE)
    return np.asarray(terms / terms.sum(axis=1, keepdims=True))
