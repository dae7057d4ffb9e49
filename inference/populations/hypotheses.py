"""A fit at each level, and the likelihood-ratio tests of what a model assumes of the levels.

Each test compares two of the models that `variants` makes from the fitted model's own laws:

    test                      the simpler model                  the larger one
    common shape              levels differ in scale alone       a fit at each level
    common shape of causes    causes differ in scale alone       a fit at each level
    life-stress law           the fitted model                   its formulas free at each level
    no effect                 one law for all units              the fitted model

References
----------
Nelson (1990). Accelerated Testing: Statistical Models, Test Plans, and Data Analyses, chapter 9.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from censura.inference.classical.estimators.mle import maximum_likelihood
from censura.inference.classical.fits import Fits
from censura.inference.classical.likelihood_ratio import (
    SIGNIFICANT,
    is_irregular,
    is_worth_simulating,
    likelihood_ratio_test,
)
from censura.inference.populations import variants
from censura.inference.populations.levels import Level, groups_of, risk_layout
from censura.models.composed.nesting import nesting
from censura.models.composed.risk_layout import MAX_PARAMETERS
from censura.models.data.sample import Sample
from censura.models.errors import CensuraError
from censura.models.likelihood.model import Model

COMMON_SHAPE, LAW, NO_EFFECT = "common shape", "life-stress law", "no effect"
CAUSES_ALIKE = "common shape of causes"
_RESAMPLES = 499
# Below this p, a simulation would not change the verdict.
_PLAINLY_SMALL = 1e-5
_COLUMNS = ["test", "statistic", "df", "p_value", "simulated", "assumed", "status", "note"]


class _NestedPair(NamedTuple):
    """The two models of a test, its data, and the levels that are left out for lack of a fit."""

    name: str
    simpler: Model
    larger: Model
    sample: Sample
    left_out: Sequence[Level] = ()


def own_fit(level: Level) -> Fits | None:
    """Fit a level's laws to its units alone; None if none of them failed."""
    model = variants.variant(level.label, [level.risks], variants.apart)
    return maximum_likelihood(model, level.sample.batch) if level.sample.m else None


def level_table(levels: Sequence[Level], own: Sequence[Fits | None]) -> pd.DataFrame:
    """Tabulate each level's counts and its own fit."""
    rows = []
    for level, fits in zip(levels, own, strict=True):
        row: dict[str, Any] = {"units": level.sample.n, "failures": level.sample.m}
        status, note = "undefined", "no unit failed, so this level has no fit of its own"
        if fits is not None:
            status, note = fits.statuses.at(0)
        if fits is not None and status != "undefined":
            row |= zip(fits.model.names, fits.model.constrain(fits.z[0]).tolist(), strict=True)
            row["loglik"] = float(fits.loglik[0])
        rows.append(row | {"status": status, "note": note})
    table = pd.DataFrame(rows, pd.Index([level.label for level in levels], name="level"))
    last = ["loglik", "status", "note"]
    return table.reindex(columns=[*(name for name in table if name not in last), *last])


def _nested_pairs(
    model: Model, sample: Sample, levels: Sequence[Level], own: Sequence[Fits | None]
) -> Iterator[_NestedPair]:
    """Yield the pairs of models to compare, given each level's ``own`` fit."""
    if sum(len(risk.arguments) for level in levels for risk in level.risks) > MAX_PARAMETERS:
        levels, own = [], []
    fitted = [fits is not None and bool(fits.statuses.defined[0]) for fits in own]
    if usable := [level for level, found in zip(levels, fitted, strict=True) if found]:
        laws, others = [level.risks for level in usable], [v for v in levels if v not in usable]
        apart = variants.variant("the separate fits", laws, variants.apart)
        data = variants.numbered(usable)
        for name, rule in (
            (COMMON_SHAPE, variants.common_shape),
            (CAUSES_ALIKE, variants.shape_across_causes),
        ):
            simpler = variants.variant(f"a {name}", laws, rule)
            if any(simpler.shifts) or (name == COMMON_SHAPE and risk_layout(model).designs):
                yield _NestedPair(name, simpler, apart, data, others)
    if levels and risk_layout(model).designs:
        laws = [level.risks for level in levels]
        free = variants.variant("the fit with a free scale", laws, variants.as_in_model)
        yield _NestedPair(LAW, model, free, variants.numbered(levels))
    risks = [variants.without_steps(risk) for risk in groups_of(model, sample)[0].risks]
    pooled = variants.variant("the pooled fit", [risks], variants.as_in_model)
    yield _NestedPair(NO_EFFECT, pooled, model, sample)


def _is_assumed(model: Model, name: str) -> bool:
    """Whether the model itself rests on a test's hypothesis."""
    shapes = [
        (risk.cause, each.parameter.name, each.argument)
        for risk in risk_layout(model).structure.risks
        for each in variants.law_parameters(risk)
        if not each.is_scale
    ]
    if name == COMMON_SHAPE:
        plain = all(isinstance(argument, str) for *_, argument in shapes)
        return plain and len(set(shapes)) == len({shape[:2] for shape in shapes})
    if name == CAUSES_ALIKE:
        used = {(cause, getattr(argument, "names", argument)) for cause, _, argument in shapes}
        return len(used) > len({argument for _, argument in used})
    return name == LAW


def _test(model: Model, pair: _NestedPair, rng: np.random.Generator) -> tuple[Any, ...] | None:
    """Return a row of the table of tests, or None if the two models are not nested."""
    if (nested := nesting(pair.simpler, pair.larger, pair.sample)) is None:
        return None
    simpler, larger = (maximum_likelihood(m, pair.sample.batch) for m in pair[1:3])
    test = verdict = likelihood_ratio_test(simpler, larger, nested, rng, resamples=_RESAMPLES)
    simulated = np.nan
    plain = test.p_value <= _PLAINLY_SMALL and (
        test.status == "ok" or not larger.statuses.defined[0]
    )
    if is_worth_simulating(larger, nested.df) and not (
        plain or np.isnan(test.p_value) or is_irregular(simpler, larger, nested)
    ):
        verdict = likelihood_ratio_test(simpler, larger, nested, rng, True, _RESAMPLES)
        simulated = verdict.p_value
        if test.p_value < SIGNIFICANT <= simulated:
            note = f"{verdict.note}; the chi-square p, {test.p_value:.2g}, is too small here"
            test = verdict = verdict._replace(note=note)
    elif plain and test.status == "ok" and not nested.boundary:
        verdict = test._replace(note="")
    notes = [verdict.note]
    if pair.left_out:
        names = " and ".join(level.label for level in pair.left_out)
        notes.append(f"it leaves out {names}, for lack of a fit")
    assumed = _is_assumed(model, pair.name)
    return *test[:3], simulated, assumed, verdict.status, "; ".join(filter(None, notes))


def tests(
    model: Model,
    sample: Sample,
    levels: Sequence[Level],
    own: Sequence[Fits | None],
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Run each test that has a meaning for this model and these levels."""
    rows = []
    for pair in _nested_pairs(model, sample, levels, own):
        try:
            found = _test(model, pair, rng)
        except CensuraError as error:
            found = (*[np.nan] * 4, False, "undefined", str(error))
        if found is not None:
            rows.append((pair.name, *found))
    return pd.DataFrame(rows, columns=_COLUMNS).set_index("test")
