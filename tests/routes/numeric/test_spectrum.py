"""The characteristic matrix and its roots. Those of λ = b·exp(−λτ) are Wₖ(bτ)/τ (Lambert's W)."""

import mpmath
import numpy as np
import pytest
from scipy.special import lambertw

from oracle.routes.numeric.chart.argument_principle import unstable_counts
from oracle.routes.numeric.spectrum.characteristic_matrix import CharacteristicMatrix
from oracle.routes.numeric.spectrum.pseudospectral import generator_eigenvalues
from oracle.routes.numeric.spectrum.root_polishing import polish


def scalar(b, lag=1.0):
    return CharacteristicMatrix.exact(np.array([[[0.0]], [[b]]]), np.array([0.0, lag]))


def lambert(b, k, lag=1.0):
    return complex(mpmath.lambertw(b * lag, k)) / lag


def test_value_and_derivative():
    z = np.array([0.3 + 2j, -1.5])
    value, slope = scalar(-2.0, 0.7).at(z)
    assert value.ravel() == pytest.approx(z + 2 * np.exp(-0.7 * z), rel=1e-14)
    assert slope.ravel() == pytest.approx(1 - 1.4 * np.exp(-0.7 * z), rel=1e-14)


@pytest.mark.parametrize("k", [0, 1, 10])
def test_the_root_bound_is_attained_by_a_scalar_equation(k):
    root = lambert(-2.0, k, 0.7)
    assert scalar(-2.0, 0.7).root_bound(root.real) == pytest.approx(abs(root), rel=1e-13)


def test_collocation_converges_faster_than_any_power():
    """A second lag, whose term is too small to move the root, brings in Chebyshev's points."""
    matrices = np.array([0, 1e-30, -1]).reshape(-1, 1, 1)
    delta = CharacteristicMatrix.exact(matrices, np.array([0, 0.5, 1]))
    root, errors = lambert(-1.0, 2), []
    for refinement in (1, 2, 3, 4):  # this radius takes 6 nodes, so 6, 12, 18 and 24
        values = generator_eigenvalues(delta, 0.0, 0.1, 1.0, refinement)
        assert len(values) == 6 * refinement + 1
        errors.append(abs(np.array(values) - root).min())
    orders = -np.diff(np.log(errors)) / np.diff(np.log([6, 12, 18, 24]))
    assert orders[0] < orders[1] < orders[2]
    assert orders[2] > 25
    assert errors[-1] < 1e-9


def test_gauss_collocation_gives_the_pade_approximant():
    """With three nodes exp(−λ) becomes Q(−λ)/Q(λ), where Q = λ³ + 12λ² + 60λ + 120."""
    values = generator_eigenvalues(scalar(-1.0), 0.0, 0.1, 1.0)
    assert np.poly(values) == pytest.approx(np.polyadd([1, 12, 60, 120, 0], [-1, 12, -60, 120]))


@pytest.mark.parametrize("k", [0, 1, 3, 6])
def test_gauss_collocation_is_accurate_at_the_edge_of_its_disc(k):
    root = lambert(-1.0, k)
    values = generator_eigenvalues(scalar(-1.0), 0.0, abs(root), 1.0)
    assert abs(np.array(values) - root).min() < 1e-5


def test_a_shift_reaches_a_distant_root_with_few_nodes():
    root = lambert(-1.0, 500)
    values = generator_eigenvalues(scalar(-1.0), root + 1 + 2j, 5.0, 1.0)
    assert len(values) < 16
    assert abs(np.array(values) - root).min() < 1e-9


def test_a_double_root_is_one_cluster():
    """W₀ and W₋₁ meet at −1 for b = −1/e."""
    delta = scalar(-1 / np.e)
    guesses = generator_eigenvalues(delta, 0.0, 5.0, 1.0)
    (root,) = polish(delta, guesses, np.flatnonzero(abs(np.array(guesses) + 1) < 0.1))
    assert root.multiplicity == 2
    assert abs(root.value + 1) <= root.error < 1e-6


def test_the_argument_principle_counts_the_unstable_roots():
    """For b = −1 a pair crosses at each τ = π/2 + 2πk. On the axis there is no count."""
    lags = np.array([1.5, 1.6, 7.8, 7.9, 15.0, np.pi / 2])
    matrices = np.array([0.0, -1.0])[:, None, None, None] * np.ones(len(lags))
    counts = unstable_counts(matrices, np.array([0 * lags, lags]))
    np.testing.assert_array_equal(counts, [0, 2, 2, 4, 6, np.nan])


def test_one_equation_that_reads_two_states_needs_one_past():
    """det Δ = (λ + 1)λ + (λ + 1)e^(−λ), whose roots are −1 and the values of Lambert's W at −1."""
    matrices = np.array([[[-1.0, 0.0], [0.0, 0.0]], [[0.0, 0.0], [3.0, -1.0]]])
    both, one = (
        CharacteristicMatrix.exact(m, np.arange(2.0)) for m in (matrices, matrices[:, 1:, 1:])
    )
    values = np.array(generator_eigenvalues(both, 0.0, 3.0, 1.0))
    assert len(values) == 1 + len(generator_eigenvalues(one, 0.0, 3.0, 1.0))
    assert all(abs(values - root).min() < 1e-6 for root in (-1, lambertw(-1)))
