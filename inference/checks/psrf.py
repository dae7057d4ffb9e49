"""Potential scale reduction factors, which say whether Markov chains agree.

For M chains of N draws, let W be the mean of the covariances within the chains, and B/N the
covariance of their means. A factor is

    √((N - 1)/N + (M + 1)/M × λ).

For one parameter's PSRF, λ is the ratio of its entries in B/N and in W. For the multivariate MPSRF,
λ is the largest eigenvalue of W⁻¹B/N. Unlike ArviZ's R-hat, these neither split the chains nor rank
the draws, and they have no correction for degrees of freedom.

References
----------
Gelman and Rubin (1992). Inference from iterative simulation using multiple sequences. Statistical
    Science 7.
Brooks and Gelman (1998). General methods for monitoring convergence of iterative simulations.
    Journal of Computational and Graphical Statistics 7.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.models.arrays import Array, whole_number
from censura.models.errors import InputError, unknown

if TYPE_CHECKING:
    import pandas as pd

MAX_PSRF = 1.1
MAX_MPSRF = 1.2


def _labelled(draws: Any, var_names: Sequence[str] | str | None) -> tuple[Array, list[Any]]:
    """Flatten the variables of an ArviZ result into columns."""
    if "posterior" in getattr(draws, "children", ()):
        draws = draws["posterior"]
    if not draws.data_vars:
        raise InputError("the ArviZ result has no posterior group")
    wanted = [var_names] if isinstance(var_names, str) else var_names or list(draws.data_vars)
    columns, labels = [], []
    for name in wanted:
        if name not in draws.data_vars:
            raise unknown("variable", name, map(str, draws.data_vars))
        variable = draws[name].transpose("chain", "draw", ...)
        for index in np.ndindex(variable.shape[2:]):
            place = [
                str(variable[d].values[i]) for d, i in zip(variable.dims[2:], index, strict=True)
            ]
            labels.append(f"{name}[{', '.join(place)}]" if index else name)
            columns.append(variable.values[(..., *index)])
    return np.stack(columns, axis=-1).astype(float), labels


def _chains(draws: Any, var_names: Sequence[str] | str | None) -> tuple[Array, list[Any]]:
    """Return any kind of draws as an array (chain, draw, parameter), and the parameters' labels."""
    draws = getattr(draws, "idata", draws)
    if hasattr(draws, "data_vars"):
        values, labels = _labelled(draws, var_names)
    else:
        try:
            values = np.asarray(draws, dtype=float)
        except (TypeError, ValueError):
            raise InputError("the draws must be an ArviZ result or an array of numbers") from None
        values = values[..., None] if values.ndim == 2 else values
        labels = list(range(values.shape[-1])) if values.ndim else []
    if values.ndim != 3 or min(values.shape[:2]) < 2 or not labels:
        raise InputError(
            f"the draws have shape {values.shape}; they must be (chain, draw, parameter), "
            "with at least 2 chains of 2 draws"
        )
    if not np.isfinite(values).all():
        raise InputError("the draws hold NaN or infinite values; all must be finite")
    return values, labels


@np.errstate(divide="ignore", invalid="ignore")  # a constant has NaN, and stuck chains have inf
def _factors(values: Array) -> tuple[Array, float]:
    """Return the PSRF of each parameter and the MPSRF."""
    chains, draws, size = values.shape
    means = values.mean(axis=1)
    deviations = (values - means[:, None]).reshape(-1, size)
    offsets = means - means.mean(axis=0)
    within = deviations.T @ deviations / (chains * (draws - 1))
    between = offsets.T @ offsets / (chains - 1)
    ratios = np.diag(between) / np.diag(within)
    moving = np.diag(within) > 0
    largest = np.inf if np.isinf(ratios).any() else np.nan
    if moving.any() and largest != np.inf:
        # Whiten by W, leaving out the directions that are functions of the other variables.
        scale, block = np.sqrt(np.diag(within)[moving]), np.ix_(moving, moving)
        variances, axes = np.linalg.eigh(within[block] / np.outer(scale, scale))
        kept = variances > 1e-12
        whiten = axes[:, kept] / np.sqrt(variances[kept]) / scale[:, None]
        largest = np.linalg.eigvalsh(whiten.T @ between[block] @ whiten)[-1]
    factors = np.sqrt((draws - 1) / draws + (chains + 1) / chains * np.append(ratios, largest))
    return factors[:-1], float(factors[-1])


def psrf(draws: Any, var_names: Sequence[str] | str | None = None) -> "pd.Series":
    """Compute the potential scale reduction factor of each parameter.

    Parameters
    ----------
    draws : Posterior, DataTree, Dataset or array of shape (chain, draw, parameter)
        The chains to compare.
    var_names : str or list of str, optional
        The variables of an ArviZ result to use. By default, all.

    Returns
    -------
    Series
        One value a parameter. Values near 1 mean that the chains agree.
    """
    import pandas as pd

    values, labels = _chains(draws, var_names)
    return pd.Series(_factors(values)[0], index=labels, name="psrf")


def mpsrf(draws: Any, var_names: Sequence[str] | str | None = None) -> float:
    """Compute the multivariate potential scale reduction factor.

    It is √((N-1)/N + (M+1)/M × λ) for M chains of N draws, where λ is the largest eigenvalue of
    W⁻¹B/N, and it bounds the PSRF of every linear combination of the parameters.

    Parameters
    ----------
    draws : Posterior, DataTree, Dataset or array of shape (chain, draw, parameter)
        The chains to compare.
    var_names : str or list of str, optional
        The variables of an ArviZ result to use. By default, all.

    Returns
    -------
    float

    Examples
    --------
    >>> round(mpsrf(np.random.default_rng(1).normal(size=(4, 1000, 3))), 2)
    1.0
    """
    return _factors(_chains(draws, var_names)[0])[1]


def psrf_sequence(
    draws: Any, var_names: Sequence[str] | str | None = None, points: int = 50
) -> "pd.DataFrame":
    """Follow the PSRF and the MPSRF as the chains grow.

    Parameters
    ----------
    draws : Posterior, DataTree, Dataset or array of shape (chain, draw, parameter)
        The chains to compare.
    var_names : str or list of str, optional
        The variables of an ArviZ result to use. By default, all.
    points : int
        How many lengths to evaluate. Each uses all draws so far, so the last is the final value.

    Returns
    -------
    DataFrame
        Indexed by the number of draws, with a column for each parameter's PSRF and one ``mpsrf``.
    """
    import pandas as pd

    values, labels = _chains(draws, var_names)
    steps = np.linspace(0, values.shape[1], whole_number("points", points) + 1)[1:]
    lengths = np.unique(np.maximum(np.round(steps).astype(int), 2))
    rows = [np.append(*_factors(values[:, :length])) for length in lengths]
    return pd.DataFrame(rows, pd.Index(lengths, name="draws"), [*labels, "mpsrf"])
