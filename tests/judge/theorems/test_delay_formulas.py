"""Proofs of Hopf delays. The prover alone is asked too, since sampling would hide a wrong proof.

x′ = −ax − bx(t − τ) has ω² = b² − a², cos ωτ = −a/b and sin ωτ = ω/b.
x″ + px′(t − τ) + qx = 0 has ω± = (√(p² + 4q) ± p)/2, with the phases π/2 and 3π/2.
"""

import pytest

from oracle.casefile import read_case
from oracle.judge.agreement.route_set import standard_routes
from oracle.judge.hypotheses import domain_of
from oracle.judge.reading.question import Question
from oracle.proof.prover import Prover

SCALAR = {"x": "-a*x - b*x(t - tau)"}, 'equilibrium = [0]\ndefine = { w = "sqrt(b^2 - a^2)" }\n'
SWING = (
    {"x": "y", "y": "-q*x - p*y(t - tau)"},
    "equilibrium = [0, 0]\n"
    'define = { fast = "(sqrt(p^2 + 4*q) + p)/2", slow = "(sqrt(p^2 + 4*q) - p)/2" }\n',
)
ANY_SIGN = "ranges = { a = [-inf, inf] }\n"
CASES = [
    (SCALAR, "", "frequency(tau)", "w", True),
    (SCALAR, "", "frequency(tau)", "-w", False),
    (SCALAR, "", "critical(tau)", "acos(-a/b)/w", True),
    (SCALAR, "", "critical(tau)", "(pi - atan(w/a))/w", True),
    (SCALAR, "", "critical(tau)", "(pi/2 + asin(a/b))/w", True),
    (SCALAR, "", "critical(tau)", "(pi - asin(w/b))/w", True),
    (SCALAR, "", "critical(tau)", "atan2(w, -a)/w", True),
    (SCALAR, "", "critical(tau)", "atan(-w/a)/w", False),
    (SCALAR, "", "critical(tau)", "asin(w/b)/w", False),
    (SCALAR, "", "critical(tau)", "acos(a/b)/w", False),
    (SCALAR, "", "critical(tau)", "(2*pi - acos(-a/b))/w", False),
    (SCALAR, "", "critical(tau)", "(2*pi + acos(-a/b))/w", False),
    (SCALAR, "", "critical(tau)", "acos(-a/b)/w^2", False),
    (SCALAR, "", "crossing(tau, 1, +1)", "(2*pi + acos(-a/b))/w", True),
    (SCALAR, "", "crossing(tau, 1, +1)", "acos(-a/b)/w", False),
    (SCALAR, "", "crossing(tau, 0, -1)", "none", True),
    (SCALAR, "", "critical(tau)", "none", False),
    (SCALAR, 'given = ["b < a"]', "critical(tau)", "none", True),
    (SCALAR, 'given = ["b > a"]', "stable_set(tau)", "[0, acos(-a/b)/w)", True),
    (SCALAR, ANY_SIGN, "critical(tau)", "acos(-a/b)/w", True),
    (SCALAR, ANY_SIGN, "critical(tau)", "(pi - atan(w/a))/w", False),
    (SCALAR, "ranges = { tau = [5, inf] }", "crossing(tau, 0, +1)", "acos(-a/b)/w", False),
    (SWING, "", "critical(tau)", "pi/(2*fast)", True),
    (SWING, "", "critical(tau)", "3*pi/(2*slow)", False),
    (SWING, "", "critical(tau)", "pi/(2*slow)", False),
    (SWING, "", "crossing(tau, 2, -1)", "(3*pi/2 + 4*pi)/slow", True),
    (SWING, "", "crossing(tau, 0, -1)", "pi/(2*fast)", False),
    (SWING, "", "crossing_frequency(tau, 0, -1)", "slow", True),
    (SWING, "", "crossing_frequency(tau, 0, -1)", "fast", False),
    (SWING, "", "stable_set(tau)", "[0, pi/(2*fast))", False),
]


@pytest.mark.parametrize(("model", "keys", "quantity", "printed", "true"), CASES)
@pytest.mark.slow
def test_only_true_formulas_are_proved(case_text, judge, model, keys, quantity, printed, true):
    claim = (model[0], quantity, printed, model[1] + keys)
    (passage,) = read_case(case_text(*claim)).passages
    question = Question.of(passage, passage.claims[0])
    prover = Prover(domain_of(standard_routes(), question))
    assert bool(prover.equality(question.claim.quantity, question.claim.printed).proof) == true
    # A formula for the first crossing is no erratum for lying below the file's range.
    otherwise = "inconclusive" if "[5, inf]" in keys else "erratum"
    assert judge(*claim).verdict == ("confirmed" if true else otherwise)
