"""What the coefficients of a characteristic function say about its roots."""

from __future__ import annotations

from dataclasses import dataclass

from oracle.language.tree import Name
from oracle.proof.algebra import Atom
from oracle.proof.logic import Condition, Logic, all_of, any_of, negation
from oracle.proof.ratio import ONE, ZERO, Ratio, Unsupported, determinant, horner

_FOUR = Ratio.constant(4)


@dataclass(frozen=True)
class Roots:
    """The roots of a monic polynomial, whose coefficients run from the constant term up."""

    coefficients: list[Ratio]

    @classmethod
    def of(cls, members: list[Ratio]) -> Roots:
        product = [ONE]
        for root in members:
            product = [
                b - root * a for a, b in zip([*product, ZERO], [ZERO, *product], strict=True)
            ]
        return cls(product)


def _hurwitz(coefficients: list[Ratio]) -> list[Ratio]:
    """All are positive exactly when every root has Re < 0 (Liénard and Chipart)."""
    n = len(coefficients) - 1

    def entry(row: int, column: int) -> Ratio:
        k = 2 * column - row + 1
        return coefficients[n - k] if 0 <= k <= n else ZERO

    sizes = range(n - 1, 1, -2)
    minors = [determinant([[entry(r, c) for c in range(m)] for r in range(m)]) for m in sizes]
    return [*coefficients[:-1], *minors]


def _root_with(logic: Logic, coefficients: list[Ratio], positive_real_part: bool) -> Condition:
    algebra = logic.algebra
    z = algebra.i * algebra.add(Atom(Name("omega"), 1))
    if positive_real_part:
        z = z + algebra.add(Atom(Name("sigma"), 1, strict=True))
    return logic.compare(horner(coefficients, z), "==").may_hold


def undelayed_stability(logic: Logic, coefficients: list[Ratio]) -> dict[str, Condition]:
    """For each word, a condition that holds wherever the word is right."""
    tests = _hurwitz(coefficients)
    stable = all_of(*(logic.sign(test, ">") for test in tests))
    weakly = all_of(*(logic.sign(test, ">=") for test in tests))
    if len(coefficients) <= 3:
        unstable = negation(weakly)
        return {
            "stable": stable,
            "unstable": unstable,
            "marginal": all_of(weakly, negation(stable)),
        }
    unstable = any_of(negation(weakly), _root_with(logic, coefficients, True))
    on_axis = all_of(weakly, _root_with(logic, coefficients, False))
    return {
        "stable": stable,
        "unstable": all_of(negation(stable), unstable),
        "marginal": all_of(negation(stable), on_axis),
    }


def frequency_polynomial(p: list[Ratio], q: list[Ratio]) -> list[Ratio]:
    """|P(iω)|² − |Q(iω)|² in powers of ω². It is P(z)P(−z) − Q(z)Q(−z) at z² = −ω²."""
    result = [ZERO] * len(p)
    for sign, part in ((1, p), (-1, q)):
        for j, a in enumerate(part):
            for k, b in enumerate(part):
                if (j + k) % 2 == 0:
                    half = (j + k) // 2
                    result[half] += a * b * Ratio.constant(sign * (-1) ** (k + half))
    return result


def frequency_count(logic: Logic, frequencies: list[Ratio]) -> list[Condition]:
    """Where a monic polynomial of degree 1 or 2 has no, one and two distinct positive roots."""
    if len(frequencies) == 2:
        one = logic.sign(frequencies[0], "<")
        return [negation(one), one, False]
    if len(frequencies) != 3:
        raise Unsupported("the frequency polynomial has a high degree")
    c, b, _ = frequencies
    discriminant, falling = b * b - _FOUR * c, logic.sign(b, "<")
    two = all_of(falling, logic.sign(c, ">"), logic.sign(discriminant, ">"))
    edge = any_of(logic.sign(c, "="), logic.sign(discriminant, "="))
    one = any_of(logic.sign(c, "<"), all_of(falling, edge))
    return [negation(any_of(one, two)), one, two]


def delayed_stability(
    logic: Logic, p: list[Ratio], q: list[Ratio], lag: Ratio
) -> dict[str, Condition]:
    """For P(λ) + Q(λ)e^(−λ·lag). If no root can reach the axis, the delay changes nothing."""
    padded = q + [ZERO] * (len(p) - len(q))
    at_zero = undelayed_stability(logic, [a + b for a, b in zip(p, padded, strict=True)])
    frequencies = frequency_polynomial(p, q)
    if len(p) <= 3:
        oscillates = negation(frequency_count(logic, frequencies)[0])
    else:
        square = logic.algebra.add(Atom(Name("omega"), 1, strict=True))
        oscillates = logic.sign(horner(frequencies, square), "=")
    constant = p[0] + padded[0]
    moves = all_of(logic.sign(lag, ">"), any_of(oscillates, logic.sign(constant, "=")))
    return {
        "stable": all_of(logic.sign(constant, ">"), any_of(at_zero["stable"], moves)),
        "unstable": any_of(at_zero["unstable"], moves),
        "marginal": all_of(logic.sign(constant, ">="), any_of(at_zero["marginal"], moves)),
    }


def portraits(logic: Logic, coefficients: list[Ratio]) -> dict[str, Condition]:
    if len(coefficients) != 3:
        raise Unsupported("a portrait is decided only in the plane")
    product, damping, _ = coefficients
    discriminant = damping * damping - _FOUR * product
    turning, level = logic.sign(product, ">"), logic.sign(damping, "=")
    return {
        "saddle": logic.sign(product, "<"),
        "centre": all_of(turning, level),
        "node": all_of(turning, logic.sign(discriminant, ">=")),
        "focus": all_of(turning, negation(level), logic.sign(discriminant, "<")),
    }
