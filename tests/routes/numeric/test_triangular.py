"""Back substitution for positive equilibria. The expected points are solved by hand."""

import pytest
from flint import fmpq

from oracle.model import Model
from oracle.routes.base import ParametrisedModel
from oracle.routes.numeric.equilibria.multistart import positive_equilibria
from oracle.routes.numeric.equilibria.triangular import back_substituted
from oracle.routes.numeric.system import System
from oracle.routes.trouble import declining

# x = 1/(a − 1) and y = (3 − x − H/x)(1 + x)/a.
HOLLING = {"x": "x*(3 - x) - a*x*y/(1 + x) - H", "y": "-y + a*y*x(t - 1)/(1 + x(t - 1))"}


def system(equations, **values):
    parameters = {name: fmpq(value) for name, value in values.items()}
    return System.of(ParametrisedModel(Model.parse(equations), parameters))


def test_the_predator_fixes_the_prey_and_the_prey_the_predator():
    point = back_substituted(system(HOLLING, a=2, H=1))
    assert len(point) == 2
    assert all(abs(x.value - 1) <= x.error < 1e-13 for x in point)


@pytest.mark.parametrize(("a", "harvest"), [("1/2", 1), (2, 3)])
def test_a_negative_state_leaves_no_positive_equilibrium(a, harvest):
    assert back_substituted(system(HOLLING, a=a, H=harvest)) == []


@pytest.mark.parametrize(("a", "harvest"), [(1, 1), (2, 2)])
def test_a_coefficient_that_may_vanish_decides_nothing(a, harvest):
    assert back_substituted(system(HOLLING, a=a, H=harvest)) is None


@pytest.mark.parametrize(
    ("equations", "count"),
    [
        ({"x": "x*(1 - x)*(2 - x)"}, 2),
        ({"x": "x*(2 - x)", "y": "(y - 1)*(y - x)"}, 2),
        ({"x": "x*(y - 1)*(x - 2)", "y": "x + y - 4"}, 2),
        ({"x": "x*(2*exp(-x) - 1)"}, 1),
        ({"x": "x*(1 - x)", "y": "(2 - y)/(x - 1)"}, 0),  # the only candidate is on a pole
    ],
)
def test_other_equations_keep_all_their_equilibria(equations, count):
    with declining():
        assert len(positive_equilibria(system(equations))) == count
