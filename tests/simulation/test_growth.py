"""The rightmost root of λ = a + b·exp(−λτ) is a + W(bτ·exp(−aτ))/τ."""

import math

import pytest
from scipy.special import lambertw

from oracle.errors import Undecided
from oracle.routes.simulation import ddeint_growth_rate, growth_rate
from oracle.values import radius


@pytest.mark.parametrize(
    ("equation", "near", "a", "b", "tau"),
    [
        ("x*(1 - x(t - tau))", 1.1, 0, -1, 1.555),
        ("x*(1 - x(t - tau))", 0.9, 0, -1, 1.586),
        ("x*(1 - x(t - tau)/1000000)/10000", 9e5, 0, -1e-4, 15860),
        ("1 - exp(1000*x(t - tau))", 1e-5, 0, -1000, 0.001555),
        ("-x - 1.02*tanh(x(t - tau))", 0.01, -1, -1.02, 14.5),
        ("-10*x + 5*x(t - tau)", 0, -10, 5, 10),
        ("2*x + x(t - tau)", 0, 2, 1, 0.000001),
    ],
)
def test_the_rate_is_the_rightmost_real_part(setting, equation, near, a, b, tau):
    expected = a + lambertw(b * tau * math.exp(-a * tau)).real / tau
    rate = growth_rate(setting(equation, tau=tau), [near])
    assert rate.real.contains(expected)
    assert radius(rate) < 0.05 * abs(expected)


def test_the_sign_changes_at_a_published_hopf_delay(setting, harvested):
    assert growth_rate(setting(harvested, tau=0.8255), [19, 16]).real < 0
    assert growth_rate(setting(harvested, tau=0.8257), [19, 16]).real > 0


def test_no_equilibrium(setting):
    with pytest.raises(Undecided, match="no equilibrium"):
        growth_rate(setting("1 + x(t - 1)^2"), [0.3])


@pytest.mark.parametrize("tau", [1.3, 2])
def test_ddeint_tells_the_sign_far_from_the_hopf_point(setting, tau):
    rate = ddeint_growth_rate(setting("x*(1 - x(t - tau))", tau=tau), [1]).real
    assert rate.contains(lambertw(-tau).real / tau)
    assert not rate.contains(0)


def test_ddeint_abstains_close_to_it(setting, harvested):
    with pytest.raises(Undecided, match="ddeint"):
        ddeint_growth_rate(setting(harvested, tau=0.826), [20, 15])
