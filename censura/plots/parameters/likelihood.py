"""The likelihood around its maximum: profiles and contours."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from scipy.interpolate import RectBivariateSpline
from scipy.stats import chi2

from censura.inference.classical.estimators.registry import MAXIMUM_LIKELIHOOD
from censura.inference.classical.intervals.profile import profile_curve
from censura.inference.optimize import newton
from censura.inference.results.fit import Fit
from censura.models.arrays import Array, probability
from censura.models.compiler.jet import Jet
from censura.models.errors import InputError, NoEstimateError
from censura.models.likelihood.log_likelihood import LogDensity, within
from censura.models.parameter import Domain
from censura.models.quantities.quantity import Quantity
from censura.models.space import Narrowed, Space, mix
from censura.plots.drawing import canvas
from censura.plots.drawing.canvas import BLUE, GREY, ORANGE, Panels, literal, short

_LEVELS = (0.5, 0.9, 0.95, 0.99)
# The half-widths of the grid that are tried, in standard errors. A region may be unbounded.
_REACHES = (3.5, 5.0, 7.0, 10.0, 14.0)


def _expect_maximum(fit: Fit) -> None:
    canvas.expect(fit, Fit)
    if fit.method not in MAXIMUM_LIKELIHOOD:
        raise InputError(
            f"the fit is by {fit.method}, but a likelihood is drawn around its maximum; fit by mle"
        )


def _draw_profile(ax: Axes, fit: Fit, quantity: Quantity, level: float) -> None:
    estimate, drop = fit.estimate(quantity), chi2.ppf(level, 1) / 2
    if estimate.status == "undefined":
        raise NoEstimateError(estimate.note)
    points = 41 if fit.sample.time.size < 10_000 else 21
    (values,), (loglik,) = profile_curve(fit._fits, quantity, 1 - (1 - level) / 8, points)
    known = np.isfinite(values) & np.isfinite(loglik)
    values, height = values[known], loglik[known] - fit.loglik
    ax.plot(values, height, color=BLUE, lw=2)
    ax.plot(estimate.value, 0, "o", color=ORANGE, mec="white", label=f"MLE {short(estimate.value)}")
    ax.axhline(-drop, color=GREY, ls="--", lw=1)
    if np.ptp(values) > 0:
        _limits(ax, "x", values)
    ends, floor = fit.interval(quantity, "profile", level), -2.2 * drop
    if ends.status != "undefined":
        label = f"{canvas.percent(level)}: {short(ends.lower)} to {short(ends.upper)}"
        label += "" if ends.status == "ok" else f" ({ends.status})"
        span = np.clip([ends.lower, ends.upper], *ax.get_xlim())
        ax.axvspan(*span, color=BLUE, alpha=0.12, lw=0, label=label)
    ax.set_ylim(floor, -0.06 * floor)
    canvas.legend_above(ax, 2)


def profile(
    fit: Fit, quantity: Any = None, *, level: float = 0.95, ax: Panels | None = None
) -> Panels:
    """Draw a profile log-likelihood, with the profile interval shaded.

    Parameters
    ----------
    fit : Fit
        By maximum likelihood.
    quantity : str, callable, list or dict, optional
        By default, each parameter.
    level : float
        The confidence level of the interval that is marked.
    ax : Axes or array of Axes, optional
        The axes to draw on, one for each panel. By default, a new figure is made.

    Returns
    -------
    Axes for one quantity, else an array of Axes

    Examples
    --------
    >>> import censura as cs
    >>> fitted = cs.fit(cs.datasets.load("insulating-fluid-censored"), "frechet")
    >>> ax = cs.plots.profile(fitted, "survival(2)")
    """
    _expect_maximum(fit)
    wanted, level = fit.family.quantities(quantity), probability("level", level)
    axes = canvas.panels(ax, len(wanted))
    for own, (label, item) in zip(axes, wanted.items(), strict=True):
        _draw_profile(own, fit, item, level)
        canvas.finish(own, literal(label), "log-likelihood − maximum", legend=None)
    return canvas.as_asked(axes, quantity)


class _Mixed(NamedTuple):
    """The log-likelihood as a function of w, where the working coordinates are ``matrix`` × w."""

    likelihood: LogDensity
    matrix: Array

    def value(self, z: Array, samples: Array) -> Array:
        return self.likelihood.value(mix(self.matrix, z), samples)

    def jet(self, z: Array, samples: Array) -> Jet:
        return self.likelihood.jet(mix(self.matrix, z), samples).through(self.matrix)


def _unbounded_coordinates(fit: Fit) -> tuple[Space, LogDensity, Array, Array]:
    """Return a space whose coordinates are free, and the likelihood, MLE and covariance there.

    A threshold's usual coordinate goes on past the first failure, where the likelihood is 0.
    """
    model, batch = fit.family, fit.sample.batch
    likelihood, ceilings = model.likelihood(batch), model.ceilings(batch)[0].tolist()
    if min(ceilings) == np.inf:
        return model, likelihood, fit._fits.z[0], fit._fits.covariance[0]
    pairs = zip(model.domains, ceilings, strict=True)
    space = Narrowed(model, tuple(Domain(own.low, min(own.high, top)) for own, top in pairs))
    z, likelihood = space.unconstrain(model.constrain(fit._fits.z)), within(space, likelihood)
    covariance = newton.covariance(likelihood.jet(z, np.zeros(1, int)).hessian)
    return space, likelihood, z[0], covariance[0]


class _Surface:
    """The deviance of two parameters, maximised over the others, on a grid in standard errors."""

    def __init__(self, fit: Fit, pair: list[int]) -> None:
        self.space, likelihood, z, covariance = _unbounded_coordinates(fit)
        own, basis = np.eye(z.size), self.space.basis
        # A regression's coefficient mixes several coordinates, and here needs one to itself.
        own[pair] = own[pair] if basis is None else basis[pair]
        self.fit, self.pair, self.centre = fit, pair, mix(own, z)
        self.likelihood = _Mixed(likelihood, np.linalg.inv(own))
        covariance = mix(own, mix(own, covariance).T)
        if not np.isfinite(covariance).all():
            covariance = np.eye(len(covariance))
        # The grid leans with the correlation, and the others start at their regression on the pair.
        factor = np.linalg.cholesky(covariance[np.ix_(pair, pair)])
        self.directions = np.linalg.solve(factor, covariance[pair])

    def points(self, first: Array, second: Array) -> Array:
        offsets = np.stack(np.meshgrid(first, second, indexing="ij"), axis=-1)
        return self.centre + offsets @ self.directions

    def _climb(self, start: Array) -> tuple[Array, Array]:
        free = np.ones(start.shape, dtype=bool)
        free[:, self.pair] = False
        owners, enough = np.zeros(len(start), dtype=int), np.full(len(start), 1e-3)
        ascent = newton.maximize(self.likelihood, start, owners, free, enough, iterations=40)
        return ascent.z, np.nan_to_num(ascent.jet.value, nan=-np.inf, neginf=-np.inf)

    def deviance(self, first: Array, second: Array) -> Array:
        z = self.points(first, second)
        if z.shape[-1] == 2:
            loglik = self.likelihood.value(z[None], np.zeros(1, dtype=int))[0]
        else:
            loglik = self._climb(z.reshape(-1, z.shape[-1]))[1].reshape(z.shape[:-1])
        return np.clip(np.nan_to_num(2 * (self.fit.loglik - loglik), nan=np.inf), 0, 400)

    def axes(self, size: int, top: float) -> tuple[Array, Array]:
        """Widen each side of the grid until the deviance along it is past ``top``."""
        steps = np.zeros((2, 2), dtype=int)
        while True:
            first, second = (
                np.linspace(-low, high, size) for low, high in np.take(_REACHES, steps)
            )
            sides = [
                self.deviance(first[[0, -1]], second).min(axis=1),
                self.deviance(first, second[[0, -1]]).min(axis=0),
            ]
            short = (np.array(sides) < top) & (steps < len(_REACHES) - 1)
            if not short.any():
                return first, second
            steps += short


def _limits(ax: Axes, side: str, values: Array, linear: bool = False) -> None:
    low, high = values.min(), values.max()
    if not linear and low > 0 and high > 8 * low:
        canvas.log_scale(getattr(ax, f"{side}axis"))
        limits = low / (high / low) ** 0.06, high * (high / low) ** 0.06
    else:
        limits = low - 0.06 * (high - low), high + 0.06 * (high - low)
    ax.set(**{f"{side}lim": limits})


def contours(
    fit: Fit, x: str | None = None, y: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the joint 50%, 90%, 95% and 99% likelihood-ratio regions of two parameters.

    The likelihood is maximised over any other parameter. A region that has not closed within 14
    standard errors is cut off there.

    Parameters
    ----------
    fit : Fit
        By maximum likelihood.
    x, y : str, optional
        By default, the first two parameters.
    ax : Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import censura as cs
    >>> ax = cs.plots.contours(cs.fit(cs.datasets.load("insulating-fluid"), "frechet"))
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('alpha', 'beta')
    """
    _expect_maximum(fit)
    family = fit.family
    if len(family.names) < 2:
        raise InputError(f"contours need two parameters, but {family.name} has one; use profile")
    if fit._fits.pinned.any():
        raise NoEstimateError(
            "the maximum lies on a boundary, where joint regions do not have their usual levels; "
            "see the profiles"
        )
    others = (name for name in family.names if name not in (x, y))
    names = [next(others) if name is None else name for name in (x, y)]
    if names[0] == names[1]:
        raise InputError(f"x and y are both {names[0]}; they must be two parameters")
    pair = [family.index(name) for name in names]
    surface, cuts = _Surface(fit, pair), chi2.ppf(_LEVELS, 2)
    # A large sample costs more at each point, but its surface is nearly quadratic.
    cost = fit.sample.time.size * (1 if len(family.names) == 2 else 60)
    size = int(np.clip(np.sqrt(5e6 / cost), 7, 121))
    first, second = surface.axes(size, cuts[-1])
    deviance = surface.deviance(first, second)
    if size < 41:
        spline = RectBivariateSpline(first, second, deviance)
        first, second = (np.linspace(axis[0], axis[-1], 121) for axis in (first, second))
        deviance = np.maximum(spline(first, second), 0)

    ax = canvas.panel(ax)
    across, up = np.moveaxis(surface.space.unmixed(surface.points(first, second))[..., pair], -1, 0)
    # The root of the deviance is close to linear between grid points.
    grid, radii = (across, up, np.sqrt(deviance)), np.sqrt(cuts)
    shades = [to_rgba(BLUE, alpha) for alpha in (0.6, 0.4, 0.24, 0.1)]
    ax.contourf(*grid, levels=[-1, *radii], colors=shades)
    ax.contour(*grid, levels=radii, colors=BLUE, linewidths=0.6)
    ax.plot(*(fit.params[name] for name in names), "o", color=ORANGE, mec="white", label="MLE")
    for level, shade in zip(_LEVELS, shades, strict=True):
        ax.fill([], [], color=shade, lw=0, label=canvas.percent(level))
    for side, values, place in zip("xy", (across, up), pair, strict=True):
        reaches_zero = family.parameters[place].role == "threshold"
        _limits(ax, side, values[deviance < 1.1 * cuts[-1]], linear=reaches_zero)
    canvas.legend_above(ax, 5)
    return canvas.finish(ax, literal(names[0]), literal(names[1]), legend=None)
