"""How many units a test needs for a given precision.

The large-sample interval of a quantity with the gradient g has the half-width z √(gᵀ I⁻¹ g), where
I is the expected information of the test. A positive quantity is taken on the log scale. For each
of the usual schemes, a bracketing search finds the least n at which that is small enough.

References
----------
Meeker and Escobar (1998). Statistical Methods for Reliability Data, chapter 10.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtri

from censura.inference.display import Displayed, Section
from censura.inference.planning.criteria import quantity_variance
from censura.inference.planning.result import brief, check_variance
from censura.inference.planning.scores import usual_schemes
from censura.inference.planning.values import DRAWS, Life, PlanningValues, planning_values
from censura.models.arrays import Seed, generator, probability, real_number
from censura.models.data.sample import Scheme
from censura.models.data.schemes.ranks import MAX_UNITS
from censura.models.errors import InputError, shown
from censura.models.families.expectations import Expectations
from censura.models.priors.joint import PriorLike
from censura.models.quantities.quantity import QuantityLike


class _Precision:
    """The precision of one quantity, as the usual schemes grow."""

    def __init__(self, values: PlanningValues, quantity: Any, failed: float, level: float) -> None:
        self.values, self.failed, self.level = values, failed, level
        self.variance, self.logged = quantity_variance(quantity, values)
        self.half_width = cache(self._half_width)

    def scheme(self, kind: str, n: int) -> Scheme:
        return Scheme(usual_schemes(n, max(math.ceil(self.failed * n - 1e-9), 1))[kind])

    def _half_width(self, kind: str, n: int) -> float:
        expectations = Expectations(self.values.family, self.values.z, n)
        information = expectations.scheme_information(self.scheme(kind, n))
        variance = self.variance(information[:, :, None])[0]
        return float(ndtri((1 + self.level) / 2) * np.sqrt(variance))

    def precision(self, kind: str, n: int) -> float:
        width = self.half_width(kind, n)
        return math.expm1(min(width, 700)) if self.logged else width

    def fewest(self, kind: str, precision: float) -> int | None:
        """Return the least n that is precise enough, or None if that is past the limit."""
        target = math.log1p(precision) if self.logged else precision
        # With fewer failures than parameters there is no estimate, whatever the information.
        low = min(math.floor((len(self.values.family.names) - 1) / self.failed + 1e-9), MAX_UNITS)
        high, n = MAX_UNITS + 1, min(low + 20, MAX_UNITS)
        while high - low > 1:
            ratio = self.half_width(kind, n) / target
            low, high = (low, n) if ratio <= 1 else (n, high)
            # The width falls about as 1/√n; halving takes over where that guess leaves the bracket.
            guess = math.ceil(n * min(ratio, 1e3) ** 2)
            trusted = high > MAX_UNITS or low <= guess <= high
            n = min(max(guess, low + 1), high - 1) if trusted else (low + high) // 2
        return high if high <= MAX_UNITS else None


class SampleSize(Displayed):
    """The units needed for a precision. Make one with `censura.sample_size`.

    Attributes
    ----------
    n, m : int
    scheme : Scheme
        Of the usual schemes, the one that needs the fewest units.
    table : DataFrame
        Each usual scheme that reaches the precision: ``n``, ``m``, ``scheme``, ``precision``,
        ``duration`` and ``duration_sd``.
    status, note : str
        Those of the planning values.
    """

    def __init__(self, question: _Precision, precision: float, sizes: dict[str, int]) -> None:
        import pandas as pd

        self._question, self._precision, values, rows = question, precision, question.values, {}
        for kind, n in sizes.items():
            scheme = question.scheme(kind, n)
            duration = Expectations(values.family, values.z, n).duration(scheme)
            rows[kind] = (n, scheme.m, str(scheme), question.precision(kind, n), *duration)
        columns = ["n", "m", "scheme", "precision", "duration", "duration_sd"]
        self.table = pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("design")
        self.scheme = Scheme(self.table.sort_values(["n", "duration"]).scheme.iloc[0])
        self.n, self.m = self.scheme.n, self.scheme.m
        self.status, self.note = values.status, values.note

    def sections(self) -> list[Section]:
        """Return what is shown when the answer is printed."""
        question, values = self._question, self._question.values
        reach = f"a factor {1 + self._precision:g}" if question.logged else f"{self._precision:g}"
        quantity = question.variance.meaning.removeprefix("variance of " + "log " * question.logged)
        text = (
            f"Planning values: {values.family.name}, {values.origin}.",
            f"{self.n} units, of which {self.m} fail, give {quantity} a "
            f"{100 * question.level:g}% interval that reaches {reach} either way.",
        )
        notes = ["The widths are those of large samples; check a small test with a study."]
        if missing := [kind for kind in usual_schemes(1, 1) if kind not in self.table.index]:
            notes.append(f"Past the limit of {MAX_UNITS:,} units: {', '.join(missing)}.")
        notes += [f"{self.status}: {self.note}"] if self.note else []
        return [Section("Sample size", text, brief(self.table), tuple(notes))]


def sample_size(
    life: Life,
    quantity: QuantityLike,
    precision: float,
    *,
    failed: float = 1.0,
    level: float = 0.95,
    prior: PriorLike = None,
    draws: int = DRAWS,
    seed: Seed = 0,
) -> SampleSize:
    """Find how many units estimate a quantity to a given precision, under the usual schemes.

    Parameters
    ----------
    life : Distribution, Fit, Posterior, Family or str
        The planning values, as in `design`.
    quantity : str or callable
        A parameter's name, a spelling such as ``b10``, or a function of the parameters.
    precision : float
        0.2 asks for an interval from estimate / 1.2 to estimate × 1.2. For a quantity that can be
        negative, or a function, it asks for estimate ± 0.2.
    failed : float
        The share of the units that run to failure, m / n.
    level : float
        Of the interval.
    prior, draws, seed
        As in `design`.

    Returns
    -------
    SampleSize

    Examples
    --------
    >>> import censura as cs
    >>> cs.sample_size(cs.family("exponential").at(rate=1), "rate", 0.5, failed=0.5).m
    24
    """
    if (precision := real_number("precision", precision)) <= 0:
        raise InputError(f"precision is {shown(precision)}; it must be positive, such as 0.2")
    if not 1 / MAX_UNITS <= real_number("failed", failed) <= 1:
        raise InputError(
            f"failed is {shown(failed)}; it is the share m / n, from {1 / MAX_UNITS:g} to 1"
        )
    values = planning_values(life, prior, draws, generator(seed))
    question = _Precision(values, quantity, float(failed), probability("level", level))
    kinds = list(usual_schemes(1, 1))
    check_variance(question.half_width(kinds[0], 100), values)
    sizes = {kind: n for kind in kinds if (n := question.fewest(kind, precision))}
    if not sizes:
        nearest = min(question.precision(kind, MAX_UNITS) for kind in kinds)
        raise InputError(
            f"precision is {shown(precision)}, which needs more than the limit of {MAX_UNITS:,} "
            f"units; the nearest possible is {1.005 * nearest:.3g}"
        )
    return SampleSize(question, precision, sizes)
