"""Delayed states, and the kinds of equation that are refused by name."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import NoReturn

from oracle import limits
from oracle.errors import InputError
from oracle.language.bounds import constant, extent
from oracle.language.hints import quoted
from oracle.language.render import render
from oracle.language.tree import Delayed, Expr, Name, names, signed_terms, sum_of, walk

TIME = "t"

_FEATURES = {
    "neutral": "holds a derivative, unless it is a product that lacks its `*`. "
    "Neutral equations are not supported",
    "distributed": "is an integral over the past. Distributed delays are not supported",
    "fractional": "asks for a fractional derivative. Fractional equations are not supported",
    "state-dependent": "has a delay that depends on a state. Such state-dependent delays are "
    "not supported",
    "time-varying": "depends on the time itself. Such time-varying (non-autonomous) delays and "
    "coefficients are not supported",
    "advanced": "lies in the future: its delay is negative. Such advanced equations are not "
    "supported",
}
# In these patterns, @ stands for any state.
_NOTATIONS = {
    "distributed": r"∫|\\int"
    r"|\b(?i:int|integral|integrate|quad|conv|convolve|convolution)(?:\s*[(\[]|_[{(-]|_0\^)",
    "fractional": r"\b(?i:caputo|frac_?diff|fractional|riemann)\w*\s*[(\[]"
    r"|\b[Cc]?D(?:_\w+)?\^(?![({]?\d+[)}]?(?![\d./]))(?:\([^()]*\)|\{[^{}]*\}|[\w.]+\b)"
    r"\s*[(\[]?\s*@\b"
    r"|\bd\^\S{1,12}\s*@\s*/\s*dt",
    "neutral": r"\b@(?:\([^()]*\))?'|\bd\s*\(?@(?:\([^()]*\))?\)?\s*/\s*dt\b|\bd\s*/\s*dt\b"
    r"|\b(?i:diff|deriv|derivative|ddt|dot)\s*\(|\bD\(\s*@\s*[()]"
    r"|(?:\b(?:[dD]_?@(?:_?dt)?|@_?(?:dot|prime))|\u0307|[ẋẏżṅṗṡẇṄṖṠẊẎİṘ])\(\s*t\b",
}


def refuse(feature: str, text: str) -> NoReturn:
    raise InputError(
        f"{quoted(text)} {_FEATURES[feature]}: a model has first derivatives on the left, and "
        "states at the present or at constant delays on the right."
    )


def check_notation(text: str, states: Collection[str], features: Collection[str] = ()) -> None:
    """Refuse the usual notations for these features, or for all, before they are misread."""
    any_state = f"(?:{'|'.join(map(re.escape, states)) or '[A-Za-z]'})"
    for feature in features or _NOTATIONS:
        match = re.search(_NOTATIONS[feature].replace("@", any_state), text)
        if match and match[0].partition("(")[0] not in states:
            refuse(feature, text[match.start() :])


def state_at(state: str, time: Expr, states: Collection[str]) -> Expr:
    """The tree for `state(time)`."""
    extent(time)
    terms, written = signed_terms(time), f"{state}({render(time)})"
    if TIME not in names(time):
        raise InputError(
            f"{quoted(written)} can be read in two ways. Write {state}*(...) for a product, "
            f"{state}(t - tau) for a delayed state, or solution({state}, T) for its value at T."
        )
    if (1, Name(TIME)) not in terms:
        refuse("time-varying", written)
    terms.remove((1, Name(TIME)))
    if len(terms) > limits.DEPTH:
        raise InputError(f"a delay has more terms than the limit of {limits.DEPTH}.")
    if not terms:
        return Name(state)
    delayed = Delayed(state, sum_of([(-sign, term) for sign, term in terms]))
    check_lag(delayed, states)
    return delayed


def as_written(delayed: Delayed) -> str:
    return render(delayed).replace("(t - -", "(t + ", 1)


def check_lag(delayed: Delayed, states: Collection[str]) -> None:
    used, written = names(delayed.lag), as_written(delayed)
    if set(used) & set(states) or any(isinstance(node, Delayed) for node in walk(delayed.lag)):
        refuse("state-dependent", written)
    if TIME in used:
        refuse("time-varying", written)
    if (constant(delayed.lag) or 0) < 0:
        refuse("advanced", written)
