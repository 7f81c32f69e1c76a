"""The tests of behaviour and the causes, on answers whose errors are set by hand."""

import math

import pytest

from oracle import InputError
from oracle.testing import (
    assert_dense_output,
    assert_follows_tolerance,
    assert_order,
    likely_causes,
    problem,
    problems,
)

SINE = problem("smooth-sine")


def off_by(error):
    return lambda p, level: p.reference * (1 + error(level))


def test_the_order_is_read_above_rounding():
    assert assert_order(off_by(lambda n: n**-2), SINE, 2) == pytest.approx(2)
    assert assert_order(off_by(lambda n: n**-5 + 1e-13), SINE, 5) == pytest.approx(5, abs=0.01)
    assert assert_order(off_by(lambda n: 0), SINE, 4) == math.inf


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (lambda n: n**-3, "order is 3.0, not 4"),
        (lambda n: n**-4 + 1e-7, "order is 0"),
        (lambda n: 1e-3 * (n > 100), "order is -"),
        (lambda n: math.nan, "NaN"),
    ],
)
def test_a_lower_order_fails(error, words):
    with pytest.raises(AssertionError, match=words):
        assert_order(off_by(error), SINE, 4)


def test_an_error_that_stalls_does_not_follow_the_tolerance():
    assert_follows_tolerance(off_by(lambda tolerance: 50 * tolerance), SINE)
    with pytest.raises(AssertionError, match="1e-09: error 1e-05, where 1e-06 is allowed"):
        assert_follows_tolerance(off_by(lambda _: 1e-5), SINE)
    with pytest.raises(AssertionError, match="does not follow"):
        assert_follows_tolerance(off_by(lambda tolerance: 50 * tolerance), SINE, factor=10)
    with pytest.raises(AssertionError, match="changes nothing"):
        assert_follows_tolerance(off_by(lambda _: 1e-7), SINE)
    assert_follows_tolerance(off_by(lambda _: 1e-9), SINE)
    with pytest.raises(AssertionError, match="shape"):
        assert_follows_tolerance(lambda p, _: [1.0], SINE)


@pytest.mark.parametrize(
    "mistake",
    [
        lambda f: assert_order(f, SINE, 2, steps=[10]),
        lambda f: assert_order(f, problem("double-root"), 2),
        lambda f: assert_follows_tolerance(f, SINE, []),
        lambda f: assert_follows_tolerance(f, SINE, [0]),
        lambda f: assert_dense_output(f, SINE),
    ],
)
def test_a_mistake_in_the_test_is_not_the_solvers(mistake):
    with pytest.raises(InputError):
        mistake(off_by(lambda _: 0))


def failing(*tags, kind="ivp"):
    return {p.id: {p.id, *p.tags}.isdisjoint(tags) for p in problems(kind=kind)}


def test_two_faults_are_both_suggested():
    causes = " ".join(likely_causes(failing("neutral", "stiff")))
    assert "neutral term" in causes and "stiff" in causes


def test_a_root_finder_gets_a_cause():
    assert "merged" in likely_causes(failing("double-root", "close-roots", kind="roots"))[0]


def test_no_pattern_gives_no_cause():
    assert likely_causes(failing()) == likely_causes({}) == likely_causes({"mine": False}) == []
    assert likely_causes({p.id: k % 3 > 0 for k, p in enumerate(problems(kind="ivp"))}) == []


def test_each_class_has_several_problems_and_its_tag():
    assert len(problems("all")) >= 90
    classes = {"forced", "time-dependent", "state-dependent", "neutral", "distributed"}
    for tag in (*classes, "vanishing-delay"):
        assert len(problems(tag)) >= 5 and any("easy" in p.tags for p in problems(tag)), tag
    for p in problems(kind="ivp"):
        found = p._model.features & classes
        found -= {"time-dependent"} if "state-dependent" in found else set()
        assert found == classes & set(p.tags), p.id
        assert (p.kind == "general") == bool(found or p.breaks), p.id


@pytest.mark.parametrize(("name", "part"), [("neutral-sine", "slopes"), ("volterra", "integrals")])
def test_a_term_is_never_left_out_in_silence(name, part):
    p = problem(name)
    with pytest.raises(NotImplementedError, match=part):
        p.derivative(0.0, p.initial, [p.initial] * 2)


def test_the_slope_at_a_corner_is_that_from_the_left():
    kink = problem("history-kink")  # |t + 0.4|
    assert [kink.history_slope(t)[0] for t in (-0.5, -0.4, -0.3)] == [-1, -1, 1]
