"""Names that stand for expressions: `define`, and parameters that use one another."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from graphlib import CycleError, TopologicalSorter

from oracle import limits
from oracle.casefile.places import AlreadyReported, GiveUp, Place, Written
from oracle.language.bounds import Extent, extent
from oracle.language.hints import quoted
from oracle.language.tree import Expr, names, substitute


class Shorthand:
    """Reads each entry, and reports those that are faulty, too large or defined in a circle."""

    def __init__(self, entries: Mapping[str, Written], read: Callable[[Written], Expr]) -> None:
        self.entries = entries
        self.trees: dict[str, Expr] = {}  # as `read` gave them
        self.expanded: dict[str, Expr] = {}  # each after those that it uses
        self._extents: dict[str, Extent] = {}
        for name, written in entries.items():
            with written.place:
                self.trees[name] = read(written)
        for name in self._order():
            with entries[name].place:
                self.expanded[name], self._extents[name] = self._expand(self.trees[name])
                _count(extent(self.trees[name]), entries[name].place)

    def expand(self, tree: Expr, place: Place) -> Expr:
        expanded, size = self._expand(tree)
        _count(size, place)
        return expanded

    def _expand(self, tree: Expr) -> tuple[Expr, Extent]:
        used = [name for name in names(tree) if name in self.entries]
        if any(name not in self.expanded for name in used):
            raise AlreadyReported
        size = extent(tree, self._extents)
        return substitute(tree, self.expanded) if used else tree, size

    def _order(self) -> list[str]:
        uses = {name: [n for n in names(t) if n in self.trees] for name, t in self.trees.items()}
        while True:
            try:
                return [name for name in TopologicalSorter(uses).static_order() if name in uses]
            except CycleError as error:
                circle: list[str] = error.args[1][::-1]
                self.entries[circle[0]].place.report(
                    f"{quoted(circle[0])} is defined by itself: {quoted(' -> '.join(circle))}. "
                    "Break the circle."
                )
                for name in circle:
                    uses.pop(name, None)


def _count(size: Extent, place: Place) -> None:
    place.problems.nodes += size.nodes
    if place.problems.nodes > limits.FILE_NODES:
        raise GiveUp(
            f"written out, the expressions have more than the limit of {limits.FILE_NODES} "
            "numbers, names and operations. Split the file."
        )
