"""A fitted curve with its pointwise band, from a fit or from a posterior."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models.arrays import Array, probability
from censura.plots.drawing.canvas import expect, legend_entry, percent

_MAX_DRAWS = 4000
# With random effects, each point of a curve is an integral.
_MAX_AVERAGED_DRAWS = 800
# Far beyond anything drawn, yet small enough to be averaged and exponentiated.
_FAR = 500.0

type Curve = Callable[[Array], Array]


class Band(NamedTuple):
    """A curve, its limits (NaN where it has none), and their labels."""

    centre: Array
    lower: Array
    upper: Array
    label: str
    band_label: str


def of_one_law(source: Fit | Posterior) -> Fit | Posterior:
    """Return a fit as it is, and a posterior as that of a family."""
    expect(source, Fit, Posterior)
    return source.of_one_law() if isinstance(source, Posterior) else source


def working_draws(posterior: Posterior) -> Array:
    """Return the draws (draw, d) in the family's working coordinates."""
    family = posterior.family
    values = np.stack([posterior.draws(name).ravel() for name in family.names], axis=-1)
    return np.clip(family.unconstrain(values), -1e300, 1e300)


def _delta(fit: Fit, curve: Curve, level: float) -> tuple[Array, Array, Array]:
    z, covariance = fit._fits.z[0], fit._fits.covariance[0]
    centre, margin = curve(z[None, None])[0], np.nan
    if np.isfinite(covariance).all():
        variances, directions = np.linalg.eigh(covariance)
        # Slopes along the covariance's own axes add in squares, with nothing to cancel.
        step = 1e-4
        moves = step * (directions * np.sqrt(np.maximum(variances, 0))).T[:, None]
        slopes = (curve(z + moves) - curve(z - moves)) / (2 * step)
        margin = ndtri((1 + level) / 2) * np.linalg.norm(slopes, axis=0)
    return centre, centre - margin, centre + margin


def _quantiles(posterior: Posterior, curve: Curve, level: float) -> Array:
    z = working_draws(posterior)
    most = _MAX_AVERAGED_DRAWS if posterior.family.groupings else _MAX_DRAWS
    values = curve(z[:: -(-len(z) // most), None])
    return np.nanquantile(values, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0)


def band(source: Fit | Posterior, curve: Curve, level: float) -> Band:
    """Evaluate ``curve``, which maps points (k, 1, d) to values (k, points) on a log-like scale.

    A fit gives the plug-in curve and the delta method's limits on that scale. A posterior gives
    the median and the equal-tail limits.
    """
    level = probability("level", level)

    def bounded(z: Array) -> Array:
        return np.clip(curve(z), -_FAR, _FAR)

    if isinstance(source, Fit):
        lines, method, kind = np.array(_delta(source, bounded, level)), source.method, "confidence"
    else:
        lines, method, kind = _quantiles(source, bounded, level), "posterior median", "credible"
    centre, lower, upper = np.clip(lines, -_FAR, _FAR)
    doubt = "" if source.status == "ok" else f" ({source.status})"
    name, aliases = source.family.name, getattr(source.family, "aliases", ())
    name = legend_entry(aliases[0] if aliases and len(name) > 20 else name)
    # On a boundary the delta method takes the pinned parameter as known.
    pinned = isinstance(source, Fit) and bool(source._fits.pinned.any())
    band_label = f"{percent(level)} {kind} band" + " (unreliable)" * pinned
    return Band(centre, lower, upper, f"{name}, {method}{doubt}", band_label)
