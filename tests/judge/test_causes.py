"""For x′ = −ax − bx(t − τ): ω = √(b² − a²), and the first Hopf delay is acos(−a/b)/ω."""

import math
import random

import pytest

LINEAR = {"x": "1 - a*x - b*x(t - tau)"}
EXAMPLE = "parameters = { a = 0.7, b = 2.3 }"
OMEGA, PHASE = math.sqrt(2.3**2 - 0.7**2), math.acos(-0.7 / 2.3)


@pytest.mark.parametrize(
    ("quantity", "value", "kind"),
    [
        ("frequency(tau)", OMEGA**2, "square"),
        ("frequency(tau)", -OMEGA, "sign"),
        ("critical(tau)", PHASE / OMEGA**2, "square"),
        ("critical(tau)", (math.pi - PHASE) / OMEGA, "branch"),
        ("frequency(tau)", math.sqrt(2.3**2 - 0.07**2), "parameter"),
        ("x", 1 / (2.3 - 0.7), "parameter"),
    ],
)
def test_a_planted_slip_is_found(judge, quantity, value, kind):
    finding = judge(LINEAR, quantity, f"{value:.7f}", EXAMPLE, causes=True)
    assert finding.verdict == "erratum"
    assert [cause.kind for cause in finding.causes] == [kind]


def test_a_match_of_few_digits_is_put_down_to_chance(judge):
    finding = judge(LINEAR, "critical(tau)", f"{PHASE / OMEGA**2:.1f}", EXAMPLE, causes=True)
    assert (finding.verdict, finding.causes) == ("erratum", ())


@pytest.mark.slow
def test_values_spoiled_at_random_are_seldom_given_a_cause(judge):
    draw, offered = random.Random(0), 0
    for k in range(200):
        a, b = draw.randint(10, 90) / 100, draw.randint(110, 400) / 100
        truths = {"x": 1 / (a + b), "jacobian": -a - b, "eigenvalues": -a - b}
        quantity = list(truths)[k % 3]
        spoiled = truths[quantity] * draw.uniform(1.2, 4) ** draw.choice((-1, 1))
        printed = f"{spoiled:#.{draw.randint(3, 6)}g}"
        keys = f"parameters = {{ a = {a}, b = {b} }}"
        finding = judge(LINEAR, quantity, printed, keys, causes=True)
        assert finding.verdict == "erratum"
        offered += len(finding.causes)
    assert offered <= 2
