"""Where to look next. The same kind of move comes from a fixed sequence and from Hypothesis.

Hypothesis may draw differently in each of its versions. The fixed sequence goes first, so that
a report shows the same counterexample everywhere.
"""

from __future__ import annotations

import random
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

_SEED = 2008
_STEPS = 60
_WIDTH = 13


@dataclass(frozen=True)
class Move:
    """New places for the names. `pick` says which of them move, and from which earlier point."""

    steps: tuple[int, ...]
    pick: int

    def share(self, k: int, fine: bool) -> Fraction:
        step = self.steps[k % _WIDTH] + 7 * (k // _WIDTH)
        return (step % (_STEPS - 1) + 1 + Fraction(self.pick % 97 * fine, 97)) / _STEPS


def fixed_moves() -> Iterator[Move]:
    # Only `random()` is promised to give the same numbers in every Python.
    draw = random.Random(_SEED).random
    while True:
        yield Move(tuple(int(draw() * (_STEPS - 1)) for _ in range(_WIDTH)), int(draw() * 10**6))


@cache
def hypothesis_moves() -> tuple[Move, ...]:
    from hypothesis import HealthCheck, Phase, Verbosity, given, seed, settings
    from hypothesis import strategies as st

    drawn: list[Move] = []
    steps = st.tuples(*[st.integers(0, _STEPS - 2)] * _WIDTH)

    @seed(_SEED)
    @settings(
        max_examples=60,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    @given(st.builds(Move, steps, st.integers(0, 10**6)))
    def collect(move: Move) -> None:
        drawn.append(move)

    collect()
    return tuple(drawn)
