"""Each answer here is a reference with a known change made to it."""

import numpy as np
import pytest

from oracle import InputError
from oracle.testing import assert_hopf, assert_roots, assert_trajectory, problem, problems


def failure(assertion, *arguments, **keywords):
    with pytest.raises(AssertionError) as caught:
        assertion(*arguments, **keywords)
    return str(caught.value)


def test_trajectory_failure_shows_the_worst_error_and_the_problem():
    p = problem("circle")  # cos t and sin t, at 0.75, 1.5, ...
    values = p.reference.copy()
    values[1, 0] += 1e-4
    values[3, 1] += 1e-2
    assert_trajectory(values, p, 2e-2)
    summary, worst, other, *rest = failure(assert_trajectory, values, p).splitlines()
    assert summary.startswith("2 of 40 values") and "0.01" in summary and "t = 1.5" in summary
    assert worst.startswith("  y(3) = 0.15112") and other.startswith("  x(1.5) = 0.0708")
    assert "history cos(t), sin(t)" in rest[0] and "closed form" in rest[1]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda v: v * np.nan, "and 30 more"),
        (lambda v: v + 0.1j, "40 of 40"),
        (lambda v: v.T, "shape (2, 20), and (20, 2) is needed"),
        (lambda v: v[:, 0], "shape (20,)"),
        (lambda v: None, "None"),
        (lambda v: (v, {"success": True}), "not one array of numbers"),
    ],
)
def test_no_malformed_trajectory_passes(spoil, words):
    p = problem("circle")
    assert words in failure(assert_trajectory, spoil(p.reference), p)


def test_roots_failure_names_each_missing_spurious_and_inaccurate_root():
    text = failure(assert_roots, [1j, 2.00002, 7], [1j, 2, -3])
    assert text.startswith("1 missing, 1 spurious and 1 off by more than 1e-08")
    assert "missing -3+0j" in text and "spurious 7+0j" in text and "error 1e-05" in text


def test_roots_come_in_any_order_and_those_outside_the_region_are_ignored():
    p = problem("lambert-small-region")
    assert_roots({*p.reference, *p.reference.conj(), 100j}, p)
    assert_roots(iter(p.reference[::-1]), p)


@pytest.mark.parametrize("roots", [[], None, [1j, np.nan], [1j, 1j], [[0, 1], [0, -1]]])
def test_no_malformed_roots_pass(roots):
    assert failure(assert_roots, roots, [1j])


def test_a_double_root_counts_twice_and_is_allowed_half_the_digits():
    p = problem("double-root")
    others = p.reference[2:]
    assert_roots([-1 + 1e-5j, -1 - 1e-5j, *others], p)
    assert "2 off" in failure(assert_roots, [-1.001, -0.999, *others], p)
    assert "missing -1+0j" in failure(assert_roots, [-1, *others], p)
    assert_roots([-1, *others, *others], p, multiplicity=False)
    assert "missing -1+0j" in failure(assert_roots, others, p, multiplicity=False)


def test_one_root_does_not_stand_for_two_close_ones():
    p = problem("close-roots")
    assert "1 missing" in failure(assert_roots, p.reference[1:], p, multiplicity=False)


def test_a_loose_tolerance_is_honoured():
    assert_roots([1.04], [1], tolerance=0.05)
    assert failure(assert_roots, [1.06], [1], tolerance=0.05)


def test_hopf():
    p, exact = problem("wright-hopf"), np.pi / 2
    assert_hopf(exact, -exact, p)
    assert_hopf(exact, None, p)
    assert "the worst error is 0.000507" in failure(assert_hopf, 1.57, exact, p)
    assert "frequency = nan" in failure(assert_hopf, exact, np.nan, p)
    assert "there is one at a = 1.5707963" in failure(assert_hopf, None, None, p)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: assert_trajectory([1], problem("wright-hopf")), "needs a TrajectoryProblem"),
        (lambda: assert_roots([1], problem("circle")), "needs a RootProblem"),
        (lambda: assert_hopf(1, 1, problem("circle")), "needs a HopfProblem"),
        (lambda: assert_roots([1], [1], np.inf), "tolerance"),
        (lambda: problem("circel"), "Did you mean `circle`"),
        (lambda: problems("stiff", without="qqq"), "bench --list"),
        (lambda: problems(["stiff"]), "a string of its own"),
        (lambda: problems(kind="root"), "Did you mean `roots`"),
    ],
)
def test_a_mistake_in_the_test_is_an_input_error(mistake, words):
    with pytest.raises(InputError, match=words):
        mistake()


def test_problems_are_chosen_by_tag_id_and_kind():
    chosen = problems("jump", "circle", "double-root", kind="trajectory", without=["six-delays"])
    assert [p.id for p in chosen] == ["circle", "two-delays-jump"]


def test_a_solver_that_writes_to_a_problem_spoils_no_other():
    spoilt = problem("two-delays-jump")
    spoilt.initial[0] = spoilt.times[0] = 99
    assert spoilt.initial[0] == 1 and problem("two-delays-jump").times[0] == 0.05


def test_a_trajectory_problem_as_functions():
    p = problem("two-delays-jump")  # x′ = −x(t − 1/3) − x(t − 1/5), with a jump from 0 to 1
    assert p.delays == (1 / 3, 1 / 5) and p.history(0).tolist() == [0]
    assert p.rhs([7.0], [[1.0], [2.0]]).tolist() == [-3]
