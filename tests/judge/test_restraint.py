"""Mismatches that must not be called errors. The delayed logistic loses stability at π/2r."""

import pytest

LOGISTIC = {"x": "r*x*(1 - x(t - tau)/K)"}
EXAMPLE = "parameters = { r = 0.33, K = 100 }\n"
WRIGHT = {"x": "-a*x(t - 1)*(1 + x)"}


@pytest.mark.parametrize(("keys", "more"), [("", "implied = true"), ('assumed = "Our r."', "")])
def test_what_the_paper_does_not_state_is_only_flagged(judge, keys, more):
    assert judge(LOGISTIC, "critical(tau)", "9.00", EXAMPLE + keys, more).verdict == "flagged"


@pytest.mark.parametrize(
    ("printed", "verdict"),
    [
        ("4.7600", "confirmed"),
        ("4.7124", "rounding"),  # r = 1/3
        ("4.6900", "rounding"),  # r = 0.33492
        ("4.6700", "erratum"),  # r = 0.33636 would be printed as 0.34
    ],
)
def test_rounded_parameters(judge, printed, verdict):
    finding = judge(LOGISTIC, "critical(tau)", printed, EXAMPLE + 'rounded = ["r"]')
    assert finding.verdict == verdict


def test_parameters_are_exact_unless_marked(judge):
    assert judge(LOGISTIC, "critical(tau)", "4.7124", EXAMPLE).verdict == "erratum"


@pytest.mark.parametrize(
    ("printed", "more", "verdict"),
    [
        ("-0.336356", 'scaling = "re-c1"', "confirmed"),
        ("-0.336356", "", "inconclusive"),
        ("0.336356", "", "erratum"),
        ("-0.436356", 'scaling = "re-c1"', "erratum"),
    ],
)
def test_another_scaling_is_not_an_error(judge, printed, more, verdict):
    """Re c₁ of Wright's equation, as in DDEBifurcationKit.jl's tests."""
    assert judge(WRIGHT, "lyapunov(a)", printed, "equilibrium = [0]", more).verdict == verdict


def test_a_print_outside_the_range_is_not_judged(judge):
    finding = judge(LOGISTIC, "critical(tau)", "4.76", EXAMPLE + "ranges = { tau = [0, 2] }")
    assert finding.verdict == "inconclusive"
    assert "Widen `ranges`" in finding.reason


def test_several_positive_equilibria_are_listed_and_none_is_picked(judge):
    finding = judge({"x": "-(x - 2)*(x - 3)"}, "stability", "stable")
    assert finding.verdict == "inconclusive"
    assert all(part in finding.input_error for part in ("2", "3", "equilibrium = [...]"))


def test_a_family_of_functions_proves_no_theorem(judge):
    more = '[models.m]\nfamily = "A logistic term stands in for f."'
    finding = judge(LOGISTIC, "stability", "stable", "parameters = { tau = 0 }", more)
    assert finding.verdict == "unrefuted"
    assert finding.notes == ("A logistic term stands in for f.",)
