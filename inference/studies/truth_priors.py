"""Gamma priors that a study sets from its own truth, as papers do for an informative prior.

A gamma law of mean μ and variance v has shape μ²/v and rate μ/v. For ``gamma-at-truth``, μ is the
true value and the user gives the spread. For ``gamma-from-mles``, μ and v are the mean and the
variance of the MLEs of simulated tests, which are drawn apart from the study's own.

No analyst of real data has such a prior. It tends to flatter the Bayes estimates, so the tables say
that it uses the truth.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sized
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from censura.inference.classical.estimators.mle import maximum_likelihood
from censura.models.arrays import Array, Tensor, whole_number
from censura.models.data.batch import Plan
from censura.models.errors import InputError, shown
from censura.models.families.family import Family
from censura.models.likelihood.model import Model
from censura.models.parameter import POSITIVE
from censura.models.plans.spelling import as_plan
from censura.models.priors.marginal import Gamma, Prior
from censura.models.progress import counted
from censura.models.spelling import build, normal_name, parse, spell

MAX_SAMPLES = 100_000
# The most tests, and the most rows, that are fitted at once.
_TESTS, _ROWS = 250, 200_000


@dataclass(frozen=True)
class TruthPrior(Prior):
    """A rule that gives a `Gamma` for each truth and scheme, and holds its place until then."""

    rule: str
    options: tuple[tuple[str, float], ...]
    needs_positive = True

    def __post_init__(self) -> None:
        for key, value in self.options:
            if not (isinstance(value, float | int) and 0 < value < np.inf):
                raise InputError(f"{key} of {self.rule} is {shown(value)}; it must be positive")

    @staticmethod
    def log_kernel(value: Tensor, *hyperparameters: Tensor) -> Tensor:
        raise InputError("a prior that uses the truth serves only in a study")

    def __str__(self) -> str:
        return spell(self.rule, *(f"{key}={value:.15g}" for key, value in self.options))


def _at_truth(*, cv: Any = None, sd: Any = None, variance: Any = None) -> TruthPrior:
    spreads = {"cv": cv, "sd": sd, "variance": variance}
    if len(given := [pair for pair in spreads.items() if pair[1] is not None]) != 1:
        raise InputError("gamma-at-truth needs one spread by name: cv=, sd= or variance=")
    return TruthPrior("gamma-at-truth", tuple(given))


def _from_mles(samples: Any = 1000, n: Any = None) -> TruthPrior:
    options = [("samples", whole_number("samples of gamma-from-mles", samples, 2, MAX_SAMPLES))]
    options += [] if n is None else [("n", whole_number("n of gamma-from-mles", n))]
    return TruthPrior("gamma-from-mles", tuple(options))


_RULES: dict[str, Callable[..., TruthPrior]] = {
    "gamma-at-truth": _at_truth,
    "gamma-from-mles": _from_mles,
}


def with_rules(prior: Any) -> Any:
    """Read the spellings that only a study has, in one prior or a dict of them; leave all else."""
    if isinstance(prior, Mapping):
        return {name: with_rules(item) for name, item in prior.items()}
    if not (isinstance(prior, str) and normal_name(prior).startswith(("gamma-at", "gamma-from"))):
        return prior
    if (call := parse("prior", prior)).arguments and call.arguments[0][0] is None:
        raise InputError(
            f"prior {shown(prior)} needs its numbers by name, as in gamma-at-truth(cv=0.5) or "
            "gamma-from-mles(samples=1000)"
        )
    return build("prior", call, _RULES)


class Derived(NamedTuple):
    """What a rule gave, and how many of its simulated tests it left out for want of an MLE."""

    prior: Gamma
    failed: int


class Deriver:
    """Applies the rules at one truth, and fits each set of simulated tests once."""

    def __init__(self, truth: str, seed: int) -> None:
        self._truth, self._seed = truth, seed
        self._mles: dict[tuple[str, int], Array] = {}

    def _fitted(self, model: Model, z: Array, plan: Plan, samples: int) -> Iterator[Array]:
        digest = hashlib.sha256(f"{self._seed}|{self._truth}|{plan}|prior".encode()).digest()
        rng = np.random.default_rng(int.from_bytes(digest[:16]))
        step = min(_TESTS, max(_ROWS // (len(plan) if isinstance(plan, Sized) else plan.n), 1))
        for start in counted("MLEs for the prior", range(0, samples, step)):
            batch = model.simulate(z, plan, min(step, samples - start), rng)
            fits = maximum_likelihood(model, batch)
            yield fits.z[fits.statuses.defined]

    def _simulated(self, options: dict[str, float], model: Model, z: Array, plan: Plan) -> Array:
        """Return the MLEs that exist, in working coordinates."""
        if "n" in options:
            if not isinstance(model, Family):
                raise InputError(f"{model.name} is simulated under the study's plans; leave out n")
            plan = as_plan(f"(0*{options['n']})")
        if (key := (str(plan), int(options["samples"]))) not in self._mles:
            self._mles[key] = np.concatenate(list(self._fitted(model, z, plan, key[1])))
        return self._mles[key]

    def __call__(self, rule: TruthPrior, name: str, model: Model, z: Array, plan: Plan) -> Derived:
        quantity, options, failed = model.quantity(name), dict(rule.options), 0
        refusal = f"prior {rule} cannot be set for {name} at {self._truth}:"
        if quantity.domain != POSITIVE or not (mean := quantity.value(z[None])[0]) > 1e-300:
            raise InputError(
                f"{refusal} it needs a positive true value that has no other bound. Give the "
                "priors by parameter, and this one another"
            )
        # Rounding makes the prior the same on every processor, so that a folder can be resumed.
        if "samples" in options:
            if len(mles := self._simulated(options, model, z, plan)) < 2:
                raise InputError(f"{refusal} fewer than two of the simulated tests have an MLE")
            values, failed, digits = quantity.value(mles), int(options["samples"]) - len(mles), 4
            mean = values.mean()
            cv = float((values / mean).std(ddof=1))
        else:
            sd, digits = options.get("sd") or np.sqrt(options.get("variance", 0)), 12
            cv = options.get("cv") or sd / mean
        if not 1e-100 < cv < 1e100:
            raise InputError(f"{refusal} its spread is {cv:.3g} times its mean")
        return Derived(Gamma(*(float(f"{x:.{digits}g}") for x in (cv**-2, cv**-2 / mean))), failed)
