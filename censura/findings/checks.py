"""The verdicts of the checks: on the fit, on a model's assumptions, and on the chains."""

from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from censura.analysis_record import AnalysisRecord
from censura.findings.leading import leading_fit
from censura.findings.phrases import Remark, listed
from censura.inference.bayes.mcmc.chains import MAX_DIVERGENT, MAX_RHAT, MIN_ESS, Chains
from censura.inference.checks.psrf import MAX_MPSRF, MAX_PSRF
from censura.inference.classical.likelihood_ratio import SIGNIFICANT
from censura.inference.populations.hypotheses import CAUSES_ALIKE, COMMON_SHAPE, LAW, NO_EFFECT
from censura.inference.results.posterior import Posterior
from censura.models.resampling.repeats import rows_of_a_repeat

_RESAMPLES, MOST_TESTED_ROWS = 199, 2000
# What each test says where it does not reject its hypothesis, and where it does.
_VERDICTS = {
    COMMON_SHAPE: (
        "The data do not contradict a common shape",
        "The shape differs between the levels",
    ),
    CAUSES_ALIKE: (
        "The data do not contradict one shape for all causes",
        "The shape differs between the causes",
    ),
    LAW: ("The data do not contradict the life-stress law", "The life-stress law fits poorly"),
    NO_EFFECT: (
        "The data do not show that the life differs between the conditions",
        "The life differs between the conditions",
    ),
}


def remembered[Result](compute: Callable[[Any], Result]) -> Callable[[Any], Result]:
    """Keep a slow result while its argument lives, for the printed tables and the report alike."""
    kept: WeakKeyDictionary[Any, Result] = WeakKeyDictionary()

    @wraps(compute)
    def once(source: Any) -> Result:
        if source not in kept:
            kept[source] = compute(source)
        return kept[source]

    return once


@remembered
def goodness_of_fit(analysis: AnalysisRecord) -> pd.DataFrame | None:
    """Test the fit, unless there is none or refitting it would take long."""
    fit, rows = leading_fit(analysis), rows_of_a_repeat(analysis.sample.batch)
    if fit is None or analysis.sample.m <= len(fit.params) or rows > MOST_TESTED_ROWS:
        return None
    return fit.goodness_of_fit(resamples=_RESAMPLES, seed=analysis.seed)


def verdicts(analysis: AnalysisRecord) -> Iterator[tuple[Remark, bool]]:
    """Yield each test's verdict, and whether it rejects something that the answers assume."""
    tests = goodness_of_fit(analysis)
    if tests is not None and tests.loc["ad", "status"] == "ok":
        p_value, parts = tests.loc["ad", "p_value"], analysis.breakdown is not None
        name = "model" if parts else f"{analysis.family.name} family"
        poor, detail = p_value < SIGNIFICANT, f"Anderson-Darling test, p = {p_value:.2g}."
        lead = f"The {'residuals' if parts else 'data'} do not contradict the {{}}."
        lead = "The {} fits these data poorly." if poor else lead
        yield Remark(lead.format(name), detail), poor
    for test in () if analysis.breakdown is None else analysis.breakdown.tests.itertuples():
        if test.status != "undefined":
            simulated = not np.isnan(test.simulated)
            p_value = float(test.simulated if simulated else test.p_value)
            lead = _VERDICTS[test.Index][p_value < SIGNIFICANT]
            lead += "." if test.status == "ok" else " (unreliable)."
            detail = f"Likelihood-ratio test, p = {p_value:.2g}{' by simulation' * simulated}."
            yield Remark(lead, detail), p_value < SIGNIFICANT and test.assumed


def convergence(posterior: Posterior) -> Remark:
    """Say whether a posterior's chains converged, and by which limits."""
    assert isinstance(posterior._method, Chains)
    table, (z, statistics) = posterior.diagnostics(), posterior._draws
    (chains, draws), worst = z.shape[:2], table.max(skipna=False)
    ess, share = table["ess_bulk"].min(skipna=False), worst["divergences"] / (chains * draws)
    checks = [("bulk ESS", ess >= MIN_ESS, f"{np.floor(ess):,.0f} (at least {MIN_ESS})")]
    factors = {"R-hat": MAX_RHAT, "PSRF": MAX_PSRF, "MPSRF": MAX_MPSRF} if chains > 1 else {}
    for name, limit in factors.items():
        value = worst[name.lower().replace("-", "_")]
        checks.append((name, value <= limit, f"{value:.3f} (at most {limit})"))
    if "diverging" in statistics:
        text = f"{share:.2%} (at most {MAX_DIVERGENT:.1%})"
        checks.append(("divergences", share <= MAX_DIVERGENT, text))
    figures = ", ".join(f"{name} {text}" for name, _, text in checks)
    detail = f"The worst values in {chains} × {draws:,} draws, with their limits: {figures}."
    if failed := [name for name, holds, _ in checks if not holds]:
        return Remark(f"The chains have not converged, as judged by {listed(failed)}.", detail)
    # The sampler is also judged in its own coordinates, and one chain by its two halves.
    if note := posterior._method._mixing.at(0)[1]:
        return Remark("The chains have not converged.", f"The reason: {note}. {detail}")
    return Remark("The chains have converged.", detail)
