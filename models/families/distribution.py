"""A family with its parameters fixed."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.models.arrays import Array, Seed, generator
from censura.models.data.batch import Plan
from censura.models.data.sample import Sample
from censura.models.data.schemes.endless import NEVER, ended
from censura.models.data.schemes.scheme import SchemeLike
from censura.models.errors import InputError, shown
from censura.models.families.plan_expectations import (
    PlanExpectations,
    WithError,
    jackknife_error,
    with_error,
)
from censura.models.laws.law import Law
from censura.models.plans.spelling import as_plan
from censura.models.public_calls import PublicCalls

if TYPE_CHECKING:
    import pandas as pd


def _numbers(name: str, values: Any) -> Array:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} is {shown(values)}; it must be a number") from None


def _plain(result: Array) -> Any:
    return float(result) if np.ndim(result) == 0 else result


@np.errstate(over="ignore")  # a value past the largest float is inf
def _exp(log_value: Array) -> Any:
    return _plain(np.exp(log_value))


class Distribution(PublicCalls):
    """A lifetime distribution, with SciPy's method names. Make one with `Family.at`.

    Arguments and parameters may be arrays, which broadcast against each other.

    Attributes
    ----------
    family : Family
    params : dict
    """

    def __init__(self, family: Law, params: Mapping[str, Any]) -> None:
        self.family = family
        values = [_numbers(f"parameter {name}", params[name]) for name in family.names]
        for parameter, value in zip(family.parameters, values, strict=True):
            if not (inside := parameter.admits(value)).all():
                raise InputError(
                    f"parameter {parameter.name} is {shown(float(value[~inside][0]))}; "
                    f"for {family.name} it must lie in {parameter.domain}"
                )
        self.params = {name: _plain(v) for name, v in zip(family.names, values, strict=True)}
        self._z = family.unconstrain(np.stack(np.broadcast_arrays(*values), axis=-1))

    @property
    def point(self) -> Array:
        """The working coordinates of a distribution with one value for each parameter."""
        if self._z.ndim > 1:
            raise InputError("a life test needs one value for each parameter, not arrays")
        return self._z

    def _on_support(
        self, function: Callable[[Array, Array], Array], x: Any, below: float, above: float
    ) -> Array:
        x = _numbers("x", x)
        low, high = self.family.support
        return np.where(x <= low, below, np.where(x >= high, above, function(x, self._z)))

    def _rate(self, function: Callable[[Array, Array], Array], x: Any) -> Array:
        """Evaluate a log density or log hazard, which at time 0 is its limit from above."""
        result = self._on_support(function, x, -np.inf, -np.inf)
        at_zero = _numbers("x", x) == 0
        if self.family.support[0] > 0 or not at_zero.any():
            return result
        near, nearer = (function(np.array(time), self._z) for time in (1e-100, 1e-200))
        limit = np.where(nearer > near, np.inf, -np.inf)
        return np.where(at_zero, np.where(np.isclose(near, nearer), nearer, limit), result)

    def logpdf(self, x: Any) -> Any:
        """Return the log density at ``x``.

        Parameters
        ----------
        x : float or array
            The times at which to evaluate it.
        """
        return _plain(self._rate(self.family.functions.logpdf, x))

    def logcdf(self, x: Any) -> Any:
        """Return the log of the probability of failure by ``x``.

        Parameters
        ----------
        x : float or array
            The times at which to evaluate it.
        """
        return _plain(self._on_support(self.family.functions.logcdf, x, -np.inf, 0.0))

    def logsf(self, x: Any) -> Any:
        """Return the log of the probability of survival past ``x``.

        Parameters
        ----------
        x : float or array
            The times at which to evaluate it.
        """
        return _plain(self._on_support(self.family.functions.logsf, x, 0.0, -np.inf))

    def pdf(self, x: Any) -> Any:
        """Return the density at ``x``.

        Parameters
        ----------
        x : float or array
            The times at which to evaluate it.
        """
        return _exp(self.logpdf(x))

    def cdf(self, x: Any) -> Any:
        """Return the probability of failure by ``x``.

        Parameters
        ----------
        x : float or array
            The times at which to evaluate it.
        """
        return _exp(self.logcdf(x))

    def sf(self, x: Any) -> Any:
        """Return the probability of survival past ``x``.

        Parameters
        ----------
        x : float or array
            The times at which to evaluate it.
        """
        return _exp(self.logsf(x))

    def hazard(self, x: Any) -> Any:
        """Return the failure rate at ``x``.

        Parameters
        ----------
        x : float or array
            The times at which to evaluate it.
        """
        return _exp(self._rate(self.family.functions.log_hazard, x))

    @np.errstate(divide="ignore", invalid="ignore")  # as in SciPy: NaN outside [0, 1]
    def _invert(self, probability: Any, upper: bool) -> Any:
        p = _numbers("the probability", probability)
        log_cdf, log_sf = (np.log1p(-p), np.log(p)) if upper else (np.log(p), np.log1p(-p))
        inside = _exp(self.family.functions.log_quantile(log_cdf, log_sf, self._z))
        ends = [log_cdf == -np.inf, log_sf == -np.inf, np.isnan(log_cdf + log_sf)]
        return _plain(np.select(ends, [*self.family.support, np.nan], inside))

    def ppf(self, p: Any) -> Any:
        """Return the time by which a share ``p`` has failed.

        Parameters
        ----------
        p : float or array
            The share, between 0 and 1.
        """
        return self._invert(p, upper=False)

    def isf(self, p: Any) -> Any:
        """Return the time that a share ``p`` survives.

        Parameters
        ----------
        p : float or array
            The share, between 0 and 1.
        """
        return self._invert(p, upper=True)

    def mean(self) -> Any:
        """Return the mean lifetime, ``inf`` where there is none."""
        return _exp(self.family.functions.log_mean(self._z))

    def rvs(self, size: int | tuple[int, ...] | None = None, seed: Seed = None) -> Any:
        """Draw independent lifetimes; ``inf`` for a unit that never fails.

        Parameters
        ----------
        size : int or tuple of int, optional
            By default, the shape of the parameters.
        seed : int or Generator, optional
            Fixes the random numbers, so that the result can be repeated.
        """
        shape = self._z.shape[:-1] if size is None else size
        hazard = np.asarray(generator(seed).standard_exponential(shape))
        time = self.family.functions.clock(self._z).time(hazard[..., None])[..., 0]
        return _plain(np.where((time >= NEVER) & bool(self.family.log_never), np.inf, time))

    def simulate(self, scheme: Plan | SchemeLike, seed: Seed = None) -> Sample:
        """Simulate one life test.

        Parameters
        ----------
        scheme : Scheme, str or sequence of int
            Or any other `censura.plan`. A test against a clock may end with no failure.
        seed : int or Generator, optional
            Fixes the random numbers, so that the result can be repeated.

        Returns
        -------
        Sample

        Examples
        --------
        >>> import censura as cs
        >>> cs.family("weibull").at(shape=2, scale=1).simulate("(0*9,10)", seed=1)
        <Sample: 20 units, 10 failures, 10 withdrawn under (0*9,10)>
        """
        clock = self.family.functions.clock(self.point)
        batch = as_plan(scheme).draw(clock, 1, generator(seed))
        if self.family.log_never is not None and (cut := ended(batch, clock)) is not batch:
            batch = replace(cut, plan=None)  # the test could not follow its plan to the end
        return Sample.from_batch(batch)

    def _expected(self, plan: Any, replications: int | None, seed: Seed) -> PlanExpectations:
        return PlanExpectations(self.family, self.point[None], as_plan(plan), replications, seed)

    def information(
        self, scheme: Plan | SchemeLike, *, replications: int | None = None, seed: Seed = 0
    ) -> "pd.DataFrame":
        """Return the expected Fisher information of a test, in the parameters as named.

        Parameters
        ----------
        scheme : Scheme, str or sequence of int
            Or any other `censura.plan`, which is simulated. A scheme's limit is 20,000 units.
        replications : int, optional
            The number of tests to simulate. By default, from 2,000 large to 100,000 small ones.
        seed : int or Generator, optional
            Fixes the random numbers, so that the result can be repeated.

        Returns
        -------
        DataFrame
            Its inverse is the large-sample covariance of the MLE. ``attrs["error"]`` holds each
            entry's Monte Carlo standard error, as a dict of dicts; for a scheme they are 0.

        Examples
        --------
        >>> import censura as cs
        >>> cs.family("weibull").at(shape=2, scale=1).information("(1,2,0,3)").round(3)
               shape   scale
        shape  1.839   2.222
        scale  2.222  16.000
        """
        import pandas as pd

        working = self._expected(scheme, replications, seed).information[:, 0]
        slopes, names = self.family.log_slopes(self.point), list(self.family.names)
        table, error = (
            pd.DataFrame(part * _exp(-np.add.outer(slopes, slopes)), names, names)
            for part in (working[0], jackknife_error(working))
        )
        table.attrs["error"] = error.to_dict()
        return table

    def expected_duration(
        self, scheme: Plan | SchemeLike, *, replications: int | None = None, seed: Seed = 0
    ) -> WithError:
        """Return the mean time until a test's last unit leaves, ``inf`` where there is none.

        Parameters
        ----------
        scheme : Scheme, str or sequence of int
            Or any other `censura.plan`, which is simulated.
        replications, seed : int, optional
            As in `information`.

        Returns
        -------
        float
            Its attribute ``error`` is the Monte Carlo standard error; for a scheme it is 0.

        Examples
        --------
        >>> import censura as cs
        >>> life = cs.family("weibull").at(shape=2, scale=1)
        >>> round(life.expected_duration("(1,2,0,3)"), 4)
        0.7939
        """
        return with_error(self._expected(scheme, replications, seed).course[0])

    def duration_sd(
        self, scheme: Plan | SchemeLike, *, replications: int | None = None, seed: Seed = 0
    ) -> WithError:
        """Return the standard deviation that goes with `expected_duration`, or ``inf``.

        Parameters
        ----------
        scheme : Scheme, str or sequence of int
            Or any other `censura.plan`, which is simulated.
        replications, seed : int, optional
            As in `information`.
        """
        return with_error(self._expected(scheme, replications, seed).course[1])

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={shown(value)}" for name, value in self.params.items())
        return f"<{self.family.name}({values})>"
