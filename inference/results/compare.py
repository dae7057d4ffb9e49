"""Fit many families to one sample, and rank them."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from censura.inference.checks.distances import distances
from censura.inference.classical.estimators.mle import maximum_likelihood
from censura.inference.doubts import doubted_table
from censura.inference.results.criteria import criteria
from censura.models.arrays import Seed, generator
from censura.models.data.sample import Sample, as_sample
from censura.models.errors import CensuraError, InputError, shown
from censura.models.families.builtin import families as built_in_names
from censura.models.families.builtin import family as as_family
from censura.models.families.family import Family

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ["parameters", "loglik", "aic", "delta_aic", "aicc", "bic", "ks"]
_LOO_COLUMNS = ["elpd_loo", "elpd_loo_se", "p_loo", "loo_status", "loo_note"]


def _covers(family: Family, sample: Sample) -> bool:
    try:
        family.check(sample)
    except InputError:
        return False
    return True


def _candidates(
    families: Iterable[Family | str] | Family | str | None, sample: Sample
) -> list[Family]:
    if families is None:
        return [entry for entry in map(as_family, built_in_names()) if _covers(entry, sample)]
    if isinstance(families, str) or not isinstance(families, Iterable):
        families = [families]
    chosen: dict[str, Family] = {}
    for entry in map(as_family, families):
        if chosen.setdefault(entry.name, entry) is not entry:
            raise InputError(f"two families are named {shown(entry.name)}; each needs its own name")
    if not chosen:
        raise InputError("families is empty; name at least one, or leave it out to compare all")
    return list(chosen.values())


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, CensuraError) else f"{type(error).__name__}: {error}"


def _criteria(family: Family, sample: Sample) -> dict[str, Any]:
    family.check(sample)
    fits = maximum_likelihood(family, sample.batch)
    status, note = fits.statuses.at(0)
    if status == "undefined":
        return {"status": status, "note": note}
    loglik = float(fits.loglik[0])
    return {
        "loglik": loglik,
        **criteria(loglik, len(family.parameters), sample)._asdict(),
        "ks": distances(fits)[0, 0],
        "status": status,
        "note": note,
    }


def compare(
    sample: Sample,
    families: Iterable[Family | str] | Family | str | None = None,
    loo: bool = False,
    seed: Seed = None,
) -> "pd.DataFrame":
    """Fit families by maximum likelihood, and rank them by AIC.

    Parameters
    ----------
    sample : Sample
    families : list of Family or str, optional
        By default, every built-in family whose support holds the sample.
    loo : bool
        Also estimate each family's leave-one-unit-out predictive density, under its default prior.
    seed : int or Generator, optional
        The seed of the posterior draws behind ``loo``.

    Returns
    -------
    DataFrame
        A row a family, best first, with the number of ``parameters``, ``loglik``, ``aic``,
        ``delta_aic``, ``aicc``, ``bic``, the distance ``ks``, ``status`` and ``note``. A family
        that cannot be fitted comes last, with NaN and the reason. ``loo`` adds ``elpd_loo``
        (higher is better), ``elpd_loo_se``, ``p_loo``, ``loo_status`` and ``loo_note``.

    Examples
    --------
    >>> import censura as cs
    >>> table = cs.compare(cs.datasets.load("insulating-fluid"), ["frechet", "weibull"])
    >>> table.aic.round(2).to_dict()
    {'weibull': 140.77, 'frechet': 145.38}
    """
    import pandas as pd

    sample = as_sample(sample)
    generator(seed)  # a bad seed is the caller's error, not one family's
    rows = {}
    for family in _candidates(families, sample):
        row: dict[str, Any] = {"parameters": len(family.parameters)}
        # A user's formula can fail in any way, and must not take the other rows with it.
        try:
            row |= _criteria(family, sample)
        except Exception as error:
            row |= {"status": "undefined", "note": _reason(error)}
        if loo:
            from censura.inference.results.loo import leave_one_out

            try:
                row |= zip(_LOO_COLUMNS, leave_one_out(family, sample, seed), strict=True)
            except Exception as error:
                row |= {"loo_status": "undefined", "loo_note": _reason(error)}
        rows[family.name] = row
    columns = [*_COLUMNS, "status", "note", *(_LOO_COLUMNS if loo else ())]
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="family"), columns)
    table = doubted_table(table, sample.doubt)
    return table.assign(delta_aic=table.aic - table.aic.min()).sort_values("aic", kind="stable")
