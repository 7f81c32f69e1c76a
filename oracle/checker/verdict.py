"""Whether the hypotheses hold at the point, and the print is wrong there."""

import contextlib
import itertools
import json
import random
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from oracle.checker.arithmetic import TIE, Tree, calls_in, fraction, mp, nodes, number, real
from oracle.checker.codimension import other_points
from oracle.checker.digits import DigitRule, PrintedNumber, decimals, read, significant, with_values
from oracle.checker.errors import Absent, NoMethod, Unsure
from oracle.checker.newton import newton
from oracle.checker.quantities import RELATIONS, Bag, ModelEvaluator, alike, flat
from oracle.checker.scalings import in_papers_scaling
from oracle.checker.solutions import SolutionsEvaluator
from oracle.checker.sweep import BRACKET, Intervals
from oracle.checker.system import PointContext, constant

VERIFIED, DISAGREES, NO_METHOD = "verified", "disagrees", "no method"
SAMPLES = 12  # of other parameter values, at which the equilibrium may exist
TOUCH_ERROR = 1e-6  # relative: doubles give a double zero to about half their digits
TOUCH_REACH = 1e4  # in margins, and well beyond that error


def check(problem: Mapping[str, Any], evidence: list[Mapping[str, Any]]) -> tuple[str, str]:
    """One of the three outcomes, and a phrase that says why. All input is plain JSON data.

    `problem` holds `states`, `equations`, `parameters`, `ranges`, `given`, `equilibrium` (None for
    the positive one), `sole` (it is the only real one instead), `history`, `initial`, `whole`,
    `rounded`, `quantity`, `printed`, `tolerance`, `scaling` and `points`, the values of the free
    names at which the print may be wrong. For a claim about all solutions it holds `witnesses` too:
    see `SolutionsEvaluator`.

    `evidence` holds a table for each point: the witnesses that `DelaySystem.witness` asks for, and
    under `value` the value that is to be reported.
    """
    problem = json.loads(json.dumps(problem))  # so that no two literals are one object
    models: list[ModelEvaluator] = []
    failure = None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # overflow in a probe, which only loses that start
        try:
            for point, table in zip(problem["points"], evidence, strict=True):
                model = SolutionsEvaluator(PointContext(problem, table, point))
                try:
                    require_hypotheses(model)
                    require_right_equilibrium(model)
                    models.append(model)
                    found = f"finds the value {shown(refute(model))}"
                    return VERIFIED, "it " + "; it ".join([*model.seen, found])
                except (Unsure, ArithmeticError) as error:
                    failure = failure or error
            if len(models) > 1 and (wrong := wrong_coefficient(models)):
                return VERIFIED, wrong
        except NoMethod as error:
            return NO_METHOD, str(error)
        except (Unsure, ArithmeticError) as error:
            failure = failure or error
    return DISAGREES, str(failure or "") or "a value is not defined"


def shown(value: Any) -> str:
    if isinstance(value, Intervals):
        return " U ".join([*map(shown, value), *["…"] * value.endless]) or "{}"
    if isinstance(value, tuple):
        return ("{%s}" if isinstance(value, Bag) else "(%s)") % ", ".join(map(shown, value))
    if isinstance(value, str | bool):
        return str(value).lower()
    return str(mp.nstr(mp.chop(value, TIE**2), 8)).strip("()").replace("j", "i")


def require_hypotheses(model: ModelEvaluator) -> None:
    problem = model.problem
    for name, tree in model.context.point.items():
        if name in problem["parameters"] or name in model.states:
            raise Unsure(f"`{name}` is not free")
        (low, high), value = model.range(name), real(model.value(tree))
        is_zero_delay = value == low == 0 and name in model.names(*model.spans)
        if name in problem.get("whole", ()):
            if not (mp.isint(value) and low <= value <= high):
                raise Unsure(f"`{name}` is not a whole number of its range")
        elif not is_zero_delay and not low < value < high:
            raise Unsure(f"`{name}` is outside its range")
    known = (lag for lag in model.constant_spans if model.names(lag) <= set(model.settings))
    if any(real(model.value(lag)) < 0 for lag in known):
        raise Unsure("a delay is negative")
    for side, (k, condition) in itertools.product((1, -1, 0), enumerate(problem["given"], 1)):
        model.context.side = side
        if model.value(condition) is not True:
            raise Unsure(f"hypothesis {k} of `given` does not hold")


def exists_elsewhere(model: ModelEvaluator, problem: Mapping[str, Any], names: set[str]) -> bool:
    """Whether the problem's equilibrium exists, and its hypotheses hold, at some other values."""
    draw = random.Random(0).random
    for _ in range(SAMPLES if names else 0):
        point = dict(model.context.point)
        for name in sorted(names):
            (low, high), share, size = model.range(name), draw(), 10 ** (3 * draw() - 1.5)
            ends = [end for end in (low, high) if mp.isfinite(end)] or [0]
            size *= -1 if high < mp.inf or (low == -mp.inf and share < 0.5) else 1
            place = low + (high - low) * share if len(ends) == 2 else ends[0] + size
            point[name] = ["num", str(fraction(place)), None]
        other = ModelEvaluator(PointContext(problem, defaultdict(lambda: None), point))
        with contextlib.suppress(Unsure, NoMethod, ArithmeticError):
            if other.equilibrium() and all(map(other.value, problem["given"])):
                return True
    return False


def require_right_equilibrium(model: ModelEvaluator) -> None:
    problem, point = model.problem, set(model.context.point)
    trees = (problem["quantity"], problem["printed"], *problem["given"])
    calls = calls_in(*trees)
    if problem["sole"]:
        varied = {arg[1] for call in calls for arg in call[1:] if arg[0] == "name"}
        positive = {**problem, "sole": False, "given": []}
        if exists_elsewhere(model, positive, (point | varied) & model.coefficients):
            raise Unsure("a positive equilibrium exists for other values, so that one is meant")
    if not calls and point & model.coefficients:  # as R₀ > 1 is said of an equilibrium that exists
        try:
            model.equilibrium()
        except Absent:
            if exists_elsewhere(model, problem, point):
                raise
        except Unsure:
            pass  # there are several, or it depends on more than the claim does


def variants(tree: Tree, least_digits: int = 0) -> Iterator[Tree]:
    """With one decimal at a time moved by half its last digit."""
    for literal, side in itertools.product(decimals(tree), (0.5, -0.5)):
        if significant(literal) >= least_digits:
            yield with_values(tree, {id(literal): number(literal[1]) + side * number(literal[2])})


def distance(first: Any, second: Any) -> Any:
    pairs = zip(flat(first), flat(second), strict=False)
    numbers = (pair for pair in pairs if not any(isinstance(v, str | bool) for v in pair))
    return max((abs(a - b) for a, b in numbers if a != b), default=0)


def refute(model: ModelEvaluator) -> Any:
    """The right value, if the print is wrong in every sense and throughout every error."""
    problem, context = model.problem, model.context
    quantity, tolerance = problem["quantity"], problem["tolerance"] and number(problem["tolerance"])

    def evaluate(model: ModelEvaluator, side: int = 0, total: bool = False) -> tuple[Any, Any]:
        context.side, context.perturbed, context.total = side, 0, total
        return model.value(quantity), read(problem["printed"], model.value)

    for figure in flat(read(problem["printed"], model.value)):
        if isinstance(figure, PrintedNumber) and mp.isfinite(centre := figure.centre.real):
            reach = 1.6 * (tolerance or figure.units[0]) + 2 * BRACKET * (abs(centre) or 1)
            context.suggested += [centre - reach, centre + reach]
    value, printed = evaluate(model)
    if any(mp.isnan(v) for v in flat(value) if not isinstance(v, str | bool)):
        raise Unsure("the value is not a number")
    if value == "none" and model.names(problem["printed"]) & set(context.point):
        raise Unsure("a formula for a crossing speaks only of crossings that exist")
    trials = [(value, printed), *(evaluate(model, s) for s in (1, -1) * bool(context.perturbed))]
    error = max(distance(value, other) for other, _ in trials)
    slack = error
    for name in problem["rounded"]:
        figure = read(problem["parameters"][name], model.value)
        ends = (figure.centre + s * (figure.units[0] or 1) / 2 for s in (1, -1))
        trials += [evaluate(model.move(name, constant(end))) for end in ends]
        if len(flat(value)) == 1:
            slack += max(distance(value, other) for other, _ in trials[-2:])
    senses = [value]
    if any(node[0] == "derivative" for node in nodes(quantity)):
        try:
            trials.append(evaluate(model, total=True))
            senses.append(trials[-1][0])
        except Unsure:
            pass  # it has no value as a total derivative
        context.total = False
    fitting = (DigitRule(tolerance, error).fits(said, found) for found, said in trials)
    if any(fitting) or DigitRule(tolerance, slack).fits(printed, value):
        raise Unsure(f"it finds the value {shown(value)}, which the print fits")
    require_no_convention(model, DigitRule(tolerance, slack), printed, value)
    senses.append(value := in_papers_scaling(model, DigitRule(tolerance, slack), printed, value))
    if reported := context.evidence["value"]:
        said = read([item for item in reported if item != ["endless"]], model.value)
        if not any(DigitRule(None, error).fits(said, found) for found in senses):
            raise Unsure(f"it finds the value {shown(value)}, and the routes another")
    return value


def require_no_convention(model: ModelEvaluator, rule: DigitRule, printed: Any, value: Any) -> None:
    """A print that is right by another convention is not wrong."""
    problem, (head, *args) = model.problem, model.problem["quantity"]
    figures = flat(printed)
    others = other_points(model, problem["quantity"], figures)
    if head in ("rightmost_root", "multiplier"):
        others = [mp.conj(value), *[abs(value), mp.one] * (head == "multiplier")]
    if head in ("critical", "frequency"):  # a delay margin ends where roots first touch the axis
        sweep = model.sweep(args[0][1])
        for root in sorted(sweep.axis_roots, key=lambda root: root[1])[:1]:
            contact = mp.mpf(root[head == "critical"])
            is_meant = DigitRule(rule.tolerance, TOUCH_ERROR * contact).fits(printed, contact)
            if is_meant and sweep.jump(mp.mpf(root[1]), TOUCH_REACH) == 0:
                raise Unsure("roots touch the axis there")
    if head == "criticality":  # Hassard, Kazarinoff and Wan go by the side that the orbits are on
        sweep = model.sweep(args[0][1])
        if (sweep.jump(sweep.offered("critical")) or 0) < 0:
            raise Unsure("stability is gained there, and then authors differ on the words")
    if head in ("existence", "stable_set") and problem["equilibrium"] and model.context.suggested:
        # An equilibrium may be said to end where a population turns negative.
        with contextlib.suppress(Unsure):
            inside, outside = (model.sweep(args[0][1]).at(q) for q in model.context.suggested[-2:])
            if min(inside.equilibrium()) >= 0 > min(outside.equilibrium()):
                end = figures[-1].centre
                others = [Intervals((a, min(b, end)) for a, b in value if a < end)]
    if isinstance(value, bool):
        others = [
            value if model.value(v) != value else printed for v in variants(problem["printed"])
        ]
    if any(rule.fits(printed, other) for other in others):
        raise Unsure("the print is right by another convention, or to its last digits")
    is_a_part = head == "eigenvalues" and 0 < len(figures) < len(value)
    if is_a_part and all(any(rule.fits(figure, z) for z in value) for figure in figures):
        raise Unsure("each printed eigenvalue is right")
    for said, other in (args, args[::-1]) if head == "==" and printed is True else ():
        sides = ((model.value(v), model.value(other)) for v in variants(said))
        gaps = [a - b for a, b in sides if isinstance(a, mp.mpf) and isinstance(b, mp.mpf | mp.mpc)]
        if gaps and min(map(mp.re, gaps)) <= 0 <= max(map(mp.re, gaps)):
            raise Unsure("the equality holds to its last digits")
    for bound in problem["given"] if len(model.context.point) == 1 else ():
        if bound[0] in RELATIONS and not all(map(model.value, variants(bound, 3))):
            raise Unsure("the point is within the last digit of a bound")


def wrong_coefficient(models: list[ModelEvaluator]) -> str | None:
    """Fit the printed form's decimals to the quantity, which it must then equal at every point."""
    problem = models[0].problem
    literals = list(decimals(problem["printed"]))
    if not literals or len(models) <= len(literals):
        return None
    truth = flat([model.value(problem["quantity"]) for model in models])

    def gaps(values: list[Any]) -> list[Any]:
        tree = with_values(problem["printed"], dict(zip(map(id, literals), values, strict=True)))
        pairs = zip(flat([model.value(tree) for model in models]), truth, strict=True)
        return [part for a, b in pairs for part in ((a - b).real, (a - b).imag)]

    fitted = newton(gaps, [number(literal[1]) for literal in literals])
    if not alike(gaps(fitted), [mp.zero] * 2 * len(truth)):
        return None
    rule = DigitRule(problem["tolerance"] and number(problem["tolerance"]))
    for literal, right in zip(literals, fitted, strict=True):
        if not rule.part(number(literal[1]), number(literal[2]), significant(literal), right):
            return f"it finds the coefficient {shown(right)} for {shown(number(literal[1]))}"
    return None
