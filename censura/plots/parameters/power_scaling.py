"""ArviZ's plot of how a posterior moves when its prior or its likelihood is raised to a power."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from censura.inference.results.posterior import Posterior
from censura.models.arrays import Array
from censura.models.errors import InputError, unknown
from censura.plots.drawing import canvas
from censura.plots.drawing.canvas import BLUE, ORANGE, Panels, literal

_Named = dict[str, Array]
_PARTS = ("prior", "likelihood")
_POWERS = (0.8, 1, 1.25)
# ArviZ refuses equal weights, which a flat prior gives. A ripple of this size moves no curve.
_RIPPLE = 1e-7


def _of_posterior(posterior: Any, quantity: Any) -> tuple[_Named, _Named, Array]:
    """Return, at each draw, the quantities, each factor of the log prior and the log-likelihood."""
    wanted = posterior.estimands.quantities(quantity)
    draws = {label: posterior.draws(item) for label, item in wanted.items()}
    priors, likelihood = posterior._log_densities()
    return draws, priors, likelihood


def _of_idata(idata: Any, quantity: Any) -> tuple[_Named, _Named, Array]:
    """Return the same from ArviZ's groups, with each element of a variable as a quantity."""
    from arviz_base import xarray_sel_iter

    if not {"posterior", "log_prior", "log_likelihood"} <= set(idata.children):
        raise InputError(
            "this plot needs the groups posterior, log_prior and log_likelihood; pass "
            "from_pymc(idata, model), or call pm.stats.compute_log_prior and add_log_likelihood"
        )
    posterior = idata["posterior"].to_dataset().transpose("chain", "draw", ...)
    elements, shape = {}, (posterior.sizes["chain"], posterior.sizes["draw"])
    for name, labels, place in xarray_sel_iter(posterior, skip_dims={"chain", "draw"}):
        label = f"{name}[{', '.join(map(str, labels.values()))}]" if labels else name
        elements[label] = name, posterior[name].isel(place).values
    draws: _Named = {}
    for item in list(posterior) if quantity is None else np.ravel(quantity).tolist():
        if not (own := {k: v for k, (name, v) in elements.items() if item in (k, name)}):
            raise unknown("variable", str(item), elements)
        draws |= own
    priors, terms = (
        {
            name: v.transpose("chain", "draw", ...).values.reshape(*shape, -1).sum(axis=-1)
            for name, v in idata[f"log_{part}"].data_vars.items()
        }
        for part in _PARTS
    )
    return draws, priors, sum(terms.values(), np.zeros(shape))


def sensitivity(
    posterior: Any,
    quantity: Any = None,
    *,
    priors: Iterable[str] | str | None = None,
    ax: Panels | None = None,
) -> Array:
    """Draw the posterior with its prior, then its likelihood, raised to the powers 0.8 and 1.25.

    Each panel's title has ArviZ's measure of that sensitivity. Above 0.05 for both, the prior may
    conflict with the data; for the prior alone, the data say little. A long-tailed quantity is
    drawn, and measured, as its log to base 10.

    Parameters
    ----------
    posterior : Posterior or DataTree
        A DataTree needs the groups ``log_prior`` and ``log_likelihood``.
    quantity : str, callable, list or dict, optional
        By default, each parameter. Of a DataTree, names of variables or of their elements.
    priors : list of str, optional
        The variables whose priors are scaled; by default, all. In a hierarchical model, name the
        top level alone.
    ax : array of Axes, optional
        The axes to draw on, one for each panel. By default, a new figure is made.

    Returns
    -------
    array of Axes
        A row for each quantity: the prior's panel, then the likelihood's.

    References
    ----------
    Kallioinen, Paananen, Bürkner and Vehtari (2024). Detecting and diagnosing prior and likelihood
    sensitivity with power-scaling. *Statistics and Computing* 34, 57.

    Examples
    --------
    >>> import censura as cs
    >>> post = cs.posterior(cs.datasets.load("insulating-fluid"), "frechet", method="quadrature")
    >>> cs.plots.sensitivity(post).shape
    (2, 2)
    """
    import xarray as xr
    from arviz_base import from_dict
    from arviz_plots import PlotCollection, plot_psense_dist
    from arviz_stats import psense
    from matplotlib.lines import Line2D

    canvas.expect(posterior, Posterior, xr.DataTree)
    read = _of_idata if isinstance(posterior, xr.DataTree) else _of_posterior
    draws, factors, likelihood = read(posterior, quantity)
    scaled = list(factors) if priors is None else [priors] if isinstance(priors, str) else [*priors]
    for name in scaled:
        if name not in factors:
            raise unknown("prior", str(name), factors)
    densities = sum(factor for name, factor in factors.items() if name in scaled), likelihood
    # ArviZ names the power ``alpha``, so the quantities go by neutral names.
    labels, columns = {}, {}
    for index, (label, values) in enumerate(draws.items()):
        values = np.clip(values, -1e250, 1e250)
        long = canvas.lopsided(values.min(), float(np.median(values)), values.max())
        labels[f"v{index}"] = "log₁₀ " * long + literal(label)
        columns[f"v{index}"] = np.log10(values) if long else values
    ripple = _RIPPLE * np.random.default_rng(0).normal(size=likelihood.shape)
    groups = {f"log_{p}": {"all": d + ripple} for p, d in zip(_PARTS, densities, strict=True)}
    # ArviZ's plot fails on a posterior of one variable, so there is a spare one that is not drawn.
    groups["posterior"] = {**columns, "spare": ripple}
    tree = from_dict(groups, sample_dims=["chain", "draw"])

    axes = canvas.panels(ax, 2, len(draws), (4.2, 2.4)).reshape(-1, 2)
    grid: dict[str, Any] = {"component_group": list(_PARTS)}
    plots = xr.Dataset(
        {v: ("component_group", a) for v, a in zip(columns, axes, strict=True)}, grid
    )
    figure = xr.Dataset({"figure": np.array(axes[0, 0].figure, dtype=object)})
    colours = [BLUE, canvas.ink(), ORANGE]
    collection = PlotCollection(
        xr.zeros_like(plots, float).expand_dims(alpha=list(_POWERS)),
        xr.DataTree.from_dict({"/": figure, "plot": plots}),
        aes={"color": ["alpha"]},
        backend="matplotlib",
        color=colours,
    )
    hidden = "credible_interval", "point_estimate", "title", "remove_axis"
    # ArviZ refuses visuals={"legend": False}, and its legend would cover the panels.
    collection.add_legend = lambda **_: None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "DataTree.ds is deprecated")  # ArviZ's use of xarray
        plot_psense_dist(
            tree,
            var_names=list(columns),
            alphas=_POWERS[::2],
            kind="kde",
            plot_collection=collection,
            visuals=dict.fromkeys(hidden, False),
            stats={"dist": {"bw": "scott"}},
        )
        measured = [psense(tree, list(columns), group=part) for part in _PARTS]
    for part, measures, column in zip(_PARTS, measured, axes.T, strict=True):
        for own, (name, label) in zip(column, labels.items(), strict=True):
            own.set(yticks=[], ylim=(0, None))
            own.set_title(f"{part}: sensitivity {float(measures[name]):.3f}", size="medium")
            canvas.finish(own, label, "density", legend=None)
    lines = [Line2D([], [], color=colour) for colour in colours]
    axes[0, 0].legend(lines, map(str, _POWERS), title="power", fontsize="small", frameon=False)
    return axes
