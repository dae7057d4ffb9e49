"""Bayes estimates: on the posterior density, and against a loss's constant."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from matplotlib.axes import Axes

from censura.inference.bayes.decision.losses import (
    Balanced,
    Entropy,
    Linex,
    Loss,
    LossLike,
    as_losses,
)
from censura.inference.bayes.mcmc.chains import array_stats
from censura.inference.estimates import Estimate
from censura.inference.results.posterior import Posterior
from censura.models import arrays
from censura.models.arrays import Array
from censura.models.errors import InputError, NoEstimateError
from censura.models.parameter import Domain
from censura.models.priors.marginal import Prior
from censura.models.quantities.quantity import ParameterValue, Quantity
from censura.models.spelling import choose
from censura.plots.drawing import canvas
from censura.plots.drawing.canvas import BLUE, COLOURS, GREY, MARKERS, Panels, literal, short

_LOSSES = ("squared", "absolute", "linex(0.5)", "entropy(0.5)")


def _prior_density(prior: Prior, domain: Domain, values: Array) -> Array:
    """Return the density within the parameter's domain; of an improper prior, its shape."""
    shared = prior.support.overlap(domain)
    inside, density = shared.contains(values), np.zeros(values.size)
    graph = prior.log_kernel(pt.as_tensor(values[inside]), *map(np.float64, prior.numbers))
    density[inside] = np.exp(graph.eval(mode="FAST_COMPILE") - prior.log_mass(shared))
    return density


def _density(draws: Array, window: Array, log: bool) -> tuple[Array, Array]:
    """Estimate the density of the values, or of their logs, inside a window."""
    values, (low, high) = (np.log(draws[draws > 0]), np.log(window)) if log else (draws, window)
    # The estimate is reflected at its ends, so those lie outside the window if the draws do.
    shown = values[np.abs(values - (low + high) / 2) <= 0.75 * (high - low)]
    grid, density, _ = array_stats().kde(shown, bw="scott")
    return np.exp(grid) if log else grid, density * shown.size / draws.size


def _draw_prior(ax: Axes, posterior: Posterior, quantity: ParameterValue, peak: float) -> None:
    log = ax.get_xscale() == "log"
    grid = (np.geomspace if log else np.linspace)(*ax.get_xlim(), 400)[1:-1]
    if (own_prior := getattr(posterior, "prior_density", None)) is not None:  # of a PyMC model
        if (own := own_prior(quantity, grid)) is not None:
            ax.plot(grid, own * (grid if log else 1), color=GREY, ls="--", lw=1.4, label="prior")
        return
    if (prior := posterior.prior[str(quantity)]).parents:
        return  # with its hyperparameters integrated out, it has no formula
    density, label = _prior_density(prior, quantity.domain, grid) * (grid if log else 1), "prior"
    if not prior.proper:
        density, label = density * peak / 6 / density[density.size // 2], "prior (improper)"
    ax.plot(grid, density, color=GREY, ls="--", lw=1.4, label=label)


def _mark(ax: Axes, estimates: dict[str, Estimate], peak: float) -> None:
    """Mark each estimate at a height of its own, since they often coincide."""
    for index, (loss, estimate) in enumerate(estimates.items()):
        if estimate.status == "undefined":
            ax.plot([], [], " ", label=f"{literal(loss)}: undefined")
            continue
        colour = COLOURS[1 + index % (len(COLOURS) - 1)]
        height, sound = peak * 0.5 * (1 - index / len(estimates)), estimate.status == "ok"
        ax.vlines(estimate.value, 0, height, colour, lw=1)
        ax.plot(
            estimate.value,
            height,
            MARKERS[index % len(MARKERS)],
            color=colour,
            mfc=colour if sound else "none",
            ms=5.5,
            label=f"{literal(loss)}: {short(estimate.value)}{'' if sound else ' (unreliable)'}",
        )


def _draw_posterior(
    ax: Axes,
    posterior: Posterior,
    quantity: Quantity,
    losses: dict[str, Loss],
    level: float,
    kind: str,
) -> bool:
    """Draw one quantity's panel, and return whether its axis is logarithmic."""
    draws = posterior.draws(quantity).ravel()
    finite = draws[np.abs(draws) < 1e250]
    if finite.size < draws.size / 2 or np.ptp(finite) == 0:
        text = "constant" if finite.size == draws.size else "infinite"
        ax.text(0.5, 0.5, f"{text} at most draws", ha="center", transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
        return False
    low, middle, high = np.quantile(finite, [0.002, 0.5, 0.998])
    log = canvas.lopsided(low, middle, high)
    grid, density = _density(draws, np.array([low, high]), log)
    peak, (forward, back) = density.max(), (np.log, np.exp) if log else (np.asarray, np.asarray)
    doubt = "" if posterior.status == "ok" else f" ({posterior.status})"
    ax.plot(grid, density, color=BLUE, lw=2, label=f"posterior{doubt}")
    ends = posterior.interval(quantity, kind, level)
    held = (grid >= ends.lower) & (grid <= ends.upper)
    label = f"{canvas.percent(level)} {kind.replace('hpd', 'HPD')}"
    ax.fill_between(grid, density, where=held, color=BLUE, alpha=0.18, lw=0, label=label)

    estimates = {name: posterior.estimate(quantity, loss) for name, loss in losses.items()}
    left, right = forward([low, high])
    marks = forward([e.value for e in estimates.values() if e.value > (0 if log else -np.inf)])
    # An estimate that a far tail carries away is still in the legend.
    span = np.r_[left, right, marks[np.abs(marks - (left + right) / 2) < 1.5 * (right - left)]]
    limits = back([span.min() - 0.05 * np.ptp(span), span.max() + 0.25 * np.ptp(span)])
    if log:
        canvas.log_scale(ax.xaxis)
    ax.set_xlim(*np.clip(limits, quantity.domain.low, quantity.domain.high))
    if isinstance(own := posterior._method.problem.quantity(quantity), ParameterValue):
        _draw_prior(ax, posterior, own, peak)
    _mark(ax, estimates, peak)
    ax.set(ylim=(0, 1.3 * peak), yticks=[])
    return log


def prior_posterior(
    posterior: Posterior,
    quantity: Any = None,
    losses: Sequence[LossLike] | LossLike = _LOSSES,
    *,
    level: float = 0.95,
    ax: Panels | None = None,
    interval: str = "hpd",
) -> Panels:
    """Draw a posterior density and its interval, with the estimate under each loss marked.

    A parameter's prior is drawn too. A long-tailed quantity gets a log axis, and the curves are
    then densities of its log. An unreliable estimate has a hollow mark.

    Parameters
    ----------
    posterior : Posterior
        By a method that gives draws.
    quantity : str, callable, list or dict, optional
        By default, each parameter.
    losses : list of str
        The losses whose estimates are marked.
    level : float
        The probability of the HPD interval that is shaded.
    ax : Axes or array of Axes, optional
        The axes to draw on, one for each panel. By default, a new figure is made.
    interval : {"hpd", "equal-tail"}
        The kind of interval that is shaded.

    Returns
    -------
    Axes for one quantity, else an array of Axes

    Examples
    --------
    >>> import censura as cs
    >>> post = cs.posterior(cs.datasets.load("insulating-fluid"), "frechet", method="quadrature")
    >>> ax = cs.plots.prior_posterior(post, "beta", ["squared", "linex(2)"])
    """
    canvas.expect(posterior, Posterior)
    wanted, loss_of = posterior.estimands.quantities(quantity), as_losses(losses)
    level, axes = arrays.probability("level", level), canvas.panels(ax, len(wanted))
    for own, (label, item) in zip(axes, wanted.items(), strict=True):
        log = _draw_posterior(own, posterior, item, loss_of, level, interval)
        entries = own.get_legend_handles_labels()[1]
        roomy = len(entries) <= 7 and max(map(len, entries), default=0) <= 22
        density = "density of the log" if log else "density"
        canvas.finish(own, literal(label), density, legend="best" if roomy else None)
        if not roomy:
            canvas.legend_above(own, 2 if max(map(len, entries)) <= 34 else 1)
    return canvas.as_asked(axes, quantity)


def _linex_constants(posterior: Posterior, quantity: Quantity) -> Array:
    """Choose c so that the estimate moves by about the posterior's spread, in any unit."""
    try:
        spread = np.ptp(np.quantile(posterior.draws(quantity), [0.16, 0.84], method="nearest")) / 2
    except InputError:  # an approximation has no draws
        spread = abs(posterior.estimate(quantity).value) / 2
    return np.linspace(-1, 1, 12) * (1.5 / spread if 0 < spread < np.inf else 1.0)


def _draw_curve(ax: Axes, constants: Array, estimates: list[Estimate], mean: Estimate) -> None:
    values = np.array([estimate.value for estimate in estimates])
    status = np.array([estimate.status for estimate in estimates])
    ax.plot(constants, values, color=BLUE, lw=1.6)
    for kind, face, label in (("ok", BLUE, "estimate"), ("unreliable", "none", "unreliable")):
        if (own := status == kind).any():
            ax.plot(constants[own], values[own], "o", color=BLUE, mfc=face, ms=5, label=label)
    if (missing := constants[status == "undefined"]).size:
        floor = ax.get_xaxis_transform()
        ax.plot(missing, 0 * missing + 0.04, "x", color=GREY, transform=floor, label="undefined")
    if mean.status != "undefined":
        ax.axhline(mean.value, color=GREY, ls="--", lw=1, label="posterior mean")
    known = values[np.isfinite(values)]
    if known.size and canvas.lopsided(known.min(), np.median(known), known.max()):
        canvas.log_scale(ax.yaxis)
    ax.margins(y=0.12)


def loss_curve(
    posterior: Posterior,
    quantity: Any = None,
    over: str = "c",
    values: Sequence[float] | Array | None = None,
    *,
    loss: LossLike = "squared",
    ax: Panels | None = None,
) -> Panels:
    """Draw a Bayes estimate against the constant of its loss.

    Parameters
    ----------
    posterior : Posterior
        The posterior to draw.
    quantity : str, callable, list or dict, optional
        By default, each parameter.
    over : {"c", "q", "w"}
        The constant of ``linex(c)``, ``entropy(q)`` or ``balanced(loss, w)``.
    values : sequence of float, optional
        Its values. The default for c follows the posterior's spread.
    loss : str or Loss
        The loss that w balances.
    ax : Axes or array of Axes, optional
        The axes to draw on, one for each panel. By default, a new figure is made.

    Returns
    -------
    Axes for one quantity, else an array of Axes

    Examples
    --------
    >>> import censura as cs
    >>> post = cs.posterior(cs.datasets.load("insulating-fluid"), "frechet", method="quadrature")
    >>> ax = cs.plots.loss_curve(post, "alpha", over="w", loss="linex(1)")
    >>> ax.get_xlabel()
    'w in balanced(linex(1), w)'
    """
    canvas.expect(posterior, Posterior)
    if posterior.status == "undefined":
        raise NoEstimateError(f"there are no estimates, since {posterior.note}")
    inner = Balanced(loss, 0.0).loss  # type: ignore[arg-type]
    kinds: dict[str, tuple[str, Callable[[float], Loss], Array | None]] = {
        "c": ("c in linex(c)", Linex, None),
        "q": ("q in entropy(q)", Entropy, np.linspace(-3, 3, 12)),
        "w": (f"w in balanced({inner}, w)", lambda w: Balanced(inner, w), np.linspace(0, 1, 11)),
    }
    title, make, grid = choose("constant", over, kinds)
    if values is not None:
        grid = np.sort(arrays.column("values", values))
        # A range through 0 is natural, but neither linex(0) nor entropy(0) is a loss.
        if make in (Linex, Entropy):
            grid = grid[np.abs(grid) > 1e-12 * np.abs(grid).max(initial=0)]
    wanted = posterior.estimands.quantities(quantity)
    axes = canvas.panels(ax, len(wanted))
    for own, (label, item) in zip(axes, wanted.items(), strict=True):
        constants = _linex_constants(posterior, item) if grid is None else grid
        estimates = [posterior.estimate(item, make(value)) for value in constants.tolist()]
        _draw_curve(own, constants, estimates, posterior.estimate(item))
        canvas.finish(own, title, f"estimate of {literal(label)}")
    return canvas.as_asked(axes, quantity)
