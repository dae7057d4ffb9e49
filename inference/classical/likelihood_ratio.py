"""The likelihood-ratio test of a model against a larger one that holds it.

The statistic is W = 2 × (the larger model's maximum log-likelihood - the simpler one's). Its
reference law, where the larger model has df more parameters, is

- chi-square with df degrees of freedom, in the regular case (Wilks);
- an equal mix of those with df - 1 and df, where the simpler model puts a parameter on a boundary
  (Self and Liang);
- simulated from the simpler fit, on request or where neither holds, as for most thresholds (Smith).
  Then p = (1 + the number of simulated W that are at least as large) / (1 + their number).

References
----------
Wilks (1938). The large-sample distribution of the likelihood ratio for testing composite
    hypotheses. Annals of Mathematical Statistics 9.
Bartlett (1937). Properties of sufficiency and statistical tests. Proceedings of the Royal Society
    A 160.
Self and Liang (1987). Asymptotic properties of maximum likelihood estimators and likelihood ratio
    tests under nonstandard conditions. JASA 82.
Smith (1985). Maximum likelihood estimation in a class of nonregular cases. Biometrika 72.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from censura.inference.classical.estimators.mle import maximum_likelihood
from censura.inference.classical.fits import Fits
from censura.inference.classical.refits import repeat_width
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Statuses, status_text
from censura.models.arrays import Array, Seed, generator
from censura.models.composed.nesting import Nesting
from censura.models.data.rows import blocks
from censura.models.progress import counted
from censura.models.resampling.repeats import rows_of_a_repeat

RESAMPLES = 999
SIGNIFICANT = 0.05
# A statistic below this is 0 but for the searches' own error.
_ROUNDING = 1e-6
# With fewer failures a parameter, a test at 5% rejects a true model more than 6.5% of the time.
_FAILURES_A_PARAMETER, _LARGEST_SIZE = 10, 0.065
# A threshold's estimate is regular only if F(x) falls faster than this power of x (Smith, 1985).
_REGULAR_POWER = 2.0
# Even then the mix of chi-squares is slow to hold: at 100 failures it rejects 8% of true models.
_FAILURES_FOR_A_THRESHOLD = 1000
# Past this many rows a simulation takes minutes, so it must be asked for.
_MOST_SIMULATED_ROWS = 5000
_TOLERATED_MISSING = 0.1
_PLAINLY_LARGE = 0.2
_ROWS_AT_ONCE = 100_000


class LikelihoodRatio(NamedTuple):
    """A likelihood-ratio test. A small ``p_value`` speaks against the simpler model.

    Attributes
    ----------
    statistic : float
        Twice the rise of the log-likelihood.
    df : int
        How many more parameters the larger model has.
    p_value : float
    status, note : str
        As in `Estimate`. The note names any reference law other than chi-square with ``df``.
    """

    statistic: float
    df: int
    p_value: float
    status: str
    note: str

    def __repr__(self) -> str:
        found = f"statistic {self.statistic:.3g} on {self.df} df, p = {self.p_value:.3g}"
        return f"{found} {status_text(self.status, self.note)}"


def _statistic(simpler: Fits, larger: Fits) -> Array:
    """Return W for each sample, or NaN where it has no value.

    The simpler model needs an estimate. For the larger, a finite supremum will do.
    """
    rise = np.where(np.isfinite(larger.loglik), larger.loglik, np.nan) - simpler.loglik
    rise = np.where(simpler.statuses.defined, 2 * rise, np.nan)
    return np.where(np.abs(rise) < _ROUNDING, 0.0, rise)


def _tail(statistic: float, df: int, on_boundary: bool) -> float:
    """Return the p-value by chi-square or, on a boundary, by the equal mix of two."""
    if statistic <= 0:
        return 1.0
    laws = [df - 1, df] if on_boundary else [df]
    return float(np.mean([chdtrc(own, statistic) if own else 0.0 for own in laws]))


def _is_small(fits: Fits) -> bool:
    """Whether the sample is small enough for a simulation that the user did not ask for."""
    return rows_of_a_repeat(fits.batch) <= _MOST_SIMULATED_ROWS


def _inflation(larger: Fits, df: int) -> float:
    """Return roughly how many times too large W tends to be (Bartlett, 1937).

    For a normal sample of m with k parameters that is 1 + k / (m - 1). A test between parts rests
    on the smallest of them, whatever the others hold.
    """
    failures, sizes = larger.model.parts(larger.batch).T
    each = np.sort(1 + sizes / np.maximum(failures - 1, 0.5))
    size, total = len(larger.model.names), larger.batch.m[0]
    return max(each[-df:].mean(), 1 + (size + 1) / max(total - size - 1, 0.5))


def _is_poor(larger: Fits, df: int) -> bool:
    """Whether there are too few failures for a chi-square law."""
    few = larger.batch.m[0] < _FAILURES_A_PARAMETER * len(larger.model.names)
    size = chdtrc(df, chdtri(df, SIGNIFICANT) / _inflation(larger, df))
    return bool(few or size > _LARGEST_SIZE)


def is_worth_simulating(larger: Fits, df: int) -> bool:
    """Whether a chi-square law is in doubt, for lack of failures or of a maximum."""
    return (_is_poor(larger, df) or not larger.statuses.defined[0]) and _is_small(larger)


def simulation_generator(seed: Seed) -> np.random.Generator:
    """Return the random numbers of a simulated test. Without a seed they are always the same."""
    return generator(0 if seed is None else seed)


def _irregularity(simpler: Fits, larger: Fits, nested: Nesting) -> str:
    """Say why no chi-square law holds, if none does.

    The conditions of the theorems are about what a parameter does, so this reads the roles: a
    coefficient on a boundary leaves the others of its formula unidentified, and a threshold moves
    the support.
    """
    parameters = larger.model.parameters
    if any(parameters[index].role == "coefficient" for index in nested.boundary):
        return "the simpler model leaves the share's formula undetermined"
    if any(parameter.role == "threshold" for parameter in parameters):
        for form in nested.forms:
            point = form.point(simpler.z[0])
            near, nearer = (form.base.functions.logcdf(x, point) for x in (1e-50, 1e-100))
            if (nearer > near + _REGULAR_POWER * math.log(1e-50) - 1e-6).any():
                return "a threshold is irregular where the density starts so steeply"
    tested = any(parameters[index].role == "threshold" for index in nested.boundary)
    if tested and larger.batch.m[0] < _FAILURES_FOR_A_THRESHOLD:
        return "a threshold's large-sample law, a mix of chi-squares, gives too small a p here"
    return ""


def is_irregular(simpler: Fits, larger: Fits, nested: Nesting) -> bool:
    """Whether no chi-square law holds, so that a small sample's test is simulated unasked."""
    return bool(_irregularity(simpler, larger, nested))


def _simulated(
    simpler: Fits, larger: Fits, nested: Nesting, resamples: int, rng: np.random.Generator
) -> Array:
    """Return W for tests simulated from the simpler fit.

    The larger model draws them, at the point where it equals that fit, since only it is sure to
    keep every covariate that both fits need.
    """
    found, point = [], nested.embed(simpler.z[0])
    parts = [*blocks(resamples, repeat_width(larger.model, larger.batch), _ROWS_AT_ONCE)]
    for part in counted("batches of simulated tests", parts):
        batch = larger.model.redraw(point, larger.batch, part.stop - part.start, rng)
        found.append(_statistic(*(maximum_likelihood(f.model, batch) for f in (simpler, larger))))
    return np.concatenate(found)


def _by_simulation(statistic: float, others: Array, reason: str) -> tuple[float, Statuses]:
    missing = int(np.isnan(others).sum())
    note = f"from {others.size} simulated tests, {missing} without an estimate"
    note += f", since {reason}" * bool(reason)
    note += "; none was as extreme, so p may be smaller" * (not (others >= statistic).any())
    p_value = (1 + np.sum(others >= statistic)) / (1 + others.size - missing)
    doubtful = missing > _TOLERATED_MISSING * others.size
    return float(p_value), Statuses.of(1, note=note).flag(doubtful, UNRELIABLE, note)


def _by_chi_square(statistic: float, larger: Fits, nested: Nesting) -> tuple[float, Statuses]:
    model, df, failures = larger.model, nested.df, int(larger.batch.m[0])
    p_value, notes = _tail(statistic, df, bool(nested.boundary)), []
    if names := " and ".join(model.names[index] for index in nested.boundary):
        notes.append(
            f"the simpler model puts {names} on a boundary, so the reference law is an equal mix "
            f"of chi-square with {df - 1} and {df} df"
            + ", which bounds p from above"
            * (len(nested.boundary) > 1)
        )
    turns, size = False, len(model.names)
    # A p that is too small cannot mislead where it is large all the same.
    if _is_poor(larger, df) and p_value < _PLAINLY_LARGE:
        fewest = int(model.parts(larger.batch)[:, 0].min())
        part = f", and only {fewest} in one group, level or cause" * (fewest < failures)
        notes.append(
            f"with {failures} failures for {size} parameters{part}, the chi-square p tends to be "
            "too small; likelihood_ratio(..., method='bootstrap') simulates it"
        )
        deflated = statistic / _inflation(larger, df)
        turns = p_value < SIGNIFICANT <= _tail(deflated, df, bool(nested.boundary))
    note = ". Also, ".join(notes)
    return p_value, Statuses.of(1, note=note).flag(turns, UNRELIABLE, note)


def _doubts(simpler: Fits, larger: Fits, statistic: float, simulated: bool) -> Statuses:
    """Return the status that the two fits themselves give to the test."""
    statuses = Statuses.of(1)
    for fits in (simpler, larger):
        code, note = fits.statuses.code[0], f"{fits.model.name}: {fits.statuses.note[0]}"
        if code == UNDEFINED:
            note = f"{fits.model.name} has no maximum-likelihood estimate"
            if np.isfinite(statistic) and simulated:
                continue  # the simulated tests take the supremum too
            if np.isfinite(statistic):
                code, note = UNRELIABLE, f"{note}, so the test takes its likelihood's supremum"
        statuses = statuses.flag(True, code, note)
    note = "the larger model's maximum lies below the simpler one's, so it is only a local one"
    return statuses.flag(statistic < 0, UNRELIABLE, note)


def likelihood_ratio_test(
    simpler: Fits,
    larger: Fits,
    nested: Nesting,
    rng: np.random.Generator,
    simulate: bool = False,
    resamples: int = RESAMPLES,
) -> LikelihoodRatio:
    """Test two maximum-likelihood fits to one sample; by simulation if no chi-square law holds."""
    statistic = float(_statistic(simpler, larger)[0])
    reason = "" if math.isnan(statistic) else _irregularity(simpler, larger, nested)
    simulate = simulate or (bool(reason) and _is_small(larger))
    doubts = _doubts(simpler, larger, statistic, simulate)
    if math.isnan(statistic):
        return LikelihoodRatio(statistic, nested.df, math.nan, *doubts.at(0))
    statistic = max(statistic, 0.0)
    if not statistic:
        p_value, statuses = 1.0, Statuses.of(1)
    elif simulate:
        others = _simulated(simpler, larger, nested, resamples, rng)
        p_value, statuses = _by_simulation(statistic, others, reason)
    else:
        p_value, statuses = _by_chi_square(statistic, larger, nested)
        note = f"{reason}; likelihood_ratio(..., method='bootstrap') simulates the test"
        statuses = statuses.flag(bool(reason), UNRELIABLE, note)
    return LikelihoodRatio(statistic, nested.df, p_value, *statuses.doubt(doubts.note).at(0))
