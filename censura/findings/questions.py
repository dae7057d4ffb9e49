"""Which quantities an analysis leads with, and their names and units in plain words."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from censura.findings.phrases import amount, per
from censura.inference.populations.breakdown import has_parts, uses_in
from censura.inference.populations.levels import (
    Conditions,
    has_free_steps,
    numeric_covariates,
    risk_layout,
    spelt,
    steps_of,
    typical,
    under,
)
from censura.inference.populations.settings import is_accelerated, settings, usual_values
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.likelihood.model import Model
from censura.models.quantities import lifetime
from censura.models.quantities.contrasts import Difference, Ratio
from censura.models.quantities.quantity import Coefficient, ParameterValue, Quantity, of_law
from censura.models.spelling import parse, quoted

# More rows than these would push the warnings off the first screen.
MOST_ASKED, _MOST_OF_A_KIND, _MOST_PARAMETERS = 8, 4, 6
_AT_A_TIME = {"survival": "Share surviving to", "cdf": "Share failed by", "hazard": "Hazard at"}


class Question(NamedTuple):
    """A quantity under its name. One that is ``optional`` is left out if it has no finite value."""

    name: str
    quantity: Quantity
    meaning: str = ""
    optional: bool = False

    @property
    def phrase(self) -> str:
        """The name within a sentence."""
        if re.match(r"B[\d.]+ life", self.name):
            return f"the {self.name}"
        worded = re.match(r"(Median|Mean) life|Share |Hazard at|Life at", self.name)
        return f"the {self.name[0].lower()}{self.name[1:]}" if worded else self.name


def is_parameter(quantity: Quantity) -> bool:
    """Whether a quantity is one of its model's own parameters."""
    return isinstance(quantity, ParameterValue | Coefficient)


def is_life(quantity: Quantity) -> bool:
    """Whether a quantity is an age, such as the mean life or a quantile."""
    return isinstance(of_law(quantity), lifetime.Quantile | lifetime.Mean)


def unit_of(quantity: Quantity, unit: str) -> str:
    """Return a quantity's unit, given that of the times. A user's function has no known one."""
    own, kind = of_law(quantity), ""
    if isinstance(own, Difference):
        first, second = (unit_of(part, unit) for part in own.parts)
        return first if first == second else ""
    if isinstance(own, ParameterValue | Coefficient):
        parameter = own.space.parameters[own.index]
        if parameter.role == "coefficient":
            return "eV" if "[arrhenius(" in parameter.name and ":" not in parameter.name else ""
        kind = parameter.unit
    elif is_life(own) or isinstance(
        own, lifetime.ResidualLife | lifetime.RestrictedMean | lifetime.Mode
    ):
        kind = "time"
    elif isinstance(own, lifetime.Hazard | lifetime.Variance):
        kind = "1/time" if isinstance(own, lifetime.Hazard) else "time²"
    units = {"time": unit, "1/time": per(unit), "log time": f"log {unit}", "time²": f"{unit}²"}
    return units.get(kind, "") if unit else ""


def _in_words(label: str, quantity: Quantity, unit: str) -> Question:
    """Name a lifetime's usual quantities as an engineer would. Any other keeps its label."""
    own, meaning = of_law(quantity), ""
    if isinstance(own, lifetime.Quantile):
        name = "Median life" if own.p == 0.5 else f"B{100 * own.p:g} life"
        meaning = "half fail by then" if own.p == 0.5 else f"{100 * own.p:g}% fail by then"
    elif isinstance(own, lifetime.Mean):
        name = "Mean life"
    elif isinstance(own, lifetime.Survival | lifetime.Cdf | lifetime.Hazard):
        name = f"{_AT_A_TIME[own.name]} {amount(own.t, unit)}"
    else:
        return Question(label, quantity)
    arguments = parse("quantity", str(quantity), max_length=None).arguments
    given = {key: value.text for key, value in arguments if key not in (None, "t", "p")}
    return Question(name + f" at {spelt(given)}" * bool(given), quantity, meaning)


def named(model: Model, label: str, quantity: Quantity, unit: str) -> Question:
    """Put a spelling into words. A label of the user's own stays as it is."""
    with suppress(InputError):
        if str(model.quantity(label)) == str(quantity):
            return _in_words(label, quantity, unit)
    return Question(label, quantity)


def _lives(model: Model, places: list[Conditions], unit: str) -> Iterator[Question]:
    for place in places[:_MOST_OF_A_KIND]:
        for name in ("b10", "median") if len(places) == 1 else ("median",):
            found = _in_words(name, under(model, name, place), unit)
            yield found if place is places[0] else found._replace(meaning="")


def _ratios(model: Model, sample: Sample) -> Iterator[Question]:
    """Compare the median lives at each covariate's values, with the other covariates held."""
    held = typical(model, sample)
    for name in model.fixed_covariates:
        (first, *others), discrete = usual_values(model, sample, name)
        for value in others if discrete else others[-1:]:
            above, below = (under(model, "median", held | {name: v}) for v in (value, first))
            title, meaning = f"Life at {name}={value} over {name}={first}", "ratio of the medians"
            yield Question(title, Ratio(model, above, below), meaning)


def _incidences(model: Model, sample: Sample, unit: str) -> Iterator[Question]:
    time, held = sample.time[sample.failed].max(), typical(model, sample)
    for cause in risk_layout(model).causes[:_MOST_OF_A_KIND]:
        quantity = under(model, f"incidence({time:g}, cause={quoted(cause)})", held)
        meaning = f"by {amount(time, unit)}" + f", at {spelt(held)}" * bool(held)
        yield Question(f"Share failed from {cause}", quantity, meaning)


def _usual(model: Model, sample: Sample, asked: list[Quantity], unit: str) -> list[Question]:
    """Return what such a model is usually fitted for, whether or not that was asked."""
    if not has_parts(model):
        return [*_lives(model, [{}], unit)]
    held, accelerated = typical(model, sample), is_accelerated(model, sample)
    held |= {"step": "1"} if has_free_steps(model) else steps_of(model)[0]
    if (uses := uses_in(model, asked)) and (accelerated or not model.fixed_covariates):
        return [*_lives(model, [held | dict(uses[0])], unit)]
    if asked:
        return []
    places = settings(model, sample).chosen
    if accelerated or len(places) > _MOST_OF_A_KIND:  # vary one covariate, and hold the others
        name = next(iter(numeric_covariates(model) if accelerated else model.fixed_covariates))
        places = [{name: value} for value in usual_values(model, sample, name)[0]]
    found = [*_lives(model, [held | own for own in places], unit)]
    if len(places) > _MOST_OF_A_KIND:
        found[-1] = found[-1]._replace(meaning="further levels are left out here")
    if not accelerated:
        found += [*_ratios(model, sample)][:_MOST_OF_A_KIND]
    layout = risk_layout(model)
    if len(layout.causes) > 1 and sample.m and not layout.structure.by:
        found += _incidences(model, sample, unit)
    return found


def questions(
    model: Model, sample: Sample | None, asked: Mapping[str, Quantity], unit: str
) -> list[Question]:
    """Return the quantities asked for, then the usual ones, and then the parameters if few."""
    own = [named(model, *item, unit) for item in asked.items() if not is_parameter(item[1])]
    found = own[:MOST_ASKED]
    if sample is not None:
        usual = _usual(model, sample, [question.quantity for question in own], unit)
        told = {question.name for question in found} | {str(q.quantity) for q in found}
        found += [q._replace(optional=True) for q in usual if not {q.name, str(q.quantity)} & told]
    chosen = {label: own for label, own in asked.items() if is_parameter(own)}
    every = model.quantities(None)
    if len(every) <= _MOST_PARAMETERS:
        rest = {name: own for name, own in every.items() if name not in map(str, chosen.values())}
        chosen |= {name + " (the parameter)" * (name in asked): own for name, own in rest.items()}
    elif found and len(chosen) == len(every):
        return found
    return found + [Question(*item) for item in chosen.items()][:MOST_ASKED]
