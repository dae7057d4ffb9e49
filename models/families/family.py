"""A lifetime family: a law, and the model of one population that follows it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from censura.models.arrays import Array, Tensor
from censura.models.data.batch import Batch, Plan
from censura.models.data.rows import informative_rows
from censura.models.data.sample import Sample
from censura.models.data.schemes.endless import ended
from censura.models.errors import InputError
from censura.models.families.distribution import Distribution
from censura.models.laws.law import Law
from censura.models.likelihood.exposure import Exposure
from censura.models.likelihood.model import Model
from censura.models.likelihood.observations import observed
from censura.models.likelihood.power_profile import PowerForm, PowerProfile
from censura.models.likelihood.start import starting_point
from censura.models.likelihood.term import Term
from censura.models.quantities.lifetime import lifetime_quantities
from censura.models.quantities.quantity import Quantity
from censura.models.resampling.repeats import repeat_plan


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Family(Law, Model):
    """A family of lifetime distributions, written once as PyTensor expressions.

    Get one from `censura.family`. Calling it inside a PyMC model adds a lifetime variable.

    Attributes
    ----------
    name, aliases, formula
        Its spellings, and its definition as a line of text.
    parameters : tuple of Parameter
    logpdf, logcdf, logsf : callable
        Expressions of ``(x, *parameters)``, valid inside the support.
    log_quantile : callable, optional
        log x as an expression of ``(log F, log S, *parameters)``. Found by bisection if absent.
    log_mean : callable, optional
        An expression of the parameters, ``inf`` where there is no mean. Integrated if absent.
    log_never : callable, optional
        The log of the share that never fails, as an expression of the parameters.
    own_intervals : optional
        The log probability of an interval, where a difference of the tails would cancel.
    integration_step : float
        The step of the rule for a mean that has no formula.
    kinks : tuple of callable
        The times at which the density jumps or bends, as expressions of the parameters.
    support : tuple of float
    conjugate : bool
        S = S₀^θ for the one parameter θ, so that a gamma prior gives a gamma posterior.
    location_scale : callable, optional
        If log X = location + scale Z: the NumPy map from ``(location, scale)`` to the parameters.
    single_peak : bool
        Every stationary point of the likelihood is its global maximum, so no search is needed.
    limits : mapping
        The law that the family tends to as a parameter reaches an end of its domain,
        such as ``{("alpha", inf): "the Fréchet family"}``.
    distant_limits : mapping
        The limits that are still far off when the parameter is the largest float, as families.
        Each is fitted in its own right to find the likelihood's supremum.
    ridge_form : PowerForm, optional
        For F = G^p, if its other parameters have a single maximum at each value of its scale.
    rough_fit : callable, optional
        From a batch to starting values in working coordinates, where the general rule does badly.
    rates : mapping
        In a family with no scale, the parameters that are rates where its shapes are 1. The
        default prior is then centred by the typical time, as if they always were. Each maps to the
        standard deviation of its log under that prior.
    default_priors : mapping
        By positive parameter, the mean and standard deviation of its log under the default prior,
        where those are not the usual ones.
    """

    single_peak: bool = False
    may_spike: bool = False
    distant_limits: Mapping[tuple[str, float], Model] = field(default_factory=dict)
    ridge_form: PowerForm | None = None
    rough_fit: Callable[[Batch], Array] | None = None
    rates: Mapping[str, float] = field(default_factory=dict)
    default_priors: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def at(self, /, *values: Any, **named: Any) -> Distribution:
        """Fix the parameters.

        Parameters
        ----------
        *values, **named : float or array
            The parameters, in order or by name.

        Returns
        -------
        Distribution

        Examples
        --------
        >>> import censura as cs
        >>> round(cs.family("frechet").at(alpha=1.5, beta=1).cdf(1.0), 4)
        0.3679
        """
        law = Distribution(self, self.bind(values, named))
        for mixture in self.mixtures:
            mixture.check(self.unconstrain(np.stack(np.broadcast_arrays(*law.params.values()), -1)))
        return law

    def __call__(self, name: str, /, *values: Any, **arguments: Any) -> Tensor:
        """Add a lifetime variable to the current PyMC model.

        Parameters
        ----------
        name : str
            The variable's name in the model.
        *values, **arguments
            The parameters, each a scalar or a vector with one entry for each row of the sample;
            ``observed``, a `Sample`; and any other argument of a PyMC distribution.

        Returns
        -------
        TensorVariable
            The exact failures. All other terms enter as the Potential ``{name}_withdrawn``.
        """
        from censura.models.backends.pymc_variable import add_variable

        named = {key: arguments.pop(key) for key in self.names if key in arguments}
        if isinstance(sample := arguments.get("observed"), Sample):
            arguments["observed"] = sample.sealed()
        return add_variable(self, name, self.bind(values, named, others=arguments), **arguments)

    def dist(self, /, *values: Any, **arguments: Any) -> Tensor:
        """Return an unnamed PyMC variable, as ``pm.Normal.dist`` does.

        Parameters
        ----------
        *values, **arguments
            The parameters, by position or by name, and any other argument of PyMC's ``dist``.
        """
        from censura.models.backends.pymc_variable import unnamed_variable

        named = {key: arguments.pop(key) for key in self.names if key in arguments}
        return unnamed_variable(self, self.bind(values, named, others=arguments), **arguments)

    def bind(
        self, values: tuple[Any, ...], named: Mapping[str, Any], others: Mapping[str, Any] = {}
    ) -> dict[str, Any]:
        """Match arguments to the parameters. One of ``others`` may be a misspelt parameter."""
        usage = f"{self.name} takes {', '.join(self.names)}"
        if len(values) > len(self.names):
            raise InputError(f"{len(values)} parameters were given, but {usage}")
        bound = dict(zip(self.names, values, strict=False))
        for key, value in named.items():
            if self.names[self.index(key)] in bound:
                raise InputError(f"parameter {key} was given twice")
            bound[key] = value
        if missing := [key for key in self.names if key not in bound]:
            for key in set(others) - {"observed", "dims", "shape", "size", "initval"}:
                self.index(key)
            raise InputError(f"parameter {missing[0]} is missing; {usage}")
        return {key: bound[key] for key in self.names}

    def terms(self, batch: Batch) -> list[Term]:
        return observed(self, batch)

    def exposures(self, batch: Batch) -> list[Exposure]:
        return [Exposure(self, tuple(range(len(self.names))), np.ones(batch.time.shape, bool))]

    def for_sample(self, sample: Sample) -> "Family":
        self.check(sample)
        return self

    def start(self, batch: Batch) -> Array:
        return self.rough_fit(batch) if self.rough_fit else starting_point(self, batch)

    def neutral_point(self, batch: Batch) -> Array:
        return batch.log_typical_time[:, None] * (self.shifts - np.isin(self.names, [*self.rates]))

    def default_prior(self, batch: Batch) -> tuple[Array, Array]:
        centres, spreads = super().default_prior(batch)
        if self.rates:
            centres = self.neutral_point(batch)
            spreads[[*map(self.index, self.rates)]] = [*self.rates.values()]
        for name, (centre, spread) in self.default_priors.items():
            centres[:, self.index(name)], spreads[self.index(name)] = centre, spread
        return centres, spreads

    def ridge(self, batch: Batch) -> PowerProfile | None:
        if self.ridge_form is None or not batch.is_right_censored:
            return None
        return self.ridge_form.of(self, batch)

    def simulate(self, z: Array, plan: Plan, size: int, rng: np.random.Generator) -> Batch:
        batch = plan.draw(clock := self.functions.clock(z), size, rng)
        return batch if self.log_never is None else ended(batch, clock)

    def redraw(self, z: Array, observed: Batch, size: int, rng: np.random.Generator) -> Batch:
        return self.simulate(z, repeat_plan(observed, self.support[0]), size, rng)

    def resample(self, observed: Batch, size: int, rng: np.random.Generator) -> Batch:
        return super().resample(informative_rows(observed, self.support[0]), size, rng)

    def derived_quantities(self) -> dict[str, Callable[..., Quantity]]:
        return lifetime_quantities(self)

    def __repr__(self) -> str:
        definition = f": {self.formula}" if self.formula else ""
        return f"<Family {self.name}({', '.join(self.names)}){definition}>"
