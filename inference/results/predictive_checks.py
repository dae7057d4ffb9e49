"""Predictive draws by unit, for ArviZ's checks of a prior and of a posterior."""

from typing import TYPE_CHECKING, Any

import numpy as np

from censura.inference.results.inference_data import MOST_NUMBERS, UNITS, by_draw, shown_time
from censura.inference.targets.lifetimes import LifetimeTarget
from censura.models.arrays import Seed, generator, whole_number
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.likelihood.draw_lifetimes import lifetimes
from censura.models.likelihood.pointwise import unit_rows
from censura.models.priors.draws import prior_points

if TYPE_CHECKING:
    import xarray as xr

# The name of the log-likelihood of all samples together, and of the coordinate that parts them.
JOINT, SOURCE = "joint", "source"


def group_of(idata: "xr.DataTree", name: str) -> "xr.Dataset":
    """Return a shallow copy of a group, which is empty if there is no such group."""
    import xarray as xr

    return idata[name].to_dataset().copy() if name in idata.children else xr.Dataset()


def add_prior_predictive(
    idata: "xr.DataTree", sample: Sample, target: LifetimeTarget, draws: int, seed: Seed
) -> "xr.DataTree":
    """Add the group ``prior_predictive``: each unit's uncensored lifetime under the prior."""
    count = whole_number("draws", draws, 1, max(MOST_NUMBERS // sample.n, 1))
    rng, model = generator(seed), target.model
    z = prior_points(target.prior, count, rng)
    units = np.asarray(group_of(idata, "constant_data").get("unit", np.arange(sample.n)))
    times = lifetimes(model, sample, unit_rows(sample)[0][units], z, rng)
    # ArviZ pairs it with the observed variable, which is ``life`` once PyMC has written that.
    name = "life" if "life" in group_of(idata, "observed_data").data_vars else "lifetime"
    idata["prior_predictive"] = by_draw({name: times[None]}, "unit", units)
    return idata


def _units_of_predictive(idata: "xr.DataTree") -> "xr.Dataset":
    """Make the group `UNITS` of a posterior's predictive draws. It is empty if they are gone."""
    known, predictive = group_of(idata, "constant_data"), group_of(idata, "posterior_predictive")
    if "lifetime" not in predictive or "upper" not in known:
        return type(known)()
    bounds = {f"lifetime_{end}": known[end] for end in ("lower", "upper")}
    return predictive[["lifetime"]].reset_coords(drop=True).assign_coords(bounds)


def drop_units(idata: "xr.DataTree") -> None:
    """Remove the group `UNITS` if `restore_units` can make it again, which keeps a file small."""
    if UNITS in idata.children and _units_of_predictive(idata).equals(group_of(idata, UNITS)):
        del idata[UNITS]


def restore_units(idata: "xr.DataTree") -> None:
    """Add the group `UNITS` if it is missing, and the other groups have its parts."""
    if UNITS not in idata.children and (units := _units_of_predictive(idata)):
        idata[UNITS] = units


def _with(group: "xr.Dataset", kept: set[Any], new: dict[str, "xr.DataArray"]) -> "xr.Dataset":
    """Put ``new`` variables beside those of a group that are ``kept``."""
    group = group.drop_vars([*(set(group.data_vars) - kept), *new, SOURCE], errors="ignore")
    used = {dim for name, v in group.variables.items() if name not in group.dims for dim in v.dims}
    # The labels of a dimension that nothing uses any more would cut or pad the new variables.
    return group.drop_dims(set(group.dims) - used).assign(new)


def censor_predictive(idata: "xr.DataTree") -> "xr.DataTree":
    """Censor the predictive draws as each unit was, for ArviZ's comparisons unit by unit.

    Predictive draws are uncensored lifetimes, which ``az.plot_ppc_censored`` needs. A survivor's
    LOO-PIT is then the least that it could be. Here, a draw that agrees with what was seen of the
    unit becomes the observed value. ArviZ breaks such ties at random, so under a true model
    ``az.loo_pit`` is uniform, and ``az.loo_metrics`` sees no error in outliving a survivor.
    Give ``az.plot_loo_pit`` the option ``method="prit_c"``, since its default misreads ties.

    Parameters
    ----------
    idata : DataTree
        A posterior's ``idata``, or that of your own model after `add_log_likelihood`.

    Returns
    -------
    DataTree
        A copy. Each lifetime variable has an entry for every unit, under the name that it has in
        the log-likelihood. Observed variables that lack terms or predictive draws are left out.
        The group ``units`` keeps the uncensored draws, for ``az.plot_ppc_censored``.
    """
    if not hasattr(idata, "children"):
        raise InputError(
            f"censor_predictive takes a posterior's idata, but was given a {type(idata).__name__}"
        )
    restore_units(result := idata.copy())
    if not (units := group_of(result, UNITS)):
        raise InputError(
            "this idata has no predictive draws by unit; call add_log_likelihood(idata, model) "
            f"first. Past {MOST_NUMBERS:,} draws × units, thin the draws before that"
        )
    predictive, observed, known, terms = (
        group_of(idata, name)
        for name in ("posterior_predictive", "observed_data", "constant_data", "log_likelihood")
    )
    censored, times, failed, parted = {}, {}, {}, {}
    for name in map(str, units.data_vars):
        drawn, lower, upper = (
            units[name + part].reset_coords(drop=True) for part in ("", "_lower", "_upper")
        )
        if SOURCE in terms.coords:
            parted[name] = drawn.copy(data=terms[JOINT].values[..., terms[SOURCE].values == name])
        # PyMC's draws serve if they are of these units, and no repeat of a scheme.
        given = predictive.data_vars.get(name)
        if given is not None and given.sizes == drawn.sizes and not drawn.attrs.get("ranked"):
            drawn = given.reset_coords(drop=True)
        times[name], failed[name] = lower.copy(data=shown_time(lower, upper)), 1 * (upper < np.inf)
        censored[name] = drawn.where((drawn <= lower) | (drawn > upper), times[name])
    paired = set(predictive.data_vars) & set(terms.data_vars)
    result["posterior_predictive"] = _with(predictive, paired, censored)
    result["observed_data"] = _with(observed, paired, times)
    result["constant_data"] = _with(known, set(known.data_vars), failed)
    if parted:
        result["log_likelihood"] = _with(terms, set(), parted)
    return result
