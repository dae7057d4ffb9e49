"""What a study is to compute, checked before any work starts."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Number
from typing import Any, Self

import numpy as np

from censura.inference.bayes import registry as bayes
from censura.inference.bayes.decision.losses import Loss, as_losses
from censura.inference.classical.intervals.registry import INTERVALS
from censura.inference.studies.procedures import Procedure, as_intervals, as_methods, listed
from censura.models.arrays import Array, probability, real_number, whole_number
from censura.models.data.batch import Plan
from censura.models.data.plans.spelling import as_plan
from censura.models.errors import InputError, shown
from censura.models.families import builtin as families
from censura.models.families.family import Family
from censura.models.likelihood.quantities import Quantity
from censura.models.priors.joint import read_priors
from censura.models.priors.marginal import Prior

MAX_REPLICATIONS = 10**9


def _truths(truth: Any, family: Family) -> dict[str, Array]:
    points = {}
    for values in listed(truth):
        if not isinstance(values, Mapping):
            raise InputError(
                f"truth is {shown(truth)}; it must give a value for each of "
                f"{', '.join(family.names)} by name, or be a list of such sets"
            )
        bound = family.bind((), values)
        numbers = {key: real_number(f"{key} in truth", value) for key, value in bound.items()}
        label = ", ".join(f"{key}={shown(value)}" for key, value in numbers.items())
        points[label] = family.at(**numbers).point
    return points


def _plans(schemes: Any) -> dict[str, Plan]:
    if isinstance(schemes, Mapping):
        return {str(label): as_plan(scheme) for label, scheme in schemes.items()}
    items = listed(schemes)
    if items and all(isinstance(item, Number) for item in items):
        items = [items]
    plans = [(item, as_plan(item)) for item in items]
    return {item.strip() if isinstance(item, str) else str(plan): plan for item, plan in plans}


def describe_prior(prior: Mapping[str, Prior], family: Family) -> str:
    """Write a prior on one line."""
    parts = {name: str(prior.get(name, "default")) for name in family.names}
    if len(set(parts.values())) == 1:
        return parts[family.names[0]]
    return ", ".join(f"{name} ~ {text}" for name, text in parts.items())


def _priors(prior: Any, priors: Any, family: Family) -> dict[str, dict[str, Prior]]:
    if priors is None and isinstance(prior, Mapping):
        # A parameter's prior is never a dict, so these keys can only be the names of priors.
        if any(isinstance(item, Mapping) for item in prior.values()):
            prior, priors = None, prior
        elif len(prior) > 1 and not set(prior) & set(family.names):
            raise InputError(
                f"prior names {shown(list(prior))}, but the parameters of {family.name} are "
                f"{', '.join(family.names)}; give several named priors as priors instead"
            )
    if priors is None:
        only = read_priors(prior, family)
        return {describe_prior(only, family): only}
    if prior is not None:
        raise InputError("both prior and priors are given; give one prior, or several named priors")
    if not isinstance(priors, Mapping) or not priors:
        raise InputError(f"priors is {shown(priors)}; it must give one or more priors by name")
    if "" in priors:
        raise InputError("a name in priors is empty; each prior needs a name")
    # A spec file has no None to stand for the default prior.
    return {
        str(name): read_priors(None if item == "default" else item, family)
        for name, item in priors.items()
    }


@dataclass(frozen=True, eq=False)
class Spec:
    """A study's settings. Each dict goes from a label, as the tables show it, to its meaning.

    ``truths`` are in working coordinates.
    """

    family: Family
    truths: dict[str, Array]
    plans: dict[str, Plan]
    priors: dict[str, dict[str, Prior]]
    methods: dict[str, Procedure]
    losses: dict[str, Loss]
    quantities: dict[str, Quantity]
    intervals: dict[str, Procedure]
    level: float
    replications: int
    seed: int

    @classmethod
    def read(cls, family: Family | str, **given: Any) -> Self:
        """Check the arguments of `censura.study`."""
        family = families.family(family)
        return cls(
            family,
            _truths(given["truth"], family),
            _plans(given["schemes"]),
            _priors(given["prior"], given["priors"], family),
            as_methods(given["methods"]),
            as_losses(given["losses"]),
            family.quantities(given["quantities"]),
            as_intervals(() if given["intervals"] is None else given["intervals"]),
            probability("level", given["level"]),
            whole_number("replications", given["replications"], 1, MAX_REPLICATIONS),
            given["seed"],
        )

    def __post_init__(self) -> None:
        required = {"truth": self.truths, "schemes": self.plans, "methods": self.methods}
        for name, items in (
            required | {"losses": self.losses, "quantities": self.quantities}
        ).items():
            if not items:
                raise InputError(f"{name} is empty; a study needs at least one")
        able = [name for name, method in bayes.METHODS.items() if method.has_quantiles]
        if not any(method.name in able for method in self.methods.values()):
            for label, interval in self.intervals.items():
                if interval.name not in INTERVALS:
                    raise InputError(
                        f"interval {shown(label)} is a credible interval, so methods must hold "
                        f"one of {', '.join(able)}"
                    )
        for truth in self.truths:
            for label in self.quantities:
                if not np.isfinite(value := self.true_value(truth, label)):
                    raise InputError(
                        f"quantity {shown(label)} is {value} at the truth {truth}; "
                        "a study needs a finite true value"
                    )

    def true_value(self, truth: str, quantity: str) -> float:
        """Return the value of a quantity at a true parameter set, both given by label."""
        return float(self.quantities[quantity].value(self.truths[truth][None])[0])

    @property
    def cells(self) -> list[tuple[str, str]]:
        """The labels (truth, scheme) of each setting from which samples are drawn."""
        return [(truth, scheme) for truth in self.truths for scheme in self.plans]

    def describe(self) -> dict[str, Any]:
        """Return the settings as plain data."""

        def spelt(items: Mapping[str, Any]) -> list[list[str]]:
            return [[label, str(item)] for label, item in items.items()]

        return {
            "family": self.family.name,
            "truth": list(self.truths),
            "schemes": spelt(self.plans),
            "priors": [[label, describe_prior(p, self.family)] for label, p in self.priors.items()],
            "methods": spelt(self.methods),
            "losses": spelt(self.losses),
            "quantities": spelt(self.quantities),
            "intervals": spelt(self.intervals),
            "level": self.level,
            "replications": self.replications,
            "seed": self.seed,
        }

    def fingerprint(self) -> Array:
        """Evaluate the family and the quantities, whose formulas can change under one name."""
        functions, values = self.family.functions, []
        for z in self.truths.values():
            points = z + np.array([[0.0], [0.3], [-0.3]]) * np.linspace(1, 0.5, len(z))
            times = functions.clock(z).time(np.array([[0.01, 0.3, 1.0, 5.0]]))
            values += [times.ravel(), functions.logpdf(times, points[:, None]).ravel()]
            values += [quantity.value(points) for quantity in self.quantities.values()]
        return np.concatenate(values)
