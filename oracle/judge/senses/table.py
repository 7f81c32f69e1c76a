"""The senses in which papers use a statement. A print that is right in one is no erratum."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

from oracle.judge.reading.question import Question
from oracle.judge.senses import (
    branches,
    codimension,
    exponents,
    extent,
    hopf,
    orbits,
    populations,
    spectrum,
    spelling,
    stability,
    wording,
)
from oracle.judge.senses.last_digits import (
    inside_its_bounds,
    to_its_last_digits,
    within_its_tolerance,
)
from oracle.judge.senses.mismatch import Mismatch
from oracle.judge.senses.scaling import fitting_scaling
from oracle.language.tree import Op


@dataclass(frozen=True)
class Sense:
    """`read` gives the claim in this sense, to be judged afresh; or True if the print is plainly
    right in it; or else None or False."""

    read: Callable[[Mismatch], Question | bool | None]
    note: str
    # For a claim that stands in this sense. None lets it keep what it earns. Where a sense is
    # loose enough to pass a real mistake, the claim is inconclusive and the note is a remedy.
    verdict: str | None = None
    of_hypotheses: bool = False  # it can rescue a vacuous claim too, and needs no point


def _by_convention(convention: hopf.Convention) -> Callable[[Mismatch], Question]:
    return lambda mismatch: mismatch.question.asking(convention(mismatch.question))


def _in_some_scaling(convention: hopf.Convention) -> Callable[[Mismatch], bool]:
    return lambda m: hopf.has_some_scaling(m.question, convention(m.question), m.evaluator)


def _exponent_as(reading: exponents.Reading) -> Callable[[Mismatch], bool]:
    return lambda mismatch: exponents.fits(reading, mismatch.question, mismatch.evaluator)


LAST_DIGITS = "It holds to within the last digits of its decimals."
_AT_THE_CONJUGATE = (
    "It is right at the conjugate root −iω. Write the pair with ±, or claim the real part."
)
_IN_RESCALED_TIME = (
    "It is right if λ′ is taken from the equation with time divided by the delay τ, where it is "
    "τλ′, or τλ′ + iω. Write that into `quantity`."
)
_OF_THE_INVERSE = (
    "It is right for the inverse of λ′ or of its real part, which papers take because the real "
    "part keeps its sign. Write the inverse into `quantity`."
)
_rounding = functools.partial(Sense, verdict="rounding")
_inconclusive = functools.partial(Sense, verdict="inconclusive")
SENSES = (
    Sense(populations.where_it_exists, "It is judged where the equilibrium exists."),
    Sense(
        functools.partial(populations.where_states_are_positive, False),
        "It is judged where the chosen equilibrium stays positive.",
    ),
    Sense(
        functools.partial(populations.where_its_formula_is_real, False),
        "It is judged where its formula is real.",
    ),
    Sense(populations.the_positive_one, "It is judged at the positive equilibrium."),
    Sense(
        populations.through_zero,
        "It is right if the only equilibrium is followed where it is not positive.",
    ),
    Sense(
        populations.until_a_state_is_negative,
        "It is right in the sense that an equilibrium ends where a population turns negative.",
    ),
    Sense(
        wording.total_derivatives,
        "It is right as a total derivative, with the equilibrium and all quantities moving.",
        of_hypotheses=True,
    ),
    Sense(
        wording.renamed(critical="first_contact", frequency="contact_frequency"),
        "It is right in the sense of a delay margin: roots first reach the axis there, though "
        "they only touch it.",
    ),
    Sense(
        spectrum.without_denominators,
        "It is right for the characteristic function multiplied through by its kernels' "
        "denominators, whose zeros are no roots.",
    ),
    Sense(
        lambda mismatch: fitting_scaling(mismatch.question, mismatch.evaluator),
        "Sources scale the normal form in several ways, and the claim names none.",
    ),
    Sense(
        wording.outcome_as("collapses", Op("dies_out")),
        "It is right in the sense that a population tends to zero.",
    ),
    Sense(
        stability.where_integrals_have_a_range,
        "It is judged where the range of each integral is not empty.",
    ),
    Sense(
        extent.infinite_margin,
        "It is right in the sense of an infinite margin: no loss of stability is found.",
    ),
    Sense(
        extent.on_its_own_branch,
        "It is right on the branch of the equilibrium that is chosen at the passage's own values.",
    ),
    _rounding(spelling.member_in_decimals, "Where it fails, a member fits it to the last digits."),
    _rounding(
        lambda mismatch: inside_its_bounds(mismatch.question),
        "It fails only within the last digit of a bound, which may have been rounded.",
    ),
    _rounding(lambda mismatch: to_its_last_digits(mismatch.question), LAST_DIGITS),
    _inconclusive(
        functools.partial(populations.where_states_are_positive, True),
        "It fails only where a state of the equilibrium is not positive. Add the signs that are "
        "meant to `given`, as in `x > 0`, or `x != 0` for either sign.",
    ),
    _inconclusive(
        functools.partial(populations.where_its_formula_is_real, True),
        "It fails only where its formula is not real. If the hypotheses are said to ensure that "
        "the members exist, claim their `count`; otherwise add the condition to `given`.",
    ),
    _inconclusive(
        wording.renamed(criticality="hassard_criticality"),
        "It is right in the sense of Hassard, Kazarinoff and Wan, who go by the sign of μ₂, but "
        "not by the stability of the orbit. Say which is meant with the sign of `lyapunov`.",
    ),
    _inconclusive(
        _exponent_as(exponents.finite_time),
        "It is not the exponent's limit, but is right as a finite-time estimate: a run of ordinary "
        "length could give it. A `tolerance` would state how near it is meant to be.",
    ),
    *(
        _inconclusive(
            _exponent_as(exponents.in_base(base)),
            f"It could be a short run's estimate with logarithms in base {base}. If so, divide "
            f"`quantity` by `log({base})`, and give a `tolerance`.",
        )
        for base in (2, 10)
    ),
    _inconclusive(
        _exponent_as(exponents.per_delay),
        "It could be a short run's estimate per delay time. If so, multiply `quantity` by the "
        "delay, and give a `tolerance`.",
    ),
    _inconclusive(
        _exponent_as(exponents.per_forcing_period),
        "It could be a short run's estimate per period of the forcing. If so, multiply "
        "`quantity` by that period, and give a `tolerance`.",
    ),
    _inconclusive(
        _exponent_as(exponents.with_the_phase),
        "It could be an estimate that counts the phase of the forcing as a state, with the "
        "exponent 0. Number the exponents without that one.",
    ),
    _inconclusive(
        _exponent_as(exponents.without_the_zero),
        "It is right as an estimate if the zero exponent, of a shift along the run, is not "
        "counted. Claim the next exponent.",
    ),
    _inconclusive(_by_convention(hopf.conjugate), _AT_THE_CONJUGATE),
    _inconclusive(_by_convention(hopf.rescaled), _IN_RESCALED_TIME),
    _inconclusive(
        _by_convention(functools.partial(hopf.rescaled, moving=False)), _IN_RESCALED_TIME
    ),
    _inconclusive(_by_convention(hopf.inverse), _OF_THE_INVERSE),
    _inconclusive(
        _by_convention(functools.partial(hopf.inverse, of_real_part=True)), _OF_THE_INVERSE
    ),
    _inconclusive(
        _in_some_scaling(lambda question: question.claim.quantity),
        "The sign is right, but no known scaling gives this size, and sources scale the normal "
        "form in many ways. Say which is meant with `scaling`: unit, re-c1, balanced, "
        "first-component or hassard.",
    ),
    _inconclusive(
        _in_some_scaling(hopf.conjugate),
        "The sign is that at the conjugate root −iω, and no known scaling gives this size. Say "
        "which is meant with `scaling`.",
    ),
    _inconclusive(
        _in_some_scaling(hopf.rescaled),
        "The sign is right if the period is counted in delays, as it is when time is divided by "
        "the delay, but not in the model's own time. Give `scaling` to have it judged in that.",
    ),
    _inconclusive(
        spectrum.multiple_of_the_characteristic,
        "The print is a multiple of det(λI − A₀ − …), and so has the same roots. Put that factor "
        "into `quantity`.",
    ),
    _inconclusive(
        stability.where_delays_are_positive,
        "It fails only where a delay is zero. Say in `given` which is meant: `tau > 0`, or "
        "`tau >= 0`.",
    ),
    _inconclusive(
        stability.on_a_continuum,
        "The equilibria are not isolated, as with a conserved total, so zero is always a root, "
        "which papers set aside. Eliminate a state, or claim `crossing` or `unstable_roots`.",
    ),
    _inconclusive(
        stability.chain_at_a_zero_delay,
        "This neutral equation is stable without its delay and unstable with any, however short. "
        "Papers may call 0 the critical delay. Claim `stability` instead.",
    ),
    _inconclusive(
        stability.chain_sensitive_to_the_delays,
        "In that range the difference operator of this neutral equation stops being strongly "
        "stable. Its chain of roots may stay on the left for these exact delays, but not for "
        "arbitrarily close ones, and papers differ on which counts. End `ranges` before that.",
    ),
    _inconclusive(
        spectrum.of_the_linear_chain,
        "It may speak of the ordinary system that the linear chain trick gives, and not of the "
        "Jacobian with the kernel's whole weight at no delay. Write that system as the model, or "
        "claim `rightmost_root`.",
    ),
    _inconclusive(
        stability.end_of_existence,
        "The equilibrium appears or vanishes there, which may or may not be meant as a change of "
        "stability. Use `existence` or `ranges`.",
    ),
    _inconclusive(
        wording.non_negative_equilibria,
        "It is right for the equilibria that have no negative state, but there are others. List "
        "them too, or claim `is_equilibrium` of each.",
    ),
    _inconclusive(
        lambda m: codimension.is_exchanged(m.question, m.evaluator, m.printed),
        "It is right with the two parameters in the other order. Exchange them in `quantity`.",
    ),
    _inconclusive(
        lambda m: codimension.is_another_point(m.question, m.evaluator, m.printed),
        "It is right of another true point of this kind, though not of the one nearest to the "
        "passage's values. Set the two parameters near the print and in its order, and see that "
        "`ranges` and `equilibrium` admit it.",
    ),
    _inconclusive(
        branches.is_another_event,
        "The branch of orbits has such a point there, but after an earlier one, or after it has "
        "left the range. The quantity means the first within `ranges`: claim that, or widen them.",
    ),
    _inconclusive(
        branches.is_past_a_branch_point,
        "Before that value the stable orbits leave the branch at a branch point, as where a "
        "symmetry breaks. The print may be on their branch, which is not followed. Claim `period` "
        "or `multiplier` on either side of it.",
    ),
    _inconclusive(
        spectrum.conjugate,
        "The print is the conjugate of the root, and so a root too. Write the pair with ±.",
    ),
    _inconclusive(
        orbits.beside_a_doubling,
        "It is twice or half the period, and the largest multiplier is so near ±1 that this may "
        "be the orbit on the other side of a period doubling. Claim `period_doubling` instead.",
    ),
    _inconclusive(
        orbits.size_of_a_multiplier,
        "It is right for the multiplier's modulus, or for the trivial multiplier 1, which "
        "`multiplier` leaves out. For the modulus, claim `abs(multiplier)`.",
    ),
    _inconclusive(
        spectrum.some_eigenvalues,
        "Each printed eigenvalue is right, but not all are listed. Add the rest.",
    ),
    _inconclusive(
        spectrum.roots_as_eigenvalues,
        "It is right for the roots with the delay, but `eigenvalues` are those without it. Claim "
        "`rightmost_root`.",
    ),
    _inconclusive(
        stability.first_intervals,
        "The printed intervals are the first ones, and more follow. End `ranges` where they do.",
    ),
    _inconclusive(
        wording.exact_point,
        "The point agrees with an equilibrium to its last digits, but is not exactly one. Write "
        "it in fractions to have it taken as exact.",
    ),
    _inconclusive(
        lambda mismatch: within_its_tolerance(mismatch.question),
        "It is right if the `tolerance` is meant for each decimal in it. Claim each number by "
        "itself.",
    ),
    _inconclusive(
        spectrum.another_numbering,
        "It is right with the delays numbered in another order, or with equal ones taken as one. "
        "Give `lag_jacobian` that delay's number, and write equal delays alike.",
    ),
    _inconclusive(
        spectrum.distinct_members,
        "It is the number of distinct members, but `count` counts repeats. Claim the set itself.",
    ),
    _inconclusive(
        spelling.with_both_signs, "It is right for the pair ±iω. Print the positive value alone."
    ),
    _inconclusive(
        spelling.parts_that_meet,
        "Intervals that meet where the formula touches zero are counted as one. Claim the "
        "intervals themselves.",
    ),
    _inconclusive(
        extent.another_maximum,
        "The maximum is also reached there, but `argmax` is the first such place. Narrow `ranges`.",
    ),
    _inconclusive(
        extent.moved_in_the_other_order,
        "It is right if the two parameters are moved in the other order, which leads to another "
        "equilibrium. Set both in `parameters`, and name the equilibrium there.",
    ),
    _inconclusive(
        extent.in_a_wider_range,
        "It is right over a wider range of the varied parameter than the passage gives. Widen "
        "`ranges`.",
    ),
)
