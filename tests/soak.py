"""Judge a right and a spoiled claim about each of many random models.

    python tests/soak.py [--models 2000] [--seed 0] [--jobs N]

Every truth is known by construction, from a planted equilibrium and closed forms in mpmath.
Exits 1 on any false accusation or false pass, or if more than 1% of the claims are inconclusive.
"""

import argparse
import sys
from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from random import Random

import mpmath as mp
import numpy as np

from oracle.casefile import read_case
from oracle.runner import judge_cases

mp.mp.dps = 40
MOST_INCONCLUSIVE = 0.01

# Functions of a state x that are 0 at its planted value s, with slope 1/s.
SHAPES = (
    "({x}/{s} - 1)",
    "tanh({x}/{s} - 1)",
    "sin({x}/{s} - 1)",
    "log({x}/{s})",
    "(exp({x}/{s} - 1) - 1)",
    "({x}/{s})*({x}/{s} - 1)",
    "(({x}/{s})^4/(1 + ({x}/{s})^4) - 1/2)",
    "2*({x} - {s})/({x} + {s})",
)


@dataclass
class Truth:
    """A printed value with a `{}` for each number, and what could be printed wrongly instead."""

    form: str
    numbers: list = field(default_factory=list)
    others: tuple = ()


@dataclass
class Problem:
    equations: dict
    parameters: dict
    truths: dict
    keys: str = ""


def draw(rng, low, high):
    return Fraction(rng.randint(round(100 * low), round(100 * high)), 100)


def big(value):
    return mp.mpf(value.numerator) / value.denominator if isinstance(value, Fraction) else value


def text(value):
    return f"({Fraction(value)})"


def units(rng):
    """A rate and a population size."""
    rate = Fraction(10) ** rng.choice([0, 0, 0, -1, 1, -2, 2, -4, 3])
    return rate, Fraction(10) ** rng.choice([0, 0, 1, 2, -2, 6])


def number(value):
    return Truth("none", others=("1.2345",)) if value is None else Truth("{}", [value], ("none",))


def listing(values, brackets):
    left, right = ("{{", "}}") if brackets == "set" else "[]"
    return Truth(left + ", ".join("{}" for _ in values) + right, list(values))


def intervals(parts):
    if not parts:
        return Truth("none", others=("(0, inf)",))
    ends = [["0" if e == 0 else "inf" if e == mp.inf else "{}" for e in part] for part in parts]
    numbers = [end for part in parts for end in part if 0 < end < mp.inf]
    return Truth(" U ".join(f"({a}, {b})" for a, b in ends), numbers, ("none",))


def count_truths(count):
    state, other = ("unstable", "stable") if count else ("stable", "unstable")
    wrong = tuple(str(n) for n in (count - 2, count + 1, count + 2) if n >= 0)
    return {
        "unstable_roots": Truth(str(count), others=wrong),
        "stability": Truth(state, others=(other,)),
    }


def lambert_roots(a, b, delay):
    """The roots of λ = a + b·e^(−λτ), out to where they are far left of the axis."""
    reach = int(abs(b) * delay / 6) + 2
    argument = b * delay * mp.exp(-a * delay)
    return [a + mp.lambertw(argument, k) / delay for k in range(-reach, reach + 1)]


def root_truths(roots):
    top = max(roots, key=lambda root: root.real)
    if abs(top.imag) < 1e-30:
        rightmost = Truth("{}", [top.real])
    else:
        rightmost = Truth("{} + {}i", [top.real, abs(top.imag)])
    return {"rightmost_root": rightmost, **count_truths(sum(root.real > 0 for root in roots))}


def hopf_truths(name, first, omega):
    """For an equilibrium that loses stability at `first` and never regains it."""
    return {
        f"critical({name})": number(first),
        f"frequency({name})": number(omega),
        f"stable_set({name})": intervals([(0, first)]),
    }


def gain_threshold(a, b, delay):
    """The least g > 0, and its ω, at which λ = a + g·b·e^(−λτ) has a root on the axis; a < 0."""
    if b > 0:
        return -a / b, 0
    phase = mp.findroot(lambda w: w + mp.atan(w / (-a * delay)) - mp.pi, (1.5, 3.2), "anderson")
    return mp.hypot(a, phase / delay) / -b, phase / delay


def mode_truths(modes, delays, gain):
    """For uncoupled modes λ = a + gain·b·e^(−λτₖ), given as (a, b, k), with a < 0."""
    spectra = [lambert_roots(a, gain * b, delays[k]) for a, b, k in modes]
    truths = root_truths([root for spectrum in spectra for root in spectrum])
    truths["eigenvalues"] = listing([a + gain * b for a, b, _ in modes], "set")
    truths["critical(g)"] = number(min(gain_threshold(a, b, delays[k])[0] for a, b, k in modes))
    moved = [(a, gain * b) for a, b, k in modes if k == 0]
    rest = [root for roots, mode in zip(spectra, modes, strict=True) if mode[2] for root in roots]
    if all(a + b < 0 for a, b in moved) and all(root.real < 0 for root in rest):
        pairs = [(mp.acos(-a / b), mp.sqrt(b * b - a * a)) for a, b in moved if b < a]
        first, omega = min(((angle / w, w) for angle, w in pairs), default=(None, None))
        if first is not None:
            return truths | hopf_truths("tau1", first, omega)
        return truths | {"stable_set(tau1)": intervals([(0, mp.inf)])}
    return truths | {"critical(tau1)": number(None)}


def similar_matrices(rng, modes, lags):
    """Triangular matrices with the modes on their diagonals, all put through the same shears."""
    size = len(modes)
    matrices = np.full((lags + 1, size, size), Fraction(0), dtype=object)
    for i, (a, b, k) in enumerate(modes):
        matrices[0, i, i], matrices[k + 1, i, i] = a, b
    for k in range(lags + 1 if size > 1 else 0):
        i, j = sorted(rng.sample(range(size), 2))
        matrices[k, i, j] = draw(rng, 0.1, 1) * rng.choice([-1, 1])
    for _ in range(size if size > 1 else 0):
        (i, j), amount = rng.sample(range(size), 2), rng.choice([-1, 1])
        matrices[:, i, :] += amount * matrices[:, j, :]
        matrices[:, :, j] -= amount * matrices[:, :, i]
    return matrices


def hidden_triangle(rng):
    """A network whose linearisation is triangular in other coordinates."""
    size, (rate, scale) = rng.randint(1, 6), units(rng)
    lags = rng.randint(1, 3) if size > 1 else 1
    gain, modes = draw(rng, 0.5, 1.5), []
    while len(modes) < size:
        a, b = -draw(rng, 0.3, 2), draw(rng, -3, 0.8)
        if b != 0 and abs(abs(gain * b) + a) > 0.05:
            modes.append((a, b, rng.randrange(lags) if modes else 0))
    delays = [draw(rng, 0.1, rng.choice([1, 1, 3, 10])) / rate for _ in range(lags)]
    point = [draw(rng, 0.5, 5) * scale for _ in modes]
    terms = [[] for _ in modes]
    for (k, i, j), entry in np.ndenumerate(similar_matrices(rng, modes, lags)):
        if entry:
            state = f"x{j + 1}(t - tau{k})" if k else f"x{j + 1}"
            shape = rng.choice(SHAPES).format(x=state, s=text(point[j]))
            terms[i].append(f"{text(entry * rate * point[j])}*{'g*' if k else ''}{shape}")
    scaled = [(big(a * rate), big(b * rate), k) for a, b, k in modes]
    truths = mode_truths(scaled, list(map(big, delays)), big(gain))
    truths["equilibrium"] = listing(list(map(big, point)), "vector")
    near = ", ".join(f'"{x + scale / 10**6}"' for x in point)
    return Problem(
        {f"x{i + 1}": " + ".join(row) for i, row in enumerate(terms)},
        {"g": gain, **{f"tau{k + 1}": delay for k, delay in enumerate(delays)}},
        truths,
        f"equilibrium = [{near}]\n",
    )


def feedback_ring(rng):
    """Each state drives the next, and the last represses the first: (λ + d)ⁿ = −G·e^(−λT)."""
    size, (rate, scale) = rng.randint(1, 6), units(rng)
    decay, point = draw(rng, 0.2, 2) * rate, [draw(rng, 0.5, 5) * scale for _ in range(size)]
    delays = [draw(rng, 0.05, 2) / rate for _ in range(rng.randint(1, min(3, size)))]
    equations, loop = {}, Fraction(1)
    for i in range(size):
        source = f"x{(i - 1) % size + 1}" + (f"(t - tau{i + 1})" if i < len(delays) else "")
        power, share = rng.randint(2, 10) if i == 0 else 1, draw(rng, 0.55, 0.95)
        ratio = f"{text(share / (1 - share))}*({source}/{text(point[i - 1])})^{power}"
        if i == 0:
            drive, loop = f"{text(1 / (1 - share))}/(1 + {ratio})", loop * power * share
        else:
            relative = f"{source}/{text(point[i - 1])}"
            drive, loop = f"{relative}/({text(share)} + {text(1 - share)}*{relative})", loop * share
        equations[f"x{i + 1}"] = f"d*({text(point[i])}*{drive} - x{i + 1})"
    d, total, radius = big(decay), big(sum(delays)), big(decay) * mp.root(big(loop), size)
    turns = [radius * mp.expjpi(mp.mpf(2 * j + 1) / size) for j in range(size)]
    truths = root_truths([root for b in turns for root in lambert_roots(-d, b, total / size)])
    truths["equilibrium"] = listing(list(map(big, point)), "vector")
    if loop > 1:
        omega = mp.sqrt(radius**2 - d**2)
        first = (mp.pi - size * mp.atan(omega / d)) / omega - (total - big(delays[0]))
        if first > 0:
            truths |= hopf_truths("tau1", first, omega)
            truths["crossing(tau1, 2, +1)"] = number(first + 4 * mp.pi / omega)
    parameters = {"d": decay, **{f"tau{k + 1}": delay for k, delay in enumerate(delays)}}
    return Problem(equations, parameters, truths)


def switching_truths(p, s, q, delay):
    """For λ² − pλ + sλ·e^(−λτ) + q with s > p ≥ 0, whose roots cross both ways."""
    root, angle = mp.sqrt(s * s - p * p), mp.acos(p / s)
    fast, slow = ((mp.sqrt(root**2 + 4 * q) + side * root) / 2 for side in (1, -1))

    def lost(k):
        return (angle + 2 * mp.pi * k) / fast

    def gained(k):
        return (2 * mp.pi * (k + 1) - angle) / slow

    windows = [(0, lost(0))]
    while gained(len(windows) - 1) < lost(len(windows)):
        windows.append((gained(len(windows) - 1), lost(len(windows))))
    pairs = mp.floor((delay * fast - angle) / (2 * mp.pi)) + 1
    pairs -= mp.floor((delay * slow + angle) / (2 * mp.pi))
    return {
        **hopf_truths("tau1", lost(0), fast),
        **count_truths(2 * int(pairs)),
        "stable_set(tau1)": intervals(windows),
        "crossing(tau1, 3, +1)": number(lost(3)),
        "crossing(tau1, 1, -1)": number(gained(1)),
        "axis_frequencies(tau1)": listing([fast, slow], "set"),
    }


def predator_prey(rng):
    """Delayed logistic prey, a Holling predator, and states downstream that act on neither."""
    rate, scale = units(rng)
    r, c = draw(rng, 0.5, 2) * rate, draw(rng, 0.2, 2) * rate
    x, y = draw(rng, 1, 9) * scale, draw(rng, 1, 9) * scale
    crowding = draw(rng, 0.15, 0.8)
    sated = rng.choice([0, draw(rng, 0.05, 0.7) * crowding])  # hx/(1 + hx)
    response = f"x1/(1 + {text(sated / (1 - sated) / x)}*x1)"
    eaten = x * (1 - sated)
    equations = {
        "x1": f"r*x1*(1 - x1(t - tau1)/K) - a*x2*{response}",
        "x2": f"x2*(b*{response} - c)",
    }
    parameters = {"r": r, "K": x / crowding, "a": r * x * (1 - crowding) / (y * eaten)}
    parameters |= {"b": c / eaten, "c": c, "tau1": draw(rng, 0.1, rng.choice([3, 30])) / rate}
    point = [x, y]
    for i in range(3, 3 + rng.randint(0, 4)):
        source = f"x{i - 1}"
        if i < 5:
            source, parameters[f"tau{i - 1}"] = (
                f"{source}(t - tau{i - 1})",
                draw(rng, 0.1, 3) / rate,
            )
        level, hill = draw(rng, 1, 9) * scale, f"({source}/{text(point[-1])})^2"
        decay = text(draw(rng, 0.2, 3) * rate)
        equations[f"x{i}"] = f"{decay}*({text(2 * level)}*{hill}/(1 + {hill}) - x{i})"
        point.append(level)
    growth = r * (1 - crowding)
    coefficients = (growth * sated, r * crowding, growth * c * (1 - sated), parameters["tau1"])
    truths = switching_truths(*map(big, coefficients))
    truths["equilibrium"] = listing(list(map(big, point)), "vector")
    return Problem(equations, parameters, truths)


def printed(rng, truth, spoiled):
    """A spoiled number is at least three units out, and wrong within its first five digits."""
    if spoiled and truth.others and (not truth.numbers or rng.random() < 0.1):
        return rng.choice(truth.others)
    digits, numbers = rng.randint(4, 8), list(truth.numbers)
    if spoiled:
        k = rng.randrange(len(numbers))
        unit = mp.mpf(10) ** (mp.floor(mp.log10(abs(numbers[k]))) - min(digits, 5) + 1)
        shift = rng.choice([-1, 1]) * rng.choice([3, 10, 100]) * unit
        # A shift that adds a digit in front would coarsen the last one.
        grows = mp.floor(mp.log10(abs(numbers[k] + shift))) > mp.floor(mp.log10(abs(numbers[k])))
        numbers[k] += -shift if grows else shift
    return truth.form.format(*(f"{Decimal(mp.nstr(x, 30)):.{digits - 1}e}" for x in numbers))


def case_text(seed, index):
    rng = Random(f"{seed}/{index}")
    problem = rng.choice([hidden_triangle, hidden_triangle, feedback_ring, predator_prey])(rng)
    equations = "".join(f'{state} = "{rhs}"\n' for state, rhs in problem.equations.items())
    values = ", ".join(f'{name} = "{value}"' for name, value in problem.parameters.items())
    result = (
        f'format = 1\n\n[source]\ncitation = "Random model {index} of seed {seed}"\n\n'
        f'[models.random.equations]\n{equations}\n[[passages]]\nid = "model-{index}"\n'
        f'model = "random"\nparameters = {{ {values} }}\n{problem.keys}'
    )
    for name in ("right", "spoiled"):
        quantity, truth = rng.choice(list(problem.truths.items()))
        result += (
            f'\n[[passages.claims]]\nid = "{name}"\nquantity = "{quantity}"\n'
            f'printed = "{printed(rng, truth, name == "spoiled")}"\n'
        )
    return result


def outcome(finding):
    if finding.verdict == "inconclusive":
        return "inconclusive"
    if finding.id.endswith("/right"):
        return "as it should be" if finding.verdict == "confirmed" else "false accusation"
    return "as it should be" if finding.verdict == "erratum" else "false pass"


def summarise(findings, seed):
    """Print each failure and the totals, and say whether the run passed."""
    tally = Counter(map(outcome, findings))
    for finding in findings:
        if outcome(finding) != "as it should be":
            index = finding.id.partition("/")[0].removeprefix("model-")
            print(f"{outcome(finding)}: {finding.id}, {finding.quantity} = {finding.printed}")
            print(f"  {finding.verdict}: {finding.reason}")
            print(f"  python tests/soak.py --seed {seed} --show {index} > case.toml")
    print(f"claims: {len(findings)}")
    for kind in ("false accusation", "false pass", "inconclusive"):
        print(f"{kind}: {tally[kind]}")
    print(f"certified: {sum(finding.certified for finding in findings)}")
    wrong = tally["false accusation"] + tally["false pass"]
    return not wrong and tally["inconclusive"] <= MOST_INCONCLUSIVE * len(findings)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--models", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, help="worker processes (default: one for each core)")
    parser.add_argument("--show", type=int, metavar="N", help="print model N's case file, and stop")
    options = parser.parse_args()
    if options.models < 1:
        parser.error("--models must be at least 1")
    if options.show is not None:
        print(case_text(options.seed, options.show), end="")
        return 0
    cases = [read_case(case_text(options.seed, k), f"{k}.toml") for k in range(options.models)]
    findings = judge_cases(cases, jobs=options.jobs, causes=False)
    return 0 if summarise(findings, options.seed) else 1


if __name__ == "__main__":
    sys.exit(main())
