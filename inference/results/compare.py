"""Fit many models to one sample, rank them, and test the nested ones."""

from collections.abc import Iterable, Mapping
from itertools import filterfalse
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.inference.checks.distances import STATISTICS, distances
from censura.inference.classical.estimators.mle import maximum_likelihood
from censura.inference.classical.fits import Fits
from censura.inference.classical.likelihood_ratio import (
    RESAMPLES,
    LikelihoodRatio,
    likelihood_ratio_test,
    simulation_generator,
)
from censura.inference.classical.refits import check_resamples
from censura.inference.doubts import doubted_table, with_doubt
from censura.inference.needs import check_no_random_effects
from censura.inference.results.criteria import criteria
from censura.models.arrays import Seed, generator
from censura.models.catalogue import ModelLike, as_model, model_of
from censura.models.composed.nesting import causes_read, nesting
from censura.models.data.sample import Sample, as_sample
from censura.models.errors import CensuraError, InputError, shown
from censura.models.families.builtin import COMPARED_BY_DEFAULT
from censura.models.families.family import Family
from censura.models.likelihood.model import Model
from censura.models.progress import counted
from censura.models.spelling import choose, normal_name
from censura.models.wrappers.generators.products import NAMED

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ["parameters", "loglik", "aic", "delta_aic", "aicc", "bic", "ks"]
_LAST_COLUMNS = ["hqic", "cvm", "ad", "estimates", "errors"]
_LOO_COLUMNS = ["elpd_loo", "elpd_loo_se", "p_loo", "loo_status", "loo_note"]
_TEST_COLUMNS = ["against", "lr", "df", "p_value", "test_status", "test_note"]


def _covers(family: Family, sample: Sample) -> bool:
    try:
        family.check(sample)
    except InputError:
        return False
    return True


def means_all(given: object) -> bool:
    """Whether this is the word that stands for every built-in family."""
    return isinstance(given, str) and normal_name(given) == "all"


def _listed(families: Iterable[ModelLike] | ModelLike) -> list[ModelLike]:
    if isinstance(families, str) or not isinstance(families, Iterable):
        return [families]
    return list(families)


def _candidates(families: list[ModelLike] | None, sample: Sample) -> list[Model]:
    """Return the models to compare, each once. A set of families is cut to those that fit here."""
    if families is None:
        return [entry for entry in COMPARED_BY_DEFAULT if _covers(entry, sample)]
    chosen: dict[str, Model] = {}
    for given in filterfalse(means_all, families):
        entry = as_model(given)
        # A composed model's spelling makes a new object each time, which is no clash of names.
        respelt = isinstance(given, str) and not isinstance(entry, Family)
        if chosen.setdefault(entry.name, entry) is not entry and not respelt:
            raise InputError(f"two families are named {shown(entry.name)}; each needs its own name")
    if any(map(means_all, families)):
        # A user's family takes the place of a built-in one of the same name.
        for entry in NAMED:
            if _covers(entry, sample):
                chosen.setdefault(entry.name, entry)
    if not chosen:
        raise InputError("families is empty; name at least one, or leave it out to compare all")
    return list(chosen.values())


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, CensuraError) else f"{type(error).__name__}: {error}"


def _check_comparable(models: Iterable[Model], sample: Sample) -> None:
    """Refuse likelihoods of different data: of the times alone, and of their causes too."""
    read = [(model, causes_read(model, sample)) for model in models]
    read.sort(key=lambda pair: pair[1].sum())
    for model, causes in read[1:]:
        if not np.array_equal(causes, read[0][1]):
            raise InputError(
                f"{model.name} explains the causes of failures where {read[0][0].name} explains "
                "only their times, so their likelihoods are not comparable. Compare each kind by "
                "itself; competing(weibull, shared=shape) is a plain Weibull life whose cause "
                "does not depend on its time"
            )


def _criteria(fits: Fits, sample: Sample) -> dict[str, Any]:
    status, note = fits.statuses.at(0)
    if status == "undefined":
        return {"status": status, "note": note}
    loglik, model = float(fits.loglik[0]), fits.model
    # The distances of several populations are on another scale.
    found = distances(fits)[0] if isinstance(model, Family) else np.full(len(STATISTICS), np.nan)
    estimates = {name: fits.estimates(own) for name, own in model.quantities(None).items()}
    return {
        "loglik": loglik,
        **criteria(loglik, len(model.parameters), sample)._asdict(),
        **dict(zip(STATISTICS, found, strict=True)),
        "estimates": {name: float(own.value[0]) for name, own in estimates.items()},
        "errors": {name: float(own.error[0]) for name, own in estimates.items()},
        "status": status,
        "note": note,
    }


def _test(larger: Fits, fitted: Mapping[str, Fits], sample: Sample, seed: Seed) -> dict[str, Any]:
    """Test a model against the largest fitted one that it holds; of equals, the best fitting."""
    others = [fits for fits in fitted.values() if fits.statuses.defined[0]]
    for simpler in sorted(others, key=lambda fits: (-len(fits.model.names), -fits.loglik[0])):
        if (nested := nesting(simpler.model, larger.model, sample)) is not None:
            try:
                test = likelihood_ratio_test(simpler, larger, nested, simulation_generator(seed))
            except CensuraError as error:
                test = LikelihoodRatio(np.nan, nested.df, np.nan, "undefined", str(error))
            return dict(zip(_TEST_COLUMNS, (simpler.model.name, *test), strict=True))
    return {}


def _cross_validation(model: Model, sample: Sample, seed: Seed) -> dict[str, Any]:
    from censura.inference.results.loo import leave_one_out

    try:
        found = leave_one_out(model.for_sample(sample), sample, seed)
    except Exception as error:
        return {"loo_status": "undefined", "loo_note": _reason(error)}
    return dict(zip(_LOO_COLUMNS, found, strict=True))


def compare(
    sample: Sample,
    families: Iterable[ModelLike] | ModelLike | None = None,
    loo: bool = False,
    seed: Seed = None,
) -> "pd.DataFrame":
    """Fit models by maximum likelihood, rank them by AIC, and test the nested ones.

    Parameters
    ----------
    sample : Sample
    families : list of Family, model or str, optional
        ``"all"``, alone or in the list, stands for every built-in family whose support holds the
        sample. The default is the seventeen most common of them. With neither, nested models are
        also tested.
    loo : bool
        Also estimate each family's leave-one-unit-out predictive density, under its default prior.
    seed : int or Generator, optional
        The seed of the posterior draws behind ``loo``, and of a test that needs simulation.

    Returns
    -------
    DataFrame
        A row a family, best first, with the number of ``parameters``, ``loglik``, ``aic``,
        ``delta_aic``, ``aicc``, ``bic``, the distance ``ks``, ``status`` and ``note``. A family
        that cannot be fitted comes last, with NaN and the reason. ``loo`` adds ``elpd_loo``
        (higher is better), ``elpd_loo_se``, ``p_loo``, ``loo_status`` and ``loo_note``.

        Last come ``hqic``, the Cramér-von Mises and Anderson-Darling statistics ``cvm`` and ``ad``,
        and the ``estimates`` with their standard ``errors``, each a dict by parameter.

        If one listed model holds another, it is tested ``against`` the largest that it holds, as
        by `likelihood_ratio`: ``lr``, ``df``, ``p_value``, ``test_status`` and ``test_note``.

        It prints only the columns that a choice rests on; ``to_string()`` shows them all.
        ``to_latex(path, booktabs=False, label=None)`` writes tables for a paper.

    Raises
    ------
    InputError
        If only some of the models read the causes of failure.

    Examples
    --------
    >>> import censura as cs
    >>> table = cs.compare(cs.datasets.load("insulating-fluid"), ["frechet", "weibull"])
    >>> table.aic.round(2).to_dict()
    {'weibull': 140.77, 'frechet': 145.38}
    """
    import pandas as pd

    from censura.inference.results.comparison import Comparison
    from censura.inference.results.table import comparison_sections

    sample = as_sample(sample)
    generator(seed)  # a bad seed is the caller's error, not one family's
    rows: dict[str, dict[str, Any]] = {}
    listed = None if families is None else _listed(families)
    models, fitted = _candidates(listed, sample), {}
    for model in counted("models", models):
        row = rows[model.name] = {}
        row["parameters"] = len(model.parameters) or np.nan
        # A user's formula can fail in any way, and must not take the other rows with it.
        try:
            fits = maximum_likelihood(model.for_sample(sample), sample.batch)
            row |= {"parameters": len(fits.model.parameters), **_criteria(fits, sample)}
            fitted[model.name] = fits
        except Exception as error:
            row |= {"status": "undefined", "note": _reason(error)}
    _check_comparable((fits.model for fits in fitted.values()), sample)
    tested = listed is not None and not any(map(means_all, listed))
    for model in counted("tests and cross-validation", models) if tested or loo else ():
        if tested and model.name in fitted:
            rows[model.name] |= _test(fitted[model.name], fitted, sample, seed)
        if loo:
            rows[model.name] |= _cross_validation(model, sample, seed)
    columns = [*_COLUMNS, "status", "note", *(_LOO_COLUMNS if loo else ())]
    if any("against" in row for row in rows.values()):
        columns += _TEST_COLUMNS
    columns += _LAST_COLUMNS
    blank = dict.fromkeys(["against", "test_status", "test_note"], "")
    cells: list[dict[str, Any]] = [
        blank | {"estimates": {}, "errors": {}} | row for row in rows.values()
    ]
    table = pd.DataFrame(cells, pd.Index(list(rows), name="family"), columns)
    table = doubted_table(table, sample.doubt)
    table = table.assign(delta_aic=table.aic - table.aic.min()).sort_values("aic", kind="stable")
    return Comparison.of(table, comparison_sections)


def likelihood_ratio(
    sample: Sample,
    families: Iterable[ModelLike],
    method: str = "chi-square",
    *,
    resamples: int = RESAMPLES,
    seed: Seed = None,
) -> LikelihoodRatio:
    """Test a model against a larger one of which it is a special case.

    Parameters
    ----------
    sample : Sample
    families : list of two models or spellings
        In either order.
    method : {"chi-square", "bootstrap"}
        ``chi-square`` is the large-sample law, mixed where the simpler model lies on a boundary.
        Where that law does not hold, as for most tests of a threshold, the test is simulated too.
    resamples : int
        How many tests to simulate, where the p-value is simulated.
    seed : int or Generator, optional
        Fixes the random numbers, so that the result can be repeated.

    Returns
    -------
    LikelihoodRatio

    Raises
    ------
    InputError
        If neither model is known to hold the other.

    Examples
    --------
    >>> import censura as cs
    >>> test = cs.likelihood_ratio("bladder-cancer", ["exponential", "weibull"])
    >>> round(test.statistic, 3), test.df
    (0.51, 1)
    """
    simulate = choose("method", method, {"chi-square": False, "bootstrap": True})
    resamples, rng = check_resamples(resamples), simulation_generator(seed)
    sample = as_sample(sample)
    if len(models := _candidates(_listed(families), sample)) != 2:
        raise InputError(f"a likelihood-ratio test takes two different models, not {len(models)}")
    simpler, larger = sorted((model_of(sample, m)[1] for m in models), key=lambda m: len(m.names))
    for model in (simpler, larger):
        check_no_random_effects(model, "a likelihood-ratio test")
    _check_comparable((simpler, larger), sample)
    if (nested := nesting(simpler, larger, sample)) is None:
        counts = [[len(own.labels) for own in model.mixtures] for model in (simpler, larger)]
        if counts[0] != counts[1]:
            raise InputError(
                "no chi-square law tests the number of a mixture's components; rank "
                f"{simpler.name} and {larger.name} by BIC with compare"
            )
        raise InputError(
            f"{simpler.name} is not nested in {larger.name}, so the likelihood ratio has no known "
            "law; rank them by AIC with compare"
        )
    fits = (maximum_likelihood(model, sample.batch) for model in (simpler, larger))
    test = likelihood_ratio_test(next(fits), next(fits), nested, rng, simulate, resamples)
    status, note = with_doubt(test.status, test.note, sample.doubt)
    return test._replace(status=status, note=note)
