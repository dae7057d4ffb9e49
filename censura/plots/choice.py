"""Choose the one figure that suits a model and its data."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from censura.inference.populations.levels import risk_layout
from censura.inference.populations.settings import is_accelerated
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models.errors import InputError
from censura.models.families.family import Family
from censura.plots.drawing.bands import of_one_law
from censura.plots.lifetimes.causes import incidence
from censura.plots.lifetimes.curves import survival
from censura.plots.lifetimes.paper import probability
from censura.plots.lifetimes.stress import life_stress
from censura.plots.parameters.estimates import prior_posterior

# With a smaller share failed, a survival curve hardly leaves 1 and shows little.
_FEW_FAILED = 0.2
_MOST_DENSITIES = 8


def suitable_plot(source: Fit | Posterior, options: Collection[str] = ()) -> Callable[..., Any]:
    """Return the function that draws a result, given the names of the options that it must take."""
    try:
        source = of_one_law(source)
    except InputError:  # a PyMC model that observes no single law
        first = source.family.names[:_MOST_DENSITIES]
        return partial(prior_posterior, quantity=first, interval="equal-tail")
    model, sample = source.family, source.sample
    if "use" in options:
        return life_stress
    if "at" in options or "at_risk" in options or not sample.m:
        return survival
    if isinstance(model, Family):
        few = sample.m < _FEW_FAILED * sample.n and "log" not in options
        return probability if few else survival
    if is_accelerated(model, sample) and "log" not in options:
        return life_stress
    layout = risk_layout(model)
    return incidence if len(layout.causes) > 1 and not layout.structure.by else survival
