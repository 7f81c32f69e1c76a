"""A print that is spared in one spelling is spared in all. Each truth is a closed form."""

import pytest

# The Hopf point is at τ = π/2r with ω = r. There Re(1/λ′) = 1/r².
HUTCHINSON = {"N": "r*N*(1 - N(t - tau))"}
SHORT = "parameters = { r = 0.5 }\nranges = { tau = [0, 2] }"
ROUNDED = 'parameters = { r = 1, tau = 1.5708 }\nrounded = ["tau"]'
ROUGH = 'parameters = { r = 1.0 }\nrounded = ["r"]'
# It rests at (1/3, 2/3), where without delay 3·det Δ = 3λ² + λ + 2.
VOLTERRA = {"x": "x*(1 - x - y)", "y": "y*(3*x(t - tau) - 1)"}
# Stable for every delay if −a < b ≤ a.
HAYES = {"x": "-a*x - b*x(t - tau)"}
ALLEE = {"x": "x*(1 - x(t - 0.1))*(x - A)"}
SCALED_ALLEE = {"x": "x*(K - x(t - 0.1))*(5*x - K)"}  # at rest at K and at K/5
TWO_LAGS = {"x": "-x(t - 1) - 5*x(t - 1.0)"}
# x = (K ± √(K² − 4h))/2: 0.8 and 0.2 at the start, and 1 and 0.7 at K = 1.7, h = 0.7.
HARVESTED = {"x": "x*(K - x(t - tau)) - h"}
UPPER = "parameters = { K = 1, h = 0.16, tau = 0 }\nequilibrium = [0.8]"


@pytest.mark.parametrize(
    ("equations", "keys", "quantity", "printed", "verdict"),
    [
        (HUTCHINSON, SHORT, "at(critical(tau), r, 0.5)", "3.1416", "inconclusive"),
        (HUTCHINSON, SHORT, "critical(tau) == pi", "true", "inconclusive"),
        (HUTCHINSON, SHORT, "frequency(tau)", "0.5", "inconclusive"),
        (HUTCHINSON, SHORT, "frequency(tau)", "0.7", "erratum"),
        (HUTCHINSON, SHORT, "contains(stable_set(tau), 3)", "true", "inconclusive"),
        (HUTCHINSON, SHORT, "contains(stable_set(tau), 4)", "true", "erratum"),
        (HUTCHINSON, ROUNDED, "stability == marginal", "true", "rounding"),
        (HUTCHINSON, ROUNDED, "critical(tau) == tau", "true", "rounding"),
        (HUTCHINSON, ROUNDED, "frequency(tau) == tau", "true", "erratum"),
        (HUTCHINSON, ROUNDED, "re(transversality(tau)) == 1", "true", "inconclusive"),
        (HUTCHINSON, ROUNDED, "[N, re(transversality(tau))]", "(1, 1)", "inconclusive"),
        (HUTCHINSON, ROUNDED, "[N, re(transversality(tau))]", "(2, 1)", "erratum"),
        (VOLTERRA, "", "equilibrium == [0.3333, 0.6667]", "true", "rounding"),
        (VOLTERRA, "", "not equilibrium != [0.3333, 0.6667]", "true", "rounding"),
        (VOLTERRA, "", "equilibrium == [0.3333, 0.6677]", "true", "erratum"),
        (VOLTERRA, "", "contains(equilibria, [0.3333, 0.6667]) and x < 1", "true", "rounding"),
        (VOLTERRA, "", "contains(equilibria, [0.3333, 0.6667]) and x > 1", "true", "erratum"),
        (VOLTERRA, "", "contains(equilibria, [0.3333, 0.6677])", "true", "erratum"),
        (VOLTERRA, "", "is_equilibrium([0.3333, 0.6667])", "false", "inconclusive"),
        (VOLTERRA, "", "im(eigenvalues)", "0.7993", "inconclusive"),
        (VOLTERRA, "", "at(characteristic, tau, 0)", "3*lambda^2 + lambda + 2", "inconclusive"),
        (VOLTERRA, "", "at(characteristic, tau, 0)", "3*lambda^2 + lambda + 1", "erratum"),
        (HAYES, "parameters = { a = 1, b = 0.5 }", "critical(tau)", "inf", "confirmed"),
        (HAYES, "parameters = { a = 1, b = 2 }", "critical(tau)", "inf", "erratum"),
        (HAYES, "parameters = { a = 1, b = -2 }", "critical(tau)", "inf", "erratum"),
        (HAYES, "parameters = { a = 1, b = 0.5 }", "critical(tau) == 3.14", "true", "erratum"),
        (HAYES, "parameters = { a = 1 }", "at(critical(tau), b, 0.5)", "inf", "confirmed"),
        (HUTCHINSON, ROUGH, "[critical(tau), frequency(tau)]", "(1.640, 1.040)", "erratum"),
        (HUTCHINSON, ROUGH, "frequency(tau) > 1.02 and r < 0.98", "true", "inconclusive"),
        (HUTCHINSON, ROUGH, "contains(eigenvalues, -1.03)", "true", "inconclusive"),
        (HUTCHINSON, ROUGH, "contains(eigenvalues, -1.3)", "true", "erratum"),
        (HUTCHINSON, "", "count(positive_set(2 - r, r))", "2", "erratum"),
        (HUTCHINSON, "", "N*r/3 == 0.33*r^2 and N > 0", "true", "erratum"),
        (HUTCHINSON, "", "frequency(tau)", "±r", "inconclusive"),
        (HUTCHINSON, SHORT, "at(stability, N, 0)", "stable", "inconclusive"),
        (HUTCHINSON, SHORT, "at(jacobian([N]), N, 0)", "r", "confirmed"),
        (HUTCHINSON, "", "contains(positive_set((r - 1)^2, r), 1)", "false", "confirmed"),
        (HUTCHINSON, "", "count(positive_set((r - 1)^2, r))", "2", "inconclusive"),
        (HUTCHINSON, "", "argmax(-(r - 1)^2*(r - 3)^2, r)", "3.000", "inconclusive"),
        (HUTCHINSON, "", "argmax(-(r - 1)^2*(r - 3)^2 - r, r)", "2.846", "erratum"),
        (HUTCHINSON, 'whole = ["r"]', "max(r*(3 - r), r)", "9/4", "inconclusive"),
        (HUTCHINSON, SHORT, "inf - inf == 0", "true", "inconclusive"),
        (
            SCALED_ALLEE,
            "parameters = { K = 10 }\nequilibrium = [10]",
            "at(x, K, 50)",
            "50",
            "confirmed",
        ),
        (TWO_LAGS, "", "lag_jacobian(1)", "-6", "inconclusive"),
        (TWO_LAGS, "", "lag_jacobian(1)", "-7", "erratum"),
        ({"x": "1 - r*x(t - 1)"}, ROUGH, "is_equilibrium([102/100])", "true", "inconclusive"),
        ({"x": "1 - r*x(t - 1)"}, ROUGH, "is_equilibrium([2])", "true", "erratum"),
        (VOLTERRA, "", "count(re(eigenvalues))", "1", "inconclusive"),
        (VOLTERRA, "", "count(im(eigenvalues))", "1", "erratum"),
        (VOLTERRA, "", "equilibrium", "[[1/3, 2/3]]", "confirmed"),
        (ALLEE, "parameters = { A = 0.6 }\nequilibrium = [0.9]", "at(x, A, 0.9)", "1", "confirmed"),
        (ALLEE, "parameters = { A = 0.6 }\nequilibrium = [0.9]", "at(x, A, 0.9)", "2", "erratum"),
        (HARVESTED, UPPER, "at(at(x, K, 1.7), h, 0.7)", "1", "inconclusive"),
        (HARVESTED, UPPER, "at(at(x, K, 1.7), h, 0.7)", "2", "erratum"),
    ],
)
def test_a_sense_holds_in_any_spelling_and_spares_no_other_print(
    judge, equations, keys, quantity, printed, verdict
):
    finding = judge(equations, quantity, printed, keys)
    assert finding.verdict == verdict, finding.reason


@pytest.mark.parametrize(
    "statement",
    [
        "contains(equilibria, 1)",
        "equilibria == {0, 1}",
        "equilibrium == 1",
        "jacobian == -r",
    ],
)
def test_a_vector_of_one_number_is_that_number(judge, statement):
    assert judge(HUTCHINSON, statement, "true", SHORT).verdict == "confirmed"
    assert judge(HUTCHINSON, statement, "false", SHORT).verified


def test_an_empty_set_is_none(judge):
    keys, statement = "parameters = { a = 1, b = 0.5 }", "axis_frequencies(tau) == none"
    assert judge(HAYES, statement, "true", keys).verdict == "confirmed"
    assert judge(HAYES, statement, "false", keys).verified


@pytest.mark.parametrize(("printed", "is_right"), [("{0.33*a}", True), ("{0.39*a}", False)])
def test_a_tolerance_may_be_meant_for_a_coefficient(judge, printed, is_right):
    finding = judge({"x": "a - 3*x(t - 1)"}, "equilibria", printed, more="tolerance = 0.01")
    assert finding.verdict == ("inconclusive" if is_right else "erratum")


def test_a_coefficient_is_also_tried_below_zero(judge):
    keys = "parameters = { a = 1, b = 0.5, tau = 1 }\nranges = { b = [0, 1] }"
    finding = judge(HAYES, "contains(stable_set(b), -0.25)", "true", keys)
    assert finding.verdict == "inconclusive"
    assert "wider range" in finding.reason


def test_the_branch_is_kept_up_to_its_fold(judge):
    assert judge(HARVESTED, "critical(h)", "0.25", UPPER).verdict == "confirmed"
