"""Conditions that textbooks leave unsaid. Each truth is a closed form, or Hayes' theorem (1950)."""

import pytest

HAYES = {"x": "-a*x - b*x(t - tau)"}
HARVESTED = {"x": "x*(1 - x(t - tau)) - H"}
UPPER = "(1 + sqrt(1 - 4*H))/2"
NEUTRAL = {"x": "-x - c*x'(t - tau)"}  # its chain of roots has Re λ → log(c)/τ
MACKEY_GLASS = {"x": "b*x(t - 1)/(1 + x(t - 1)^n) - x"}  # at rest at 0 and (b − 1)^(1/n)


@pytest.mark.parametrize(("given", "verdict"), [("b < a", "confirmed"), ("b < 2*a", "erratum")])
def test_a_line_of_equilibria_on_a_threshold_is_not_the_positive_one(judge, given, verdict):
    finding = judge({"x": "-a*x + b*x(t - tau)"}, "stability", "stable", f'given = "{given}"')
    assert finding.verdict == verdict, finding.reason


@pytest.mark.parametrize(
    ("equations", "quantity", "printed", "is_right"),
    [
        (HARVESTED, "equilibria", "{(1 ± sqrt(1 - 4*H))/2}", True),
        (HARVESTED, "equilibria", "{(1 ± sqrt(1 - 2*H))/2}", False),
        (HARVESTED, f"contains(equilibria, {UPPER})", "true", True),
        (HAYES, "axis_frequencies(tau)", "{sqrt(b^2 - a^2)}", True),
        (HAYES, "at(axis_frequencies(tau), a, 1)", "{sqrt(b^2 - 1)}", True),
        (HAYES, "axis_frequencies(tau)", "{(b^2 - a^2)^(1/2)}", True),
        (HAYES, "count(axis_frequencies(tau)) > 0", "sqrt(b^2 - 4*a^2) > 0", False),
        (HAYES, "axis_frequencies(tau)", "{sqrt(a^2 - b^2)}", False),
    ],
)
def test_a_formula_is_meant_where_it_is_real(judge, equations, quantity, printed, is_right):
    finding = judge(equations, quantity, printed)
    assert finding.verdict in (("confirmed", "unrefuted") if is_right else ("erratum",))


def test_a_wrong_condition_for_a_real_formula_does_not_pass(judge):
    finding = judge(HARVESTED, "equilibria", "{(1 ± sqrt(1 - 4*H))/2}", 'given = "H < 1/2"')
    assert finding.verdict == "inconclusive"


@pytest.mark.parametrize(
    ("given", "verdict"),
    [("c > 1", "inconclusive"), ("c > 1 and tau >= 0", "erratum"), ("c > 1/2", "erratum")],
)
def test_a_delay_may_be_meant_to_be_positive(judge, given, verdict):
    finding = judge(NEUTRAL, "stability", "unstable", f'given = "{given}"')
    assert finding.verdict == verdict, finding.reason


@pytest.mark.parametrize(
    ("quantity", "printed", "verdict"),
    [
        ("critical(tau)", "pi/(4*k)", "inconclusive"),
        ("at(stability, tau, 0)", "stable", "inconclusive"),
        ("at(stability, tau, 0)", "unstable", "erratum"),
        ("at(stability, tau, 1/k)", "stable", "erratum"),
    ],
)
def test_the_zero_root_of_consensus_may_be_set_aside(judge, quantity, printed, verdict):
    """The difference of the two obeys u′ = −2k·u(t − τ)."""
    agents = {"x": "k*(y(t - tau) - x(t - tau))", "y": "k*(x(t - tau) - y(t - tau))"}
    finding = judge(agents, quantity, printed, "equilibrium = [0, 0]")
    assert finding.verdict == verdict, finding.reason


def test_a_zero_root_on_a_threshold_alone_still_refutes(judge):
    keys = 'given = "b <= a"\nequilibrium = [0]'
    assert judge({"x": "-a*x + b*x(t - 1)"}, "stability", "stable", keys).verdict == "erratum"


@pytest.mark.parametrize(
    ("given", "verdict"), [("-3 < b < a", "inconclusive"), ("b < 0", "vacuous")]
)
def test_a_hypothesis_against_the_default_sign_is_pointed_out(judge, given, verdict):
    finding = judge(HAYES, "stability", "stable", f'given = "{given}"')
    assert finding.verdict == verdict
    assert "list it there" in " ".join((finding.reason, *finding.notes))


@pytest.mark.parametrize(("printed", "verdict"), [("±i", "inconclusive"), ("±2i", "erratum")])
def test_roots_may_be_called_eigenvalues(judge, printed, verdict):
    assert judge({"x": "-x(t - pi/2)"}, "eigenvalues", printed).verdict == verdict


@pytest.mark.parametrize("b", ["8", '"8/7"'])
def test_an_equilibrium_of_extreme_size_is_not_said_to_be_missing(judge, b):
    keys = f'parameters = {{ b = {b}, n = "1/50" }}'
    finding = judge(MACKEY_GLASS, "count(equilibria)", "2", keys)
    assert finding.verdict in ("confirmed", "inconclusive"), finding.reason


def test_a_files_own_name_is_not_infinity(judge):
    """λ + ∫₀ʰ e^(−λs) ds has the roots ±iω first at h = π/√2."""
    window, keys = {"x": "-integral(x(t - s), s, 0, oo)"}, "parameters = { oo = 2 }"
    assert judge(window, "stability", "stable", keys).verdict == "confirmed"
