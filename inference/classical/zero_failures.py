"""The confidence bound of a test in which nothing failed.

The likelihood of such a test, L(θ) = Π S(tᵢ; θ), is the chance that every unit survives. It has no
maximum, but the θ with L(θ) ≥ 1 - level are a confidence set. With one free parameter that set has
one finite end, which is bracketed on a grid and then solved for.

References
----------
Nelson (1985). Weibull analysis of reliability data with few or no failures. Journal of Quality
    Technology 17.
"""

import numpy as np
from scipy.optimize import brentq

from censura.inference.doubts import doubted
from censura.inference.estimates import Interval
from censura.models.arrays import probability
from censura.models.catalogue import ModelLike, model_of
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.quantities.quantity import QuantityLike

# Offsets of the working coordinate from the test's own scale, out to the limits of a float.
_OFFSETS = np.sinh(np.linspace(-7, 7, 141))


def zero_failure_bound(
    sample: Sample, family: ModelLike, quantity: QuantityLike, level: float = 0.9
) -> Interval:
    """Bound a quantity after a test with no failure.

    The bound is its value under the law that would pass the whole test with probability
    1 - ``level``. A Weibull scale is then at least (Σ t^shape / -log(1 - level))^(1/shape).

    Parameters
    ----------
    sample : Sample
    family : Family or str
        With one free parameter, such as ``weibull(shape=1.5)`` or ``exponential``.
    quantity : str or callable
        A parameter's name, a spelling such as ``b10``, or a function of the parameters.
    level : float
        The confidence level, between 0 and 1.

    Returns
    -------
    Interval
        One end is the bound: ``lower`` for a life or a survival, ``upper`` for a rate or a
        probability of failure. The other is the end of the quantity's range.

    Examples
    --------
    >>> passed = Sample.right_censored([1000], [0], [20])
    >>> round(zero_failure_bound(passed, "weibull(shape=1.5)", "b10").lower, 1)
    942.6
    """
    level = probability("level", level)
    sample, model = model_of(sample, family, needs_failure=False)
    if sample.m:
        raise InputError(
            f"zero_failure_bound is for a test with no failure, and this one has {sample.m}; "
            "use fit(...).interval(quantity, 'profile', side='lower')"
        )
    if len(model.names) != 1:
        raise InputError(
            f"a test with no failure can bound one parameter, and {model.name} has "
            f"{len(model.names)}: {', '.join(model.names)}. Fix the others, as in "
            "weibull(shape=1.5)"
        )
    wanted, likelihood = model.quantity(quantity), model.likelihood(sample.batch)

    def excess(z: np.ndarray) -> np.ndarray:
        """Return how far log P(no failure) lies above log(1 - level)."""
        return likelihood.value(np.reshape(z, (1, -1, 1)), np.zeros(1, int))[0] - np.log1p(-level)

    grid = sample.batch.log_typical_time[0] * model.shifts[0] + _OFFSETS
    grid = grid[~np.isnan(excess(grid))]
    plausible = excess(grid) >= 0
    steps = np.flatnonzero(plausible[1:] != plausible[:-1])
    if steps.size != 1:
        reason = "does not rule out any" if plausible.all() else "sets no single bound on the"
        note = f"at this level the test {reason} {model.names[0]} of {model.name}"
        return Interval(np.nan, np.nan, "undefined", note)
    ends = grid[steps[0] : steps[0] + 2]
    limit = brentq(lambda z: max(excess(z)[0], -1e300), *ends, xtol=1e-13)
    outwards = grid[plausible][np.argsort(np.abs(grid[plausible] - limit))]
    values = wanted.value(np.append(limit, outwards)[:, None])
    bound, values = values[0], values[~np.isnan(values)]
    if np.isnan(bound) or values.min() == values.max():
        return Interval(np.nan, np.nan, "undefined", f"the test says nothing about {wanted}")
    if values[-1] != values[-2]:  # still on its way where the grid ends
        values[-1] = wanted.domain.high if values[-1] > values[-2] else wanted.domain.low
    lower, upper = float(values.min()), float(values.max())
    note = f"a one-sided {100 * level:g}% bound, which holds only if the law is {model.name}"
    return doubted(Interval(lower, upper, "ok", note), sample.doubt)
