"""QPmR, given the quasi-polynomial."""

from __future__ import annotations

import logging
import warnings

import numpy as np
import qpmr

from oracle.testing.kinds import RootProblem
from oracle.testing.linear import Array

# Its advice to leave out the lower half-plane is no complaint about an answer.
for _handler in logging.getLogger().handlers:
    _handler.addFilter(lambda record: "unnecessarily large" not in record.getMessage())


def roots(problem: RootProblem) -> Array:
    with warnings.catch_warnings():
        # NumPy gives this in every run, right or wrong.
        warnings.filterwarnings("ignore", "Casting complex values to real")
        found, _ = qpmr.qpmr(*problem.linear.quasi_polynomial, region=tuple(problem.region))
    return np.asarray([] if found is None else found)
