"""The routes that are asked, each with the evaluators that hold its work so far."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

from flint import fmpq

from oracle import internal
from oracle.certify import CertifiedRoute
from oracle.certify.local import LocalEnclosure
from oracle.claims import Passage
from oracle.judge.agreement.comparison import RouteResult, disagreement
from oracle.judge.reading.question import is_simulated
from oracle.judge.reading.settings import evaluator_of
from oracle.language.tree import Expr
from oracle.quantities import Trait, having
from oracle.routes.base import ParametrisedModel
from oracle.routes.evaluator import Evaluator
from oracle.routes.route import Route
from oracle.values import Scalar

if TYPE_CHECKING:
    from oracle.routes.simulation import RadauRoute, TaylorRoute

Point = dict[str, Scalar]
PointKey = frozenset[Hashable]
_MOST_REMEMBERED = 4000  # points of one passage
_PASSAGES_REMEMBERED = 3  # a claim may be read in several senses, each with a passage of its own


class RouteSet:
    """The routes, with their work on the latest passages remembered for the next claim."""

    def __init__(self, analytic: type[Route], numeric: type[Route]) -> None:
        self.analytic, self.numeric = analytic, numeric
        self._recent: list[tuple[Passage, dict[tuple[Any, ...], Evaluator]]] = []
        self.certificate = _guided(CertifiedRoute, self._guide)
        self.enclosure = _guided(LocalEnclosure, self._guide)

    def precise_routes(self, *trees: Expr) -> tuple[type[Route], type[Route]]:
        """The two routes on which a verdict rests. For a trajectory each is paired with an
        integrator of its own, so that a claim may mix both kinds of quantity."""
        return self._integrators if is_simulated(*trees) else (self.analytic, self.numeric)

    @cached_property
    def _integrators(self) -> tuple[type[Route], type[Route]]:
        from oracle.routes.simulation import RadauRoute, TaylorRoute

        return _paired(TaylorRoute, self.analytic), _paired(RadauRoute, self.numeric)

    def evaluator(self, route: type[Route], passage: Passage, point: Point) -> Evaluator:
        evaluators = self._evaluators(passage)
        key = (route, point_key(point))
        rigorous = route is self.certificate
        if (kept := evaluators.get(key)) is None:
            kept = evaluators[key] = evaluator_of(route, passage, point, rigorous)
        if not rigorous or not isinstance(kept.route, CertifiedRoute):
            return kept
        # A certificate tells of its own proof only, whatever was asked before.
        kept.route.proved.clear()
        return Evaluator(kept.values, kept.route, kept.move, rigorous)

    def ask(self, route: type[Route], passage: Passage, point: Point, expr: Expr) -> RouteResult:
        evaluator = None
        try:
            evaluator = self.evaluator(route, passage, point)
            return RouteResult(evaluator, route.name, evaluator.value(expr))
        except Exception as failure:
            internal.record(failure, f"the {route.name} route")
            return RouteResult(evaluator, route.name, failure=failure)

    def ask_all(self, passage: Passage, point: Point, expr: Expr) -> list[RouteResult]:
        """The two precise routes and, if they agree, the certificate or ddeint."""
        results = [self.ask(route, passage, point, expr) for route in self.precise_routes(expr)]
        if disagreement(results):
            return results
        if not is_simulated(expr):
            return [*results, self.ask(self.certificate, passage, point, expr)]
        from oracle.routes.simulation import DdeintRoute

        return [*results, self.ask(DdeintRoute, passage, point, expr)]

    def _evaluators(self, passage: Passage) -> dict[tuple[Any, ...], Evaluator]:
        for known, kept in self._recent[:1]:
            if known is passage and len(kept) <= _MOST_REMEMBERED:
                return kept
        found = next((kept for known, kept in self._recent if known == passage), {})
        others = [entry for entry in self._recent if entry[1] is not found]
        found = {} if len(found) > _MOST_REMEMBERED else found
        self._recent = [(passage, found), *others[: _PASSAGES_REMEMBERED - 1]]
        return found

    def _guide(self, setting: ParametrisedModel) -> Route:
        """The analytic route that has already worked on this setting, if there is one."""
        for (route, _), evaluator in reversed(self._recent[0][1].items()):
            guide = evaluator.route if route is self.analytic else None
            if guide is not None and _setting_key(guide.setting) == _setting_key(setting):
                return guide
        return self.analytic(setting)


def point_key(point: Mapping[str, Scalar]) -> PointKey:
    """A fraction is slow to write out or to hash, and its two parts are not."""
    return frozenset(
        [(n, int(x.p), int(x.q)) if type(x) is fmpq else (n, str(x)) for n, x in point.items()]
    )


def _setting_key(setting: ParametrisedModel) -> tuple[Any, ...]:
    ranges = str(sorted(setting.ranges.items()))
    return setting.model, point_key(setting.parameters), ranges, str(setting.near), setting.formulas


def _guided(
    route: type[CertifiedRoute], guide: Callable[[ParametrisedModel], Route]
) -> type[Route]:
    class Guided(route):  # type: ignore[valid-type, misc]
        def __init__(self, setting: ParametrisedModel) -> None:
            super().__init__(setting, guide(setting))

    return Guided


def _paired(integrator: type[RadauRoute | TaylorRoute], route: type[Route]) -> type[Route]:
    class Paired(route):  # type: ignore[valid-type, misc]
        name = integrator.name

        def __init__(self, setting: ParametrisedModel) -> None:
            super().__init__(setting)
            run = integrator(setting, self.periodic_orbit)
            for name in having(Trait.SIMULATED):
                setattr(self, name, getattr(run, name, None))

    return Paired


@cache
def standard_routes() -> RouteSet:
    from oracle.routes.analytic import AnalyticRoute
    from oracle.routes.numeric import NumericRoute

    return RouteSet(AnalyticRoute, NumericRoute)
