"""The default prior of a spread of random effects, and where the data leave a spread to it.

The default is half-normal(1). An effect is the log of a factor, so that has no unit, and lots at
one standard deviation may differ from the usual by any factor up to about 7. No wider half-normal
would keep the posterior mean of a lot's life finite, since that holds E[exp(sd² / 2)].
"""

from itertools import combinations

import numpy as np

from censura.inference.targets.default_prior import Default
from censura.inference.targets.effects.rough_fit import RoughFit
from censura.models.composed.multilevel import Multilevel
from censura.models.data.batch import Batch

# Past this fitted spread, half-normal(1) would argue with the data.
_LARGEST_USUAL = 1.25


def with_spreads(pooled: Default, fit: RoughFit) -> Default:
    """Add the scale of each spread's prior: 1, or twice a fitted spread that is larger."""
    fitted = np.exp(fit.z[None, len(fit.model.pooled.names) : len(fit.model.population.names)])
    scales = np.where(fitted > _LARGEST_USUAL, np.ceil(2 * fitted), 1.0)
    centres, spreads = np.broadcast_arrays(pooled.centres, pooled.spreads)
    return pooled._replace(
        centres=np.hstack([centres, 0 * scales]), spreads=np.hstack([spreads, scales])
    )


def confounded(model: Multilevel, batch: Batch) -> str:
    """Name a spread that the layout of the units cannot tell from something else, if any."""
    table = model.table_of(batch)[0]
    for first, second in combinations(model.effect_places, 2):
        pairs = len(set(zip(first.codes(table), second.codes(table), strict=True)))
        if first.parameter == second.parameter and pairs == len(first.levels) == len(second.levels):
            return (
                f"{first.column} and {second.column} divide the units alike, so the prior decides "
                f"how {first.spread} and {second.spread} share their variance"
            )
    for grouping in model.effect_places:
        if model.counts(grouping, batch)[0].max() == 1:
            return (
                f"each {grouping.column} has one unit, so only the family and the prior tell "
                f"{grouping.spread} from the scatter between units"
            )
    return ""
