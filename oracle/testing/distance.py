"""How far an answer is from the reference. The assertions and the benchmark both go by this."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from oracle.testing.kinds import RootProblem
from oracle.testing.linear import Array

_CAPTURE = 0.01  # a root this near a true one is an inaccurate copy of it, and not another root
_COPY = 1e-6  # where multiplicity does not count, a further root this near is a repeat


def trajectory_errors(values: ArrayLike, reference: Array) -> Array:
    """[time, state], relative to the largest size of each state. NaN counts as infinite."""
    given = np.asarray(values)
    given = given.astype(complex if np.iscomplexobj(given) else float)
    if given.ndim == 1 and reference.shape[1] == 1:
        given = given[:, None]
    if given.shape != reference.shape:
        raise ValueError(
            f"the answer has shape {given.shape}, and {reference.shape} is needed: "
            "a row for each time and a column for each state"
        )
    sizes = np.abs(reference).max(axis=0)
    errors = np.abs(given - reference) / np.where(sizes > 0, sizes, 1.0)
    return np.where(np.isnan(errors), np.inf, errors)


@dataclass(frozen=True)
class RootErrors:
    pairs: list[tuple[float, complex, complex]]  # error, true root, found root; the worst first
    missing: list[complex]
    spurious: list[complex]

    @property
    def worst(self) -> float:
        return self.pairs[0][0] if self.pairs else 0.0


def root_errors(
    roots: ArrayLike, expected: RootProblem | ArrayLike, multiplicity: bool = True
) -> RootErrors:
    """Pairs roots off, the closest first. Roots outside a problem's region are left out.

    An error is relative to the root's size, or to a thousandth of the largest root's if that is
    more. It is raised to the power m at a root of multiplicity m, which doubles determine only
    to the m-th root of their precision.
    """
    found = np.asarray(roots, dtype=complex).ravel()
    if isinstance(expected, RootProblem):
        left, right, low, high = expected.region
        # Rounding may put a real root just below a region that ends at the real axis.
        low -= 1e-4 * (high - low)
        inside = (
            (found.real >= left)
            & (found.real <= right)
            & (found.imag >= low)
            & (found.imag <= high)
        )
        true, found = expected.reference, found[inside | ~np.isfinite(found)]
    else:
        true = np.asarray(expected, dtype=complex).ravel()
    sizes = np.maximum(np.abs(true), 1e-3 * np.abs(true).max(initial=0.0) or 1.0)
    repeats = (true[:, None] == true).sum(axis=1)
    distances = np.abs(true[:, None] - found) / sizes[:, None]
    partners: dict[int, int] = {}
    for i, j in sorted(np.argwhere(distances < _CAPTURE).tolist(), key=lambda ij: distances[*ij]):
        if i not in partners and j not in partners.values():
            partners[i] = j
    pairs = [
        (float(distances[i, j] ** repeats[i]), complex(true[i]), complex(found[j]))
        for i, j in partners.items()
    ]
    missing = [i for i in range(len(true)) if i not in partners]
    spurious = [j for j in range(len(found)) if j not in partners.values()]
    if not multiplicity:
        missing = [i for i in missing if true[i] not in true[list(partners)]]
        spurious = [j for j in spurious if not (distances[:, j] ** repeats < _COPY).any()]
    return RootErrors(
        sorted(pairs, key=lambda pair: -pair[0]), true[missing].tolist(), found[spurious].tolist()
    )
