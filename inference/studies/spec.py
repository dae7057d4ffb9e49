"""What a study is to compute, checked before any work starts."""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sized
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from numbers import Number
from typing import Any, Self

import numpy as np

from censura.inference.bayes import registry as bayes
from censura.inference.bayes.decision.losses import Loss, as_losses
from censura.inference.classical.intervals.exact import check_exact
from censura.inference.classical.intervals.registry import INTERVALS
from censura.inference.needs import as_family
from censura.inference.own_code import digest, is_own
from censura.inference.studies.procedures import (
    E_BAYES,
    Procedure,
    as_intervals,
    as_methods,
    listed,
)
from censura.inference.studies.truth_priors import Derived, Deriver, TruthPrior, with_rules
from censura.inference.studies.truths import by_parameter, read_truths
from censura.models.arrays import Array, probability, whole_number
from censura.models.catalogue import ModelLike, as_model
from censura.models.data.batch import Plan
from censura.models.errors import InputError, shown
from censura.models.families.builtin import BUILT_IN
from censura.models.families.family import Family
from censura.models.likelihood.model import Model
from censura.models.plans.spelling import as_plan
from censura.models.priors.joint import read_priors
from censura.models.priors.marginal import Prior
from censura.models.priors.notation import read_statement
from censura.models.quantities.quantity import Function, Quantity

MAX_REPLICATIONS = 10**9
# Probes lie this far from a truth in working coordinates, to either side, evenly on a log scale.
_PROBE_DISTANCES = np.geomspace(0.01, 3, 64)
_PROBE_HAZARDS = np.geomspace(1e-6, 30, 128)


def _plans(schemes: Any) -> dict[str, Plan]:
    if isinstance(schemes, Mapping):
        return {str(label): as_plan(scheme) for label, scheme in schemes.items()}
    items = listed(schemes)
    if items and all(isinstance(item, Number) for item in items):
        items = [items]
    plans = [(item, as_plan(item)) for item in items]
    return {item.strip() if isinstance(item, str) else str(plan): plan for item, plan in plans}


def describe_prior(
    prior: Mapping[str, Prior], family: Model, named: Callable[[str], str] = str
) -> str:
    """Write a prior on one line. ``named`` writes a parameter's name."""
    names = read_statement(prior, family).space.names
    parts = {name: str(prior.get(name, "default")) for name in names}
    if names == family.names and len(set(parts.values())) == 1:
        return parts[family.names[0]]
    return ", ".join(f"{named(name)} ~ {text}" for name, text in parts.items())


def _is_quantity(name: Any, family: Model) -> bool:
    try:
        family.quantity(name)
    except InputError:
        return False
    return True


def _priors(prior: Any, priors: Any, family: Model) -> dict[str, dict[str, Prior]]:
    prior = by_parameter(prior, family.names)
    if priors is None and isinstance(prior, Mapping):
        # A parameter's prior is never a dict, so these keys can only be the names of priors.
        if any(isinstance(item, Mapping) for item in prior.values()):
            prior, priors = None, prior
        elif len(prior) > 1 and not any(_is_quantity(name, family) for name in prior):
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
        str(name): read_priors(
            None if item == "default" else by_parameter(item, family.names), family
        )
        for name, item in priors.items()
    }


def _require(**settings: Sized) -> None:
    for name, items in settings.items():
        if not len(items):
            raise InputError(f"{name} is empty; a study needs at least one")


@dataclass(frozen=True, eq=False)
class Spec:
    """A study's settings. Each dict goes from a label, as the tables show it, to its meaning.

    ``family`` is the model as it was given, and ``models`` holds what it is under each scheme.
    ``truths`` are in working coordinates, by truth and then by scheme. ``check_default`` is
    that of `LifetimeTarget`.
    """

    family: Model
    models: dict[str, Model]
    truths: dict[str, dict[str, Array]]
    plans: dict[str, Plan]
    priors: dict[str, dict[str, Prior]]
    methods: dict[str, Procedure]
    losses: dict[str, Loss]
    quantities_under: dict[str, dict[str, Quantity]]
    intervals: dict[str, Procedure]
    level: float
    replications: int
    seed: int
    check_default: bool = True

    @classmethod
    def read(cls, family: ModelLike, **given: Any) -> Self:
        """Check the arguments of `censura.study`."""
        family, plans = as_model(family), _plans(given["schemes"])
        _require(truth=listed(given["truth"]), schemes=plans)
        models, truths = read_truths(given["truth"], family, plans)
        wanted = given["quantities"]
        wanted = list(wanted) if isinstance(wanted, Iterator) else wanted
        quantities = {model: model.quantities(wanted) for model in dict.fromkeys(models.values())}
        priors = with_rules(given["prior"]), with_rules(given["priors"])
        return cls(
            family,
            models,
            truths,
            plans,
            _priors(*priors, next(iter(models.values()))),
            as_methods(given["methods"]),
            as_losses(given["losses"]),
            {scheme: quantities[model] for scheme, model in models.items()},
            as_intervals(() if given["intervals"] is None else given["intervals"]),
            probability("level", given["level"]),
            whole_number("replications", given["replications"], 1, MAX_REPLICATIONS),
            given["seed"],
            given.get("check_default", True),
        )

    def __post_init__(self) -> None:
        _require(methods=self.methods, losses=self.losses, quantities=self.quantities)
        if any(method.name == E_BAYES for method in self.methods.values()):
            as_family(self.model, "E-Bayes")
        if any(interval.name == "exact" for interval in self.intervals.values()):
            for scheme, plan in self.plans.items():
                for quantity in self.quantities_under[scheme].values():
                    check_exact(self.models[scheme], plan, quantity)
        able = [name for name, method in bayes.METHODS.items() if method.has_quantiles]
        if not any(method.name in able for method in self.methods.values()):
            for label, interval in self.intervals.items():
                if interval.name not in INTERVALS:
                    raise InputError(
                        f"interval {shown(label)} is a credible interval, so methods must hold "
                        f"one of {', '.join(able)}"
                    )
        for (truth, label), value in self.true_values.items():
            if not np.isfinite(value):
                raise InputError(
                    f"quantity {shown(label)} is {value} at the truth {truth}; "
                    "a study needs a finite true value"
                )
        _ = self.derived_priors  # now, so that the workers are sent them

    @property
    def model(self) -> Model:
        """The model under the first scheme. All have the same parameters."""
        return next(iter(self.models.values()))

    @property
    def quantities(self) -> dict[str, Quantity]:
        """The quantities of `model`."""
        return next(iter(self.quantities_under.values()))

    @property
    def bayes_methods(self) -> dict[str, Procedure]:
        """The methods that compute a posterior."""
        return {label: m for label, m in self.methods.items() if m.name in bayes.METHODS}

    @property
    def has_threshold(self) -> bool:
        """Whether a parameter's range depends on the sample, which makes a posterior slow."""
        return any(parameter.role == "threshold" for parameter in self.model.parameters)

    @cached_property
    def true_values(self) -> dict[tuple[str, str], float]:
        """The values by the labels (truth, quantity), as they were when the study was set up."""
        return {
            (truth, label): float(quantity.value(next(iter(points.values()))[None])[0])
            for truth, points in self.truths.items()
            for label, quantity in self.quantities.items()
        }

    def true_parameters(self, truth: str) -> dict[str, str]:
        """Return the parameters' values as the label of a truth writes them."""
        parts = re.split(f"(?:^|, )({'|'.join(map(re.escape, self.model.names))})=", truth)
        return dict(zip(parts[1::2], parts[2::2], strict=True))

    @cached_property
    def derived_priors(self) -> dict[tuple[str, str, str], dict[str, Derived]]:
        """The priors that use the truth, by the labels (prior, truth, scheme) and then by name."""
        derive = {truth: Deriver(truth, self.seed) for truth in self.truths}
        return {
            (label, truth, s): {
                name: derive[truth](own, name, self.models[s], self.truths[truth][s], self.plans[s])
                for name, own in prior.items()
                if isinstance(own, TruthPrior)
            }
            for label, prior in self.priors.items()
            for truth, s in self.cells
            if self.bayes_methods
        }

    def prior(self, label: str, truth: str, scheme: str) -> dict[str, Prior]:
        """Return the prior that the Bayes methods use under one truth and scheme."""
        derived = self.derived_priors.get((label, truth, scheme), {})
        return self.priors[label] | {name: own.prior for name, own in derived.items()}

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
            "priors": [[label, describe_prior(p, self.model)] for label, p in self.priors.items()],
            "methods": spelt(self.methods),
            "losses": spelt(self.losses),
            "quantities": spelt(self.quantities),
            "intervals": spelt(self.intervals),
            "level": self.level,
            "replications": self.replications,
            "seed": self.seed,
            "check_default": self.check_default,
        }

    def fingerprint(self) -> Array:
        """Evaluate the family and the quantities, whose formulas can change under one name."""
        (scheme, plan), model, values = next(iter(self.plans.items())), self.model, []
        for truth in self.truths.values():
            z = truth[scheme]
            points = z + np.array([[0.0], [0.3], [-0.3]]) * np.linspace(1, 0.5, len(z))
            # Saved folders hold these numbers. A family's are free of random draws, which any
            # other model needs in order to have data.
            if isinstance(model, Family):
                times = model.functions.clock(z).time(np.array([[0.01, 0.3, 1.0, 5.0]]))
                values += [times.ravel(), model.functions.logpdf(times, points[:, None]).ravel()]
            else:
                batch = model.simulate(z, plan, 1, np.random.default_rng(0))
                values.append(model.likelihood(batch).value(points, np.zeros(3, dtype=int)))
            values += [quantity.value(points) for quantity in self.quantities.values()]
        return np.concatenate(values)

    @property
    def own_code(self) -> list[Any]:
        """The functions, and the objects of the user's own classes, among the settings."""
        priors = (prior for named in self.priors.values() for prior in named.values())
        items = self.family, *self.plans.values(), *self.losses.values(), *priors
        return [
            item.function if isinstance(item, Function) else item
            for item in (*items, *self.quantities.values())
            if isinstance(item, Function) or is_own(type(item).__module__)
        ]

    def probes(self) -> Array:
        """Evaluate the user's functions and family, near each truth and far from it."""
        (scheme, plan), model, values = next(iter(self.plans.items())), self.model, [np.zeros(0)]
        directions = np.random.default_rng(0).normal(size=(len(_PROBE_DISTANCES), len(model.names)))
        moves = _PROBE_DISTANCES[:, None] * directions / np.abs(directions).max(axis=1)[:, None]
        functions = [q for q in self.quantities.values() if isinstance(q, Function)]
        # Far from the truth a formula may overflow, which the user has not asked to hear of.
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            for z in (truth[scheme] for truth in self.truths.values()):
                if not isinstance(model, Family):
                    batch = model.simulate(z, plan, 8, np.random.default_rng(0))
                    values.append(model.likelihood(batch).value(z + moves[:32:4], np.arange(8)))
                elif model not in BUILT_IN:
                    values.append(model.functions.clock(z).time(_PROBE_HAZARDS[None]).ravel())
                for quantity in functions:
                    with suppress(Exception):  # it may refuse values that no replication reaches
                        values.append(quantity.value(z + np.concatenate([moves, -moves])))
            return np.concatenate(values).astype(np.float32)

    def code(self) -> str:
        """Hash the user's code, the values that it reads, and what it computes at the `probes`."""
        return digest(digest(*self.own_code), self.probes().tolist())
