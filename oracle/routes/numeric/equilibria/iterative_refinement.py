"""Iterative refinement of a multiple equilibrium, of which doubles keep half the digits or fewer.

Newton's method is repeated with longer numbers, and with differences for the derivatives. Toward
a root of multiplicity m each step is (m − 1)/m of the last. While that lasts, the roots are all
within a few steps' length.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from flint import acb, acb_mat, ctx

from oracle.language.compiler import compile_function
from oracle.language.tree import Name
from oracle.model import Model
from oracle.routes.arithmetic import BALLS
from oracle.routes.base import ParametrisedModel
from oracle.routes.numeric.arithmetic.differentiation import Bounded
from oracle.routes.numeric.arithmetic.doubles import ROUNDING

_BITS = 320
_BLURRED = 1e-9  # a relative error from which on refinement is worth trying
_GAIN = 1e-9  # the share of the old error that the last step may be
_DIFFERENCE = 1e-30  # as a share of the old error
# Steps that shrink faster lead to one of several close roots, and the old error covers them all.
_FASTEST, _SLOWEST = 0.4, 0.9
_MOST_STEPS = 200


@lru_cache(maxsize=64)
def _field_of(model: Model) -> Callable[..., tuple[Any, ...]]:
    inputs = list(map(Name, (*model.states, *model.coefficients)))
    with ctx.workprec(_BITS):
        return compile_function(model.steady_equations, inputs, BALLS)


def refined(setting: ParametrisedModel, point: Bounded) -> Bounded:
    """The point as it is, unless it is a multiple equilibrium."""
    if not any(x.value and x.error > _BLURRED * abs(x.value) for x in point.numbers()):
        return point
    if (model := setting.model).integrals:
        return point
    field = _field_of(model)
    units = (point.error + ROUNDING * point.error.max()).tolist()
    with ctx.workprec(_BITS):
        rest = [acb(setting.parameters[name]) for name in model.coefficients]

        def residual(offsets: Any) -> Any:
            states = zip(point.value.tolist(), offsets.entries(), units, strict=True)
            return acb_mat([field(*(x + d * unit for x, d, unit in states), *rest)]).transpose()

        offsets: Any = acb_mat(len(units), 1)
        nudges = [acb_mat(len(units), 1, x) for x in (_DIFFERENCE * np.eye(len(units))).tolist()]
        previous = 0.0
        for _ in range(_MOST_STEPS):
            here = residual(offsets)
            slopes: Any = acb_mat([(residual(offsets + d) - here).entries() for d in nudges])
            step = slopes.transpose().solve(here * _DIFFERENCE, nonstop=True)
            size = float(np.max([float(entry.abs_upper()) for entry in step.entries()]))
            offsets = (offsets - step).mid()
            if not size > _GAIN:
                break
            previous = size
    shift = np.array(list(map(complex, offsets.entries())))
    if not (_FASTEST * previous < size < min(_SLOWEST * previous, _GAIN) and abs(shift).max() < 1):
        return point
    value = point.value + shift.real * point.error
    return Bounded(value, 2 * size / (1 - _SLOWEST) * point.error + 2 * ROUNDING * abs(value))
