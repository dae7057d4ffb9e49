"""Draw a setting at random: a model, its truth, and a plan that says what is observed.

Families, wrappers and plans come from the package's registries. A plan's arguments are filled in by
their names, and a wrapper's parameters by their roles.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from inspect import signature
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

import censura as cs
from censura.models.composed.planned import at_values
from censura.models.data.schemes.strata import MixedPlan
from censura.models.plans.spelling import PLANS
from censura.models.spelling import spell
from censura.models.wrappers.registry import WRAPPERS

FEWEST_FAILURES, MOST_FAILURES = 3, 300
# These plans follow each unit, so they get no more than this many.
_MOST_FOLLOWED = 3000
# A generated family with more parameters than this is seldom identified by 300 failures.
_MOST_GENERATED = 3
# A plan of two lines sets the covariate "group", so it goes with the recipe for groups.
_ONE_LINE = [name for name, kind in PLANS.items() if not issubclass(kind, MixedPlan)]
_FOR_GROUPS = ("type-i", "hybrid-i", "unified-hybrid", "adaptive", "random-removals")


@cache
def own_families() -> tuple[cs.Family, ...]:
    """Return families as users write them: with no scale, on a bathtub, and from a textbook cdf."""

    def tilted(x, tilt, shape, scale):  # noqa: ANN001, ANN202
        survival = pt.exp(-((x / scale) ** shape))
        return (1 - survival) / (1 - (1 - tilt) * survival)

    return (
        cs.define_family("own-chen", ["lam", "beta"], logsf=lambda x, a, b: -a * pt.expm1(x**b)),
        cs.define_family(
            "own-bathtub", ["a", "k", "c"], logsf=lambda x, a, k, c: -a * x**k * pt.exp(c * x)
        ),
        cs.define_family("own-tilted", ["tilt", "shape", "scale"], cdf=tilted),
    )


class Setting(NamedTuple):
    """The arguments of a study, and a ``larger`` model against which the true one is tested."""

    model: str
    truth: dict[str, float]
    plan: str
    quantities: list[str]
    larger: str = ""

    def __str__(self) -> str:
        truth = ", ".join(f"{name}={value:g}" for name, value in self.truth.items())
        return f'"{self.model}" at {truth} under "{self.plan}"'


def read_model(spelling: str) -> cs.Family:
    """Read a spelling that may name one of `own_families`."""
    return cs.model(spelling, families=own_families())


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


class _Draws:
    """The random choices of one setting."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.failures = round(np.exp(rng.uniform(*np.log([FEWEST_FAILURES, MOST_FAILURES]))))
        shares = 1.0, rng.uniform(0.2, 1), 10 ** rng.uniform(-4, -0.7)
        self.failing = rng.choice(shares, p=(0.15, 0.6, 0.25))
        self.log_unit = rng.uniform(-4, 9)

    def law(self, scaled: bool = False, to_wrap: bool = False) -> cs.Distribution:
        """Return a law of any family, or of one that has a time scale or can be wrapped."""
        families = [*map(cs.family, cs.families()), *own_families()]
        families = [f for f in families if f.shifts.any() or not scaled]
        if scaled or to_wrap:  # a threshold takes no formula, and no second threshold
            families = [f for f in families if not any(p.role for p in f.parameters)]
        family = families[self.rng.integers(len(families))]
        z = self.rng.normal(0, 0.5, len(family.names)) + self.log_unit * family.shifts
        return family.at(*map(_rounded, family.constrain(z)))

    def scheme(self, m: int, withdrawn: int) -> str:
        """Withdraw the units at the end, at the start, or evenly."""
        each, rest = divmod(withdrawn, m)
        kinds = f"0*{m - 1},{withdrawn}", f"{withdrawn},0*{m - 1}", f"{each}*{m - 1},{each + rest}"
        return f"({self.rng.choice(kinds, p=(0.5, 0.2, 0.3))})"

    def plan(self, law: cs.Distribution, parts: int = 1, names: tuple[str, ...] = ()) -> str:
        """Return a plan under which about the setting's failures, over ``parts``, are seen."""
        m, never = max(round(self.failures / parts), 2), float(law.sf(1e300))
        name = self.rng.choice(names or [*_ONE_LINE, *["scheme"] * 3, "type-i", "type-i-interval"])
        if name == "first-failure" and self.rng.random() < 0.5:
            # A pair has twice the hazard of a unit, so these plans see somewhat more failures.
            return f"first-failure({self.plan(law, parts, _FOR_GROUPS)}, k=2)"
        failing = self.failing * (1 - never)
        n = round(m / failing)
        if name in ("random-removals", "hybrid-ii", "unified-hybrid"):
            n = min(n, _MOST_FOLLOWED)
        share = min(m / n, 0.95 * (1 - never))
        if name == "scheme":
            return self.scheme(m, n - m)
        count = 2 if name in ("improved-adaptive", "unified-hybrid") else self.rng.integers(3, 7)
        times = [f"{t:.6g}" for t in law.ppf(share * np.arange(1, count + 1) / count)]
        given = {
            "n": n,
            "m": m,
            "p": self.rng.choice(["0.2", "beta(1,4)"]),
            "unseen": m // 4 + 1,
            "k": 2,
            "scheme": self.scheme(m, n - m),
            "plan": self.scheme(m, n - m),
            "time": times[-1],
            "times": f"({','.join(times)})",
            "removed": f"({n // 20}*{count - 1})",
            "age": f"{law.ppf(0.2 * share):.6g}",
        }
        if name in ("generalized-hybrid", "unified-hybrid"):
            given["k"] = max(m // 2, 1)
        arguments = (f"{key}={given[key]}" for key in signature(PLANS[name]).parameters)
        return f"{name}({', '.join(arguments)})"

    def longer(self, law: cs.Distribution, factor: float) -> cs.Distribution:
        """Return the law of lives that are ``factor`` times as long."""
        family = law.family
        return family.at(
            *map(_rounded, family.constrain(law.point + np.log(factor) * family.shifts))
        )


def _alone(draws: _Draws, law: cs.Distribution, larger: str = "") -> Setting:
    return Setting(law.family.name, law.params, draws.plan(law), ["b10"], larger)


def _family(draws: _Draws) -> Setting:
    return _alone(draws, draws.law())


def _fixed(draws: _Draws) -> Setting:
    while len((law := draws.law()).params) < 2:
        pass
    (name, value), *rest = law.params.items()
    known = read_model(f"{law.family.name}({name}={value})")
    return _alone(draws, known.at(**dict(rest)), larger=law.family.name)


def _is_identified(law: cs.Distribution) -> bool:
    """Whether the log survival depends on every direction of the parameters."""
    times = law.ppf(np.linspace(1e-4, 0.98, 25))
    slopes = law.family.functions.logsf.jet(times, law.point).gradient
    held = times[0] > 1e-100 and np.isfinite(slopes).all()  # exp(-X) can round to 0
    return held and np.linalg.matrix_rank(slopes, rtol=1e-9) == len(law.params)


def _wrapped(wrapper: str) -> Callable[[_Draws], Setting]:
    def recipe(draws: _Draws) -> Setting:
        generates = wrapper in cs.generators()
        if generates and WRAPPERS[wrapper].acts_on != "probability":
            draws.log_unit = 0.0  # such a generator leaves no scale, so it is used on times near 1
        while (law := draws.law(to_wrap=True)).family.support[1] < np.inf:
            pass
        family, rng = read_model(f"{wrapper}({law.family.name})"), draws.rng
        by_role = {"threshold": law.ppf(0.5) * rng.uniform(0.1, 1), "share": rng.uniform(0.3, 0.9)}
        added = {
            p.name: _rounded(by_role.get(p.role, p.domain.constrain(rng.normal(0, 0.5))))
            for p in family.parameters
            if p.name not in law.params
        }
        wrapped = family.at(**law.params, **added)
        if generates and (len(family.names) > _MOST_GENERATED or not _is_identified(wrapped)):
            return recipe(draws)
        return _alone(draws, wrapped)

    return recipe


def _with_slope(law: cs.Distribution, slope: float) -> tuple[str, dict[str, float]]:
    """Return the regression in which life is proportional to ``v`` to the power ``slope``."""
    index = int(np.flatnonzero(law.family.shifts)[0])
    name, truth = law.family.names[index], dict(law.params)
    del truth[name]
    truth[f"{name}[Intercept]"] = _rounded(law.point[index])
    truth[f"{name}[log(v)]"] = _rounded(slope * law.family.shifts[index])
    return f"{law.family.name}({name} ~ log(v))", truth


def _regression(draws: _Draws) -> Setting:
    law, slope = draws.law(scaled=True), -draws.rng.uniform(0.5, 3)
    plans = (f"{v}={draws.plan(draws.longer(law, v**slope), 3)}" for v in (1, 2, 3))
    return Setting(*_with_slope(law, slope), f"by(v, {', '.join(plans)})", ["b10(v=0.7)"])


def _groups(draws: _Draws) -> Setting:
    first = draws.law(scaled=True)
    laws = {"A": first, "B": draws.longer(first, draws.rng.uniform(1, 3))}
    family = first.family
    shared = [name for name, shift in zip(family.names, family.shifts, strict=True) if not shift][
        :1
    ]
    truth = {
        name if name in shared else f"{group}.{name}": value
        for group, law in laws.items()
        for name, value in law.params.items()
    }
    parts = zip(laws.items(), draws.rng.choice([(2, 2), (8, 1.15)]), strict=True)
    plan = f"by(group, {', '.join(f'{g}={draws.plan(law, k)}' for (g, law), k in parts)})"
    if (chance := draws.rng.random()) < 0.3:
        size = min(round(draws.failures / draws.failing / 2), _MOST_FOLLOWED) + 1
        plan = (
            f"joint({draws.scheme(draws.failures, 2 * size - draws.failures)}, A={size}, B={size})"
        )
        if chance < 0.12:
            plan = f"balanced-joint({draws.scheme(draws.failures, max(size - draws.failures, 0))})"
    apart = f"groups({family.name})"
    model = f"groups({family.name}, shared={shared[0]})" if shared else apart
    return Setting(model, truth, plan, ["b10(group=A)"], apart if shared else "")


def _competing(draws: _Draws) -> Setting:
    first, second = draws.law(scaled=True), draws.law(scaled=True)
    share = min(draws.failing, 0.5)
    second = draws.longer(second, first.ppf(share) / second.ppf(share * draws.rng.uniform(0.4, 1)))
    laws = {"one": first, "two": second}
    truth = {f"{c}.{name}": v for c, law in laws.items() for name, v in law.params.items()}
    model = f"competing({', '.join(f'{c}={law.family.name}' for c, law in laws.items())})"
    return Setting(model, truth, draws.plan(first, 1.5), ["b10"])


def _step_stress(draws: _Draws) -> Setting:
    law, factor = draws.law(scaled=True), _rounded(draws.rng.uniform(1.5, 4))
    step = f"times=({law.ppf(0.4 * draws.failing):.6g})"
    plan = draws.plan(law, names=("scheme", "type-i", "type-i-interval"))
    # Cumulative exposure needs a family with a single time scale.
    if draws.rng.random() < 0.5 or np.count_nonzero(law.family.shifts) > 1:
        truth = law.params | {"acceleration": factor}
        return Setting(f"step-stress({law.family.name}, {step})", truth, plan, ["b10(step=1)"])
    model, truth = _with_slope(law, -np.log2(factor))
    return Setting(f"step-stress({model}, {step}, v=(1, 2))", truth, plan, ["b10(v=1)"])


def _mixture(draws: _Draws) -> Setting:
    """Mix two or three components, mostly of one family, from overlapping to far apart."""
    rng, laws = draws.rng, {"one": draws.law(scaled=True)}
    for label in ("two", "three")[: rng.choice((1, 2), p=(0.85, 0.15))]:
        last = [*laws.values()][-1]
        law = draws.law(scaled=True)
        if rng.random() < 0.7:
            z = last.point + rng.normal(0, 0.5, len(last.point))
            law = last.family.at(*last.family.constrain(z))
        laws[label] = draws.longer(law, last.ppf(0.5) / law.ppf(0.5) * 10 ** rng.uniform(0.3, 2.5))
    if any(p.role for law in laws.values() for p in law.family.parameters):
        return _mixture(draws)  # a component cannot have a free threshold
    truth = {f"{c}.{name}": v for c, law in laws.items() for name, v in law.params.items()}
    weights = map(_rounded, rng.dirichlet([4] * len(laws))[:-1])
    truth |= {f"{label}.weight": weight for label, weight in zip(laws, weights, strict=False)}
    model = read_model(f"mixture({', '.join(f'{c}={law.family.name}' for c, law in laws.items())})")
    return _alone(draws, model.at(**truth))


# A test holds these to the words that build a model from others.
COMPOSED = {
    "fixed": _fixed,
    "regression": _regression,
    "groups": _groups,
    "competing": _competing,
    "mixture": _mixture,
    "step-stress": _step_stress,
}


def draw_setting(seed: int, number: int) -> Setting:
    """Return a seed's setting of this number. Half are of a plain family."""
    draws = _Draws(np.random.default_rng([seed, number]))
    # Three generators stand for them all, or they would crowd out the composed models.
    chosen = np.random.default_rng([seed, number, 1]).choice(cs.generators(), 3).tolist()
    wrappers = [*(name for name in WRAPPERS if name not in cs.generators()), *chosen]
    others = [*COMPOSED.values(), *map(_wrapped, wrappers)]
    recipes = [*others, *[_family] * len(others)]
    setting = recipes[draws.rng.integers(len(recipes))](draws)
    # An interval costs as much as the rest of a test, so one parameter stands for them all.
    parameter = str(draws.rng.choice(list(setting.truth)))
    return setting._replace(quantities=[parameter, *setting.quantities])


def with_further_quantity(setting: Setting, seed: int, number: int) -> Setting:
    """Also ask for a contrast or a summary of the law, under the conditions of the setting's b10.

    It is drawn from a stream of its own, and so leaves a seed's settings as they are.
    """
    rng, life = np.random.default_rng([seed, number, 1]), setting.quantities[-1]
    conditions = life.removeprefix("b10").strip("()").split()
    model, truth, _ = at_values(read_model(setting.model), setting.truth, cs.plan(setting.plan))
    points = np.stack([truth, truth + rng.normal(0, 0.01, truth.size)])

    def asked(name: str, *arguments: str) -> str:
        return spell(name, *arguments, *conditions)

    age, time = (f"{model.quantity(asked(name)).value(truth):.6g}" for name in ("b5", "b20"))
    other = {"b10(group=A)": "b10(group=B)", "b10(v=0.7)": "b10(v=2)"}.get(life, asked("b1"))
    choices = [asked("restricted-mean", time), asked("survival", time, f"given={age}")]
    choices += [*map(asked, ("skewness", "kurtosis", "mode"))]
    choices += [f"{contrast}({life}, {other})" for contrast in ("ratio", "difference")]
    choices += ["exceeds(B, A, s=2, k=4)"] * ("group" in life)
    # These take an integral or a search at every point, which for a larger model means hours.
    quick = len(model.names) <= 2 and getattr(model, "log_quantile", None) is not None
    for spelling in rng.permutation(choices).tolist():
        if spelling.startswith(("skewness", "kurtosis", "mode")) and not quick:
            continue
        with suppress(cs.InputError):  # a time may have rounded onto an end of the support
            true, nearby = model.quantity(spelling).value(points)
            # What no parameter moves, such as an exponential's skewness, has no interval.
            if np.isfinite(true) and not np.isclose(true, nearby, 1e-7, 0):
                return setting._replace(quantities=[*setting.quantities, spelling])
    return setting
