"""Other spellings of one statement. The senses know only the plainest: a quantity and its print."""

from __future__ import annotations

import contextlib
from fractions import Fraction

from oracle.errors import Undecided
from oracle.judge.digits.printed import PrintedGroup, decimals, read_printed
from oracle.judge.reading.question import Question, quantities_in
from oracle.judge.senses.mismatch import Mismatch
from oracle.language.tree import Expr, Name, Number, Op, Word, names, op
from oracle.values import Bag, scalars

_TRUE = Word("true")
_SLIGHTLY = Number(Fraction(1, 10**9))  # and still far above the rounding of either route


def plain_parts(question: Question) -> list[Question]:
    """Claims that say the same between them. Empty if it is one plain claim already."""
    whole = question.claim.quantity, question.claim.printed
    parts = _parts(*whole, question.passage.model.states)
    return [] if parts == [whole] else [question.asking(*part) for part in parts]


def _parts(quantity: Expr, printed: Expr, states: tuple[str, ...]) -> list[tuple[Expr, Expr]]:
    def is_computed(side: Expr) -> bool:
        return bool(quantities_in(side)) or not set(states).isdisjoint(names(side))

    pairs: list[tuple[Expr, Expr]] = []
    match quantity, printed:
        case Op("and", conditions), Word("true"):
            pairs = [(condition, _TRUE) for condition in conditions]
        case Op("not", (inner,)), Word("true" | "false"):
            pairs = [(inner, Word("false") if printed == _TRUE else _TRUE)]
        case Op("!=", sides), Word("false"):
            pairs = [(Op("==", sides), _TRUE)]
        case Op("==", (left, right)), Word("true") if is_computed(left) != is_computed(right):
            pairs = [(left, right) if is_computed(left) else (right, left)]
        case Op("vector", entries), Op("vector", prints) if len(entries) == len(prints):
            pairs = list(zip(entries, prints, strict=True))
        case Op("at", (inner, Name(name) as moved, place)), _:
            inside = _parts(inner, printed, states)
            # A print that comes out of the `at` must not feel the move.
            if not any(new != printed and name in names(new) for _, new in inside):
                return [(op("at", part, moved, place), new) for part, new in inside]
    return [part for pair in pairs for part in _parts(*pair, states)] or [(quantity, printed)]


def member_in_decimals(mismatch: Mismatch) -> bool:
    match mismatch.quantity, mismatch.question.claim.printed:
        case Op("contains", (whole, item)), Word("true") if decimals(item):
            value, printed = mismatch.evaluator.value(whole), read_printed(item, mismatch.evaluator)
            members = value.items if isinstance(value, Bag) else ()
            return any(mismatch.matches(printed, member) for member in members)
    return False


def with_both_signs(mismatch: Mismatch) -> bool:
    """As in ω = ±2, for a frequency or an imaginary part."""
    printed = mismatch.printed
    if not isinstance(printed, PrintedGroup) or printed.kind != "set":
        return False
    if mismatch.name not in ("frequency", "crossing_frequency", "axis_frequencies", "im"):
        return False
    values = scalars(mismatch.value)
    return bool(values) and mismatch.matches(printed, Bag((*values, *(-x for x in values))))


def parts_that_meet(mismatch: Mismatch) -> bool:
    """Where the formula touches zero, a slightly lower one has two intervals."""
    match mismatch.quantity:
        case Op("count", (Op("positive_set", (formula, p)),)):
            lower = op("count", op("positive_set", op("-", formula, _SLIGHTLY), p))
            with contextlib.suppress(Undecided):
                return mismatch.matches(mismatch.printed, mismatch.evaluator.value(lower))
    return False
