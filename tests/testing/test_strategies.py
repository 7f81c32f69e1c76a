"""The strategies' closed forms, against the oracle's own numerical methods."""

from hypothesis import HealthCheck, given, settings

from oracle.bench.adapters import own
from oracle.routes.numeric import roots_in_region
from oracle.testing import assert_roots, assert_trajectory
from oracle.testing.strategies import hopf_problems, root_problems, trajectory_problems

quick = settings(
    max_examples=15,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)


@quick
@given(trajectory_problems())
def test_trajectories(p):
    assert_trajectory(own.radau(p, 1e-11), p, 1e-9)


@quick
@given(root_problems())
def test_roots(p):
    assert_roots(own.roots(p), p, 1e-11)


@quick
@given(hopf_problems())
def test_hopf_points(p):
    def unstable(value):
        linear = p.at(value)
        return len(roots_in_region(linear.matrices, linear.delays, (0, 10, -10, 10)))

    assert abs(p.at(p.reference).characteristic(1j * p.frequency)) < 1e-12
    places = p.bracket[0], 0.999 * p.reference, 1.001 * p.reference, p.bracket[1]
    assert list(map(unstable, places)) == [0, 0, 2, 2]
