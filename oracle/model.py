"""A system of retarded delay equations, as frozen data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from oracle.language.parser import parse
from oracle.language.tree import Delayed, Expr, Name, names, undelayed, walk


@dataclass(frozen=True)
class Model:
    """states[k]′ = equations[k]. Models with the same equations are equal and hash alike."""

    states: tuple[str, ...]
    equations: tuple[Expr, ...]

    @classmethod
    def parse(cls, equations: Mapping[str, str]) -> Model:
        states = tuple(equations)
        return cls(states, tuple(parse(text, states) for text in equations.values()))

    @cached_property
    def delayed(self) -> tuple[Delayed, ...]:
        """The distinct delayed states, in order of first appearance."""
        nodes = (node for equation in self.equations for node in walk(equation))
        return tuple(dict.fromkeys(node for node in nodes if isinstance(node, Delayed)))

    @cached_property
    def lags(self) -> tuple[Expr, ...]:
        """The distinct lags as written, in order. Two may be equal in value, and one zero."""
        return tuple(dict.fromkeys(node.lag for node in self.delayed))

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return tuple(name for name in names(*self.equations) if name not in self.states)

    @cached_property
    def steady_equations(self) -> tuple[Expr, ...]:
        """The right-hand sides along a constant solution."""
        return tuple(map(undelayed, self.equations))

    @cached_property
    def coefficients(self) -> tuple[str, ...]:
        """The parameters that occur outside the lags, and so can move an equilibrium."""
        return tuple(name for name in names(*self.steady_equations) if name not in self.states)

    @cached_property
    def delay_parameters(self) -> tuple[str, ...]:
        """The parameters that occur in a lag."""
        return names(*self.lags)

    @cached_property
    def leaves(self) -> tuple[Expr, ...]:
        """The inputs of the right-hand side: states, delayed states, then parameters."""
        return (*map(Name, self.states), *self.delayed, *map(Name, self.parameters))
