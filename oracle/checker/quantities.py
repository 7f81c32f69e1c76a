"""The value of a claim: each quantity and operation, as the case format defines it."""

from collections.abc import Sequence
from functools import partial
from typing import Any, cast

from oracle.checker.arithmetic import (
    EXACT,
    FINE,
    NOISE,
    TIE,
    Tree,
    formula,
    library,
    mp,
    nodes,
    number,
    operate,
    real,
    tied,
)
from oracle.checker.codimension import AXIS_PAIRS, plane_point
from oracle.checker.errors import Absent, NoMethod, NoValue, Unsure
from oracle.checker.exact import UNPROVED, closed_form, require_zero
from oracle.checker.hopf import HOPF_SCALED, hopf_number
from oracle.checker.linear import characteristic, determinant
from oracle.checker.orbit_events import ORBIT_EVENTS, orbit_event
from oracle.checker.spectrum import (
    eigenvalues,
    portrait,
    require_on_axis,
    rightmost_root,
    stability,
    unstable_roots,
)
from oracle.checker.sweep import Intervals, ParameterSweep
from oracle.checker.system import DelaySystem, Setter, constant
from oracle.checker.trajectory import (
    OF_THE_ORBIT,
    lyapunov_exponent,
    of_the_orbit,
    outcome_word,
    solution,
)

RELATIONS = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}
OF_NORMAL_FORM = ("criticality", "transversality", *HOPF_SCALED)
AT_CROSSINGS = ("critical", "frequency", "crossing", "crossing_frequency", *OF_NORMAL_FORM)
DEGENERATE = TIE * 1e-15  # a Lyapunov coefficient keeps about the 45 digits of its Hopf point
STEP = mp.mpf("1e-20")  # of a difference quotient: a second derivative still has 40 digits


class Bag(tuple[Any, ...]):
    """A set. Eigenvalues are in it with their multiplicity."""


def rows(matrix: Any) -> tuple[Any, ...]:
    return tuple(map(tuple, matrix.tolist()))


def as_matrix(value: Sequence[Any], kind: str) -> Any:
    if kind == FINE:
        return mp.matrix(list(map(list, value)))
    import sympy

    return sympy.Matrix(value)


def flat(value: Any) -> list[Any]:
    if isinstance(value, tuple | list):
        return [leaf for item in value for leaf in flat(item)]
    return [value]


def alike(a: Any, b: Any) -> bool:
    if isinstance(a, Intervals) or isinstance(b, Intervals) or Bag() in (a, b):
        a, b = ([] if v == "none" else flat(v) for v in (a, b))
    if isinstance(a, Bag) and isinstance(b, Bag):
        return all(sum(alike(x, y) for y in a) == sum(alike(x, y) for y in b) for x in (*a, *b))
    if len(flat(a)) == len(flat(b)) == 1:  # a vector of one number is that number
        (a,), (b,) = flat(a), flat(b)
    if isinstance(a, tuple | list) and isinstance(b, tuple | list):
        return len(a) == len(b) and all(map(alike, a, b))
    if any(isinstance(v, tuple | list | str | bool) for v in (a, b)):
        return type(a) is type(b) and a == b
    return tied(a, b)


def last_digits(tree: Tree) -> Any:
    """How far a written decimal may be from what it stands for."""
    if tree[0] == "neg":
        return last_digits(tree[1])
    if tree[0] != "num" or tree[2] is None:
        return 0
    unit = number(tree[2])
    return unit * (1.5 if number(tree[1]) > 99.5 * unit else 0.5)


class ModelEvaluator(DelaySystem):
    def leaf(self, node: Tree, kind: str) -> Any:
        return self.operation(node, kind, self)

    def operation(self, node: Tree, kind: str, fixed: "ModelEvaluator") -> Any:
        """States and quantities come from `fixed`, which differs only in a partial derivative."""

        def value(tree: Tree, kind: str = kind) -> Any:
            return formula(tree, lambda inner: self.operation(inner, kind, fixed), kind)

        def break_tie(left: Tree, right: Tree) -> int:
            """The sign of the difference, which must be exactly zero or a fraction."""
            if all(isinstance(v, str | bool) for v in flat(value(left, FINE))):
                return 0
            sides = [value(tree, EXACT) for tree in (left, right)]
            if isinstance(sides[0], Bag):
                sides = [sorted(side, key=lambda v: str(approximately(v))) for side in sides]
            for gap in (a - b for a, b in zip(*map(flat, sides), strict=True) if a != b):
                if gap.is_Rational:
                    return 1 if gap > 0 else -1
                require_zero(gap)
            return 0

        def order(left: Tree, right: Tree) -> int:
            a, b = real(value(left, FINE)), real(value(right, FINE))
            return break_tie(left, right) if tied(a, b) else 1 if a > b else -1

        match node:
            case ["name", name]:
                is_state = name in self.states and name not in self.moved
                return (fixed if is_state else self).parameter(node, kind)
            case ["word", text]:
                return text == "true" if text in ("true", "false") else text
            case ["vector" | "set" as head, *items]:
                return (tuple if head == "vector" else Bag)(map(value, items))
            case ["union", *parts]:
                ends = flat(list(map(value, parts)))
                return Intervals(zip(ends[::2], ends[1::2], strict=True))
            case ["not", inner]:
                return not value(inner, FINE)
            case ["and" | "or" as head, *parts]:
                answers, failure = [], None
                for part in parts:
                    try:
                        answers.append(value(part, FINE))
                    except Absent:
                        raise  # the claim does not speak of this point
                    except (Unsure, NoMethod) as error:
                        failure = error
                if failure and (head == "or") not in answers:
                    raise failure
                return any(answers) if head == "or" else all(answers)
            case ["==" | "!=" as head, left, right]:
                same = alike(value(left, FINE), value(right, FINE)) and not break_tie(left, right)
                return same == (head == "==")
            case [head, left, right] if head in RELATIONS:
                return order(left, right) in RELATIONS[head]
            case ["sign", inner]:
                return number(str(order(inner, ["num", "0", None])), kind)
            case ["trace", inner]:
                return sum(row[k] for k, row in enumerate(value(inner)))
            case ["det", inner]:
                return determinant(as_matrix(value(inner), kind), kind)
            case ["entry", inner, *places]:
                whole = value(inner)
                for place in places:
                    whole = dict(enumerate(whole, 1))[int(mp.nint(value(place, FINE)))]
                return whole
            case ["count", inner]:
                whole = value(inner, FINE)
                endless = getattr(whole, "endless", False)
                return library(kind)["inf"] if endless else number(str(len(whole)), kind)
            case ["contains", inner, item]:
                return self.contains(inner, value(inner, FINE), item, value(item, FINE))
            case ["roots", inner]:
                lead, *others = value(inner, FINE)
                companion = mp.matrix(
                    [[-c / lead for c in others], *mp.eye(len(others)).tolist()[:-1]]
                )
                if kind == FINE:
                    return Bag(eigenvalues(companion))
                roots = Bag(map(closed_form, eigenvalues(companion)))
                require_zero(
                    *(sum(c * z**k for k, c in enumerate(value(inner)[::-1])) for z in roots)
                )
                return roots
            case ["at", inner, ["name", name], place]:
                return self.at(inner, name, partial(value, place), kind)
            case ["derivative", inner, ["name", name]]:
                return self.derivative(inner, name, kind, fixed)
        return fixed.quantity(node, kind, value)

    def at(self, inner: Tree, name: str, place: Setter, kind: str) -> Any:
        here = constant(real(place(FINE)))
        there = self.move(name, lambda asked: (place if asked == EXACT else here)(asked))
        there.memory = self.once((name, here(FINE), repr(inner)), dict)
        try:
            return there.value(inner, kind)
        except Absent as error:
            raise NoValue(str(error)) if name in self.coefficients else error from None

    def contains(self, tree: Tree, whole: Any, item: Tree, member: Any) -> bool:
        if isinstance(whole, Bag):
            twins = [k for k, other in enumerate(whole) if alike(other, member)]
            if twins:
                sides = flat(self.value(tree, EXACT)[twins[0]]), flat(self.value(item, EXACT))
                require_zero(*(a - b for a, b in zip(*sides, strict=True)))
            return bool(twins)
        ends = flat(whole)
        hits = sum(tied(end, member) for end in ends)
        if getattr(whole, "endless", 0) and member > ends[-1]:
            raise NoMethod("a value beyond the first of infinitely many intervals")
        if hits == 2 and tree[0] == "stable_set":  # a touch, which is left out
            there = self.move(tree[1][1], lambda kind: self.value(item, kind))
            return stability(there) != "marginal"
        return bool(hits or sum(end < member for end in ends) % 2)

    def derivative(self, inner: Tree, name: str, kind: str, fixed: "ModelEvaluator") -> Any:
        """Total by a parameter of the model that `inner` does not mention; otherwise partial."""
        is_parameter = name in self.coefficients | self.names(*self.lag_trees)
        total = is_parameter and (self.context.total or name not in self.names(inner))
        written = ["name", name]

        def moved_by(step: Any) -> Any:
            def place(asked: str) -> Any:
                return self.operation(written, asked, fixed) + (step if asked == kind else 0)

            there = self.once((name, step, total), lambda: self.move(name, place))
            if total and kind == EXACT and name in self.coefficients:
                # To first order the equilibrium moves by −J⁻¹ ∂f/∂p.
                if any(node[0] == "derivative" for node in nodes(inner)):
                    raise Unsure(UNPROVED)
                x, jacobian = self.equilibrium(EXACT), self.jacobian(EXACT)
                push = as_matrix(there.field(x, EXACT), EXACT).diff(step).subs(step, 0)
                moved = as_matrix(x, EXACT) - jacobian.solve(push) * step
                there.memory["exact equilibrium"] = list(moved)
            held = there if total else fixed
            return formula(inner, lambda node: there.operation(node, kind, held), kind)

        if kind == EXACT:
            import sympy

            h = sympy.Dummy(real=True)
            return moved_by(h).diff(h).subs(h, 0)
        perturbed, ahead, behind = self.context.perturbed, moved_by(STEP), moved_by(-STEP)
        if self.context.perturbed > perturbed:
            raise NoMethod("the derivative of a quantity that is known only to a few digits")
        return operate("/", [operate("-", [ahead, behind], FINE), 2 * STEP], FINE)

    def is_equilibrium(self, written: Tree, x: list[Any], exact: Any) -> bool:
        """A point in decimals is one if an equilibrium agrees with it to those digits."""
        try:
            if all(abs(rate) < TIE for rate in self.field(list(map(real, x)))):
                require_zero(*self.field(flat(exact()), EXACT))
                return True
        except NoValue:
            return False
        slack = list(map(last_digits, written[1:] if written[0] == "vector" else [written]))
        return any(slack) and any(
            all(abs(a - b) <= s + TIE for a, b, s in zip(x, other, slack, strict=True))
            for other in self.equilibria([x], x, most=3)
        )

    def quantity(self, node: Tree, kind: str, value: Any) -> Any:
        match node:
            case ["equilibrium"]:
                return tuple(self.equilibrium(kind))
            case ["equilibria"]:
                offered = self.witness("equilibria")
                hints = [flat(x) for x in self.value(offered)] if offered else []
                found = self.once("equilibria", lambda: self.equilibria(hints))
                if kind == EXACT:
                    found = [list(map(closed_form, x)) for x in found]
                    require_zero(*flat([self.field(x, EXACT) for x in found]))
                return Bag(map(tuple, found))
            case ["is_equilibrium", x]:
                return self.is_equilibrium(x, flat(value(x, FINE)), lambda: value(x, EXACT))
            case ["field", x]:
                return tuple(self.field(flat(value(x)), kind))
            case ["jacobian", *x]:
                return rows(self.jacobian(kind, flat(value(x[0])) if x else None))
            case ["lag_jacobian", k]:
                return rows(dict(enumerate(self.matrices(kind)))[int(value(k, FINE))])
            case ["eigenvalues", *x]:
                roots = eigenvalues(self.jacobian(FINE, flat(value(x[0], FINE)) if x else None))
                if kind == EXACT:
                    matrix = self.jacobian(kind, flat(value(x[0])) if x else None)
                    roots = list(map(closed_form, roots))
                    require_zero(*map(matrix.charpoly().as_poly().eval, roots))
                return Bag(roots)
            case ["portrait"]:
                return portrait(self)
            case ["characteristic", z]:
                return characteristic(self, value(z), kind)
            case ["stability"]:
                return stability(self)
            case ["unstable_roots"]:
                count, on_axis = unstable_roots(self)
                require_on_axis(self, on_axis)
                return library(kind)["inf"] if count == mp.inf else number(str(count), kind)
            case ["rightmost_root"]:
                root = self.once("rightmost", lambda: rightmost_root(self))
                if kind == EXACT:
                    require_zero(characteristic(self, root := closed_form(root), EXACT))
                return root
            case [head, ["name", p], *args] if head in AT_CROSSINGS:
                return self.at_crossing(head, p, [int(value(a, FINE)) for a in args], kind)
            case ["lyapunov_exponent", k]:
                return lyapunov_exponent(self, int(value(k, FINE)), kind)
        if kind == EXACT:
            raise Unsure(UNPROVED)
        match node:
            case ["axis_frequencies", ["name", p]]:
                return Bag(self.once((p, "frequencies"), self.sweep(p).axis_frequencies))
            case ["stable_set", ["name", p]]:
                return self.sweep(p).intervals(node)
            case ["existence", ["name", p]]:
                return self.sweep(p).intervals(node, lambda there: bool(there.equilibrium()))
            case ["positive_set", tree, ["name", p]]:
                return self.sweep(p, tree).intervals(node, lambda s: real(s.value(tree)) > NOISE)
            case ["argmax" | "max" as head, tree, ["name", p]]:
                return self.sweep(p, tree).maximum(tree)[head == "max"]
            case ["solution", ["name", state], time]:
                return solution(self, state, real(value(time)))
            case ["outcome"]:
                return outcome_word(self)
            case [head, *_] if head in OF_THE_ORBIT:
                return of_the_orbit(self, node)
            case [head, ["name", p]] if head in ORBIT_EVENTS:
                return orbit_event(self.sweep(p), head)
            case [head, *_] if head in AXIS_PAIRS:
                return plane_point(self, node)
        raise NoMethod(f"`{node[0]}`")

    def sweep(self, p: str, tree: Tree | None = None) -> ParameterSweep:
        at_equilibrium = tree is None or bool(self.names(tree) & set(self.states))
        key = (p, at_equilibrium, "sweep")
        return cast(ParameterSweep, self.once(key, lambda: ParameterSweep(self, p, at_equilibrium)))

    def at_crossing(self, head: str, p: str, args: list[int], kind: str) -> Any:
        sweep = self.sweep(p)
        found = sweep.crossing(*args) if args else sweep.critical()
        if head not in OF_NORMAL_FORM:
            found = sweep.exact_point(*found) if found and kind == EXACT else found
            return "none" if found is None else found[head.endswith("frequency")]
        if found is None or not found[1] or kind == EXACT:
            raise NoValue("there is no Hopf point, or no exact coefficient")
        convention = self.problem.get("convention", self.problem) if head != "criticality" else {}
        value = hopf_number(head, sweep.at(found[0]), p, found[1], convention)
        if head != "criticality":
            return value
        if abs(value) < DEGENERATE:
            raise Unsure("the Lyapunov coefficient may be zero")
        return ("subcritical", "supercritical")[value < 0]


def approximately(value: Any) -> list[complex]:
    return [complex(round(z.real, 9) + 0, round(z.imag, 9) + 0) for z in map(complex, flat(value))]
