"""Plots of posterior draws. ArviZ draws the trace, rank and pair plots, on the axes given."""

import re
import warnings
from itertools import cycle, islice
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from censura.inference.bayes.mcmc.chains import array_stats
from censura.inference.checks.psrf import MAX_MPSRF, MAX_PSRF, psrf_sequence
from censura.inference.results.posterior import Posterior
from censura.models.arrays import Array
from censura.models.errors import InputError
from censura.plots.drawing import canvas
from censura.plots.drawing.canvas import BLUE, COLOURS, GREY, ORANGE, Panels, literal

if TYPE_CHECKING:
    import xarray as xr

# With fewer draws a chain, the rank test would pass chains that are stuck; more take it too long.
_RANKED = (100, 1000)
_LINE_LENGTH = 21


def _draws(posterior: Posterior, quantity: Any) -> dict[str, Array]:
    canvas.expect(posterior, Posterior)
    wanted = posterior.estimands.quantities(quantity)
    return {label: np.clip(posterior.draws(item), -1e250, 1e250) for label, item in wanted.items()}


def _tree(posterior: Posterior, draws: list[Array]) -> "xr.DataTree":
    """Give ArviZ the draws under neutral names, since it reads ``~`` and ``/`` in a name."""
    from arviz_base import from_dict

    groups = {"posterior": {f"v{index}": values for index, values in enumerate(draws)}}
    # Not from idata, which would first compute every unit's likelihood at every draw.
    if "diverging" in (statistics := posterior._draws[1]):
        groups["sample_stats"] = {"diverging": statistics["diverging"]}
    return from_dict(groups)


def _collection(tree: "xr.DataTree", axes: Array) -> Any:
    """Return a collection that has a variable on each of the axes, and a colour for each chain."""
    import xarray as xr
    from arviz_plots import PlotCollection

    data = tree["posterior"].to_dataset()
    plots = {name: np.array(ax, dtype=object) for name, ax in zip(data, axes, strict=True)}
    figure = xr.Dataset({"figure": np.array(axes[0].figure, dtype=object)})
    return PlotCollection(
        data,
        xr.DataTree.from_dict({"/": figure, "plot": xr.Dataset(plots)}),
        aes={"color": ["chain"], "overlay": ["chain"]},
        backend="matplotlib",
        color=list(islice(cycle(COLOURS), data.sizes["chain"])),
    )


def _long_tailed(values: Array) -> bool:
    return canvas.lopsided(values.min(), float(np.median(values)), values.max())


def _several_chains(draws: dict[str, Array], plot: str) -> None:
    if any(len(values) < 2 for values in draws.values()):
        raise InputError(f"{plot} compares chains, but there is only 1; use nuts with chains=4")


def trace(posterior: Posterior, quantity: Any = None, *, ax: Panels | None = None) -> Panels:
    """Draw each chain's path, with a tick at each divergence.

    Parameters
    ----------
    posterior : Posterior
        The posterior to draw.
    quantity : str, callable, list or dict, optional
        By default, each parameter.
    ax : Axes or array of Axes, optional
        The axes to draw on, one for each panel. By default, a new figure is made.

    Returns
    -------
    Axes for one quantity, else an array of Axes

    Examples
    --------
    >>> import censura as cs
    >>> post = cs.posterior(cs.datasets.load("insulating-fluid"), "frechet", seed=1)
    >>> len(cs.plots.trace(post))
    2
    """
    from arviz_plots import plot_trace

    draws = _draws(posterior, quantity)
    axes, tree = canvas.panels(ax, len(draws)), _tree(posterior, list(draws.values()))
    visuals = {"trace": {"width": 0.5, "alpha": 0.7}, "title": False, "xlabel": False}
    plot_trace(tree, plot_collection=_collection(tree, axes), visuals=visuals)
    for own, (label, values) in zip(axes, draws.items(), strict=True):
        if _long_tailed(values):
            canvas.log_scale(own.yaxis)
        own.margins(x=0)
        canvas.finish(own, "draw", literal(label), legend=None)
    return canvas.as_asked(axes, quantity)


@np.errstate(invalid="ignore", divide="ignore")  # a constant has no effective sample size
def _stride(series: Array) -> int:
    """Return the step between nearly independent draws, given (quantity, chain, draw)."""
    length = series.shape[-1]
    lag = np.nan_to_num(series[0].size / array_stats().ess(series, method="bulk").min(), nan=1)
    return int(max(min(np.ceil(lag), length // _RANKED[0]), np.ceil(length / _RANKED[1])))


def rank(posterior: Posterior, quantity: Any = None, *, ax: Panels | None = None) -> Panels:
    """Draw how far each chain's ranks depart from uniform, with ArviZ's test that chains agree.

    The chains are thinned towards independence first, though not below 100 draws. Where the test
    fails, the points that are to blame are marked.

    Parameters
    ----------
    posterior : Posterior
        The posterior to draw.
    quantity : str, callable, list or dict, optional
        By default, each parameter.
    ax : Axes or array of Axes, optional
        The axes to draw on, one for each panel. By default, a new figure is made.

    Returns
    -------
    Axes for one quantity, else an array of Axes

    Examples
    --------
    >>> import censura as cs
    >>> post = cs.posterior(cs.datasets.load("insulating-fluid"), "frechet", seed=1)
    >>> ax = cs.plots.rank(post, "alpha")
    """
    from arviz_plots import plot_rank

    draws = _draws(posterior, quantity)
    _several_chains(draws, "a rank plot")
    axes, tree = canvas.panels(ax, len(draws)), _tree(posterior, list(draws.values()))
    tree = tree.isel(draw=slice(None, None, _stride(np.array(list(draws.values())))))
    visuals = {"ecdf_lines": {"width": 1.1}, "title": False, "xlabel": False, "remove_axis": False}
    with warnings.catch_warnings():
        # ArviZ calls a method that xarray has renamed, which a user can do nothing about.
        warnings.filterwarnings("ignore", "Dataset.to_array is deprecated", FutureWarning)
        plot_rank(tree, plot_collection=_collection(tree, axes), visuals=visuals)
    for own, label in zip(axes, draws, strict=True):
        canvas.finish(own, f"fractional rank of {literal(label)}", "ECDF − uniform", legend=None)
    return canvas.as_asked(axes, quantity)


def _folded(label: str) -> str:
    """Break a label into lines that fit a small panel, before its brackets where it has any."""
    lines = [""]
    for part in re.split(r"(?=[\[( ])", label):
        lines += [""] * (bool(lines[-1]) and len(lines[-1] + part) > _LINE_LENGTH)
        lines[-1] += part
    return "\n".join(lines)


def pair(posterior: Posterior, quantity: Any = None, *, ax: Panels | None = None) -> Array:
    """Draw the draws of each two quantities against each other, with divergences in orange.

    The diagonal holds the densities. A long-tailed quantity is drawn as its log to base 10.

    Parameters
    ----------
    posterior : Posterior
        The posterior to draw.
    quantity : list or dict, optional
        By default, the parameters.
    ax : square array of Axes, optional
        The axes to draw on, one for each panel. By default, a new figure is made.

    Returns
    -------
    square array of Axes

    Examples
    --------
    >>> import censura as cs
    >>> post = cs.posterior(cs.datasets.load("insulating-fluid"), "frechet", method="quadrature")
    >>> cs.plots.pair(post).shape
    (2, 2)
    """
    from arviz_plots import PlotMatrix, plot_pair

    labels, columns = [], []
    for label, values in _draws(posterior, quantity).items():
        labels.append(f"log₁₀ {literal(label)}" if _long_tailed(values) else literal(label))
        columns.append(np.log10(values) if _long_tailed(values) else values)
    size, tree, labels = len(labels), _tree(posterior, columns), list(map(_folded, labels))
    axes = canvas.panels(ax, size, size, (2.4, 2.2)).reshape(size, size)
    # A matrix always makes a grid of its own, so it makes one of placeholders.
    data = tree["posterior"].to_dataset()
    matrix = PlotMatrix(data, ["__variable__"], aes={"overlay": ["chain"]}, backend="none")
    matrix.backend, matrix.viz["plot"].values[...] = "matplotlib", axes
    visuals = {
        "scatter": {"color": BLUE, "size": 5, "alpha": 0.25, "rasterized": True},
        "divergence": {"color": ORANGE, "size": 12, "alpha": 0.9, "width": 0},
        "dist": {"color": BLUE},
        "xlabel": False,
        "ylabel": False,
    }
    stats = {"dist": {"bw": "scott"}}
    plot_pair(tree, plot_matrix=matrix, marginal_kind="kde", visuals=visuals, stats=stats)
    for row, column in zip(*np.tril_indices(size), strict=True):
        own, bottom, left = axes[row, column], row == size - 1, column == 0 < row
        canvas.finish(own, labels[column] * int(bottom), labels[row] * int(left), legend=None)
        own.set_xlim(axes[-1, column].get_xlim())
        own.locator_params(nbins=3)
        own.tick_params(labelbottom=bottom, labelleft=left)
        if row == column:
            own.set(yticks=[], ylim=(0, None))
            own.spines["left"].set_visible(False)
    return axes


def psrf(posterior: Posterior, *, ax: Axes | None = None) -> Axes:
    """Draw each parameter's PSRF and the MPSRF as the chains grow, with their usual limits.

    Parameters
    ----------
    posterior : Posterior
        The posterior to draw.
    ax : Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import censura as cs
    >>> post = cs.posterior(cs.datasets.load("insulating-fluid"), "frechet", seed=1)
    >>> ax = cs.plots.psrf(post)
    """
    draws = _draws(posterior, None)
    _several_chains(draws, "the PSRF")
    table, ax = psrf_sequence(np.stack(list(draws.values()), axis=-1)), canvas.panel(ax)
    for index, (label, colour) in enumerate(zip(draws, cycle(COLOURS))):
        name = f"PSRF {literal(label)}" if len(draws) <= len(COLOURS) else "PSRF" * (index == 0)
        colour = colour if len(draws) <= len(COLOURS) else BLUE
        ax.plot(table.index, table[index], color=colour, lw=1.4, label=name)
    limits = {"PSRF": MAX_PSRF}
    if len(draws) > 1:
        ax.plot(table.index, table["mpsrf"], color=canvas.ink(), lw=1.4, ls="--", label="MPSRF")
        limits["MPSRF"] = MAX_MPSRF
    for name, limit in limits.items():
        ax.axhline(limit, color=GREY, ls=":", lw=1)
        place, end = ax.get_yaxis_transform(), 1 if name == "PSRF" else 0.75
        ax.text(end, limit, f"{name} limit", transform=place, ha="right", va="bottom", size="small")
    values = table.to_numpy()
    if np.max(values, where=np.isfinite(values), initial=1) > 5:
        canvas.log_scale(ax.yaxis)
    ax.set_xlim(0, table.index[-1])
    ax.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    ax.margins(y=0.1)
    canvas.legend_above(ax, 4 if len(draws) < 3 else 2)
    return canvas.finish(ax, "draws in each chain", "scale reduction factor", legend=None)
