"""What the data say of each random effect, as if it were one normal observation of it.

It is read from the curvature at a `RoughFit`. The groupings are taken in turn, from the coarsest:
each one's effects are given those before it, with those after it integrated out. So the effect of
a plant moves freely, and the effects of its lots follow.
"""

import numpy as np

from censura.inference.targets.effects.rough_fit import RoughFit
from censura.models.arrays import Array
from censura.models.backends.effect_coordinates import Evidence

# The data's share of an effect's precision is kept within these, which rounding could leave.
_LEAST_SHARE, _MOST_SHARE = 1e-3, 1 - 1e-12
# The step, in working coordinates, over which the slope of a log information is taken, and the
# steepest slope that is followed. That in a log spread must stay above -2, or the data would
# count for more as the spread vanishes.
_STEP, _SLOPES = 0.25, (-1.5, 3.0)


def conditionals(fit: RoughFit, z: Array) -> list[tuple[Array, Array, Array]]:
    """Return for each grouping the data's share w, log I, and the slopes of the effects' means."""
    curvature, found = fit.curvature(z), []
    for grouping, places in fit.model.effect_places.items():
        first, count, variance = (
            places[0],
            len(places),
            np.exp(2 * z[fit.model.index(grouping.spread)]),
        )
        rest = curvature[first:, first:]
        # The effects of the last grouping are independent of each other.
        inverse = np.linalg.inv(rest)[:count] if places[-1] < -1 else np.diag(1 / np.diag(rest))
        share = np.clip(1 - np.abs(np.diag(inverse)) / variance, _LEAST_SHARE, _MOST_SHARE)
        found.append(
            (share, np.log(share / (1 - share) / variance), -inverse @ curvature[first:, :first])
        )
    return found


def evidence_of(fit: RoughFit) -> list[Evidence]:
    """Return what the data say of each grouping's effects, in the model's coordinates."""
    model, z, size = fit.model, fit.z, len(fit.model.population.names)
    here, found = conditionals(fit, z), []
    moved = [
        conditionals(fit, fit.given(z + _STEP * np.eye(1, len(z), i)[0])[0]) for i in fit.outer
    ]
    for g, (grouping, places) in enumerate(model.effect_places.items()):
        share, log_information, slopes = here[g]
        growth, y = np.zeros((len(places), size)), z[places] / share
        for i, there in zip(fit.outer, moved, strict=True):
            growth[:, i] = np.clip((there[g][1] - log_information) / _STEP, *_SLOPES)
        # The mean is w y, so of its slopes, y gets what the change in w leaves.
        in_log_odds = growth + 2 * np.eye(1, size, model.index(grouping.spread))
        slopes /= share[:, None]
        slopes[:, :size] -= (y * (1 - share))[:, None] * in_log_odds
        observation = np.column_stack([y - slopes @ z[: places[0]], slopes])
        information = np.column_stack([log_information - growth @ z[:size], growth])
        found.append(Evidence(grouping.spread, *map(np.nan_to_num, (observation, information))))
    return found
