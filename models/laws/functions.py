"""A law's numerical functions, compiled on first use.

A quantile with no formula is found on the log (or logit) of the time, by Newton's method within
a bracket.

A mean with no formula is ∫ x(H) exp(-H) dH, where x(H) is the time at which the cumulative hazard
reaches H. The substitution H = exp(t - exp(-t)) makes that integrand fall doubly exponentially at
both ends, so that the trapezoid rule in t converges very fast: Takahasi and Mori (1974), Double
exponential formulas for numerical integration, Publications of the RIMS, Kyoto University 9,
721-741.
"""

from functools import cached_property

import numpy as np
import pytensor.tensor as pt
from scipy.special import logsumexp

from censura.models.arrays import Array, Tensor
from censura.models.compiler.jet import Jet
from censura.models.compiler.kernel import BLOCK, Kernel, compiled
from censura.models.data.batch import Clock
from censura.models.laws.formulas import Formulas
from censura.models.laws.roots import rising_root
from censura.models.parameter import Domain

# The log of the largest and smallest times that bisection can return.
_LOG_TIME_LIMIT = 700.0
# Past this log S, log f - log S loses more than four digits.
_FAR_TAIL = -1e4
# A kink outside these cumulative hazards has no weight in an integral.
_KINK_RANGE = (1e-12, 40.0)


def exponential_rule(step: float) -> tuple[Array, Array]:
    """Return nodes H and log weights for ∫ g(H) exp(-H) dH, by a double-exponential rule."""
    t = np.arange(-3.6, 14, step)
    log_hazard = t - np.exp(-t)
    hazard = np.exp(log_hazard)
    return hazard, log_hazard - hazard + np.log(step * (1 + np.exp(-t)))


def tanh_sinh_rule(step: float) -> tuple[Array, Array]:
    """Return nodes and log weights on (0, 1), which crowd towards both ends."""
    t = step * np.arange(-round(3 / step), round(3 / step) + 1)
    weight = step * np.pi / 4 * np.cosh(t) / np.cosh(np.pi * np.sinh(t) / 2) ** 2
    return 1 / (1 + np.exp(-np.pi * np.sinh(t))), np.log(weight)


def gauss_panels(ends: Array, rule: tuple[Array, Array]) -> tuple[Array, Array]:
    """Lay a rule on (-1, 1) over the panels between ``ends`` (point, end).

    Return its nodes and log weights, each of shape (point, panel, node).
    """
    half = np.diff(ends, axis=1)[..., None] / 2
    return ends[:, :-1, None] + half * (1 + rule[0]), np.log(half * rule[1])


class Functions:
    """The functions of one law. Each takes working coordinates ``z`` of shape (..., d) last."""

    def __init__(self, law: Formulas) -> None:
        self._law = law

    @cached_property
    def logpdf(self) -> Kernel:
        """The log density of ``(x, z)``."""
        return compiled(self._law.logpdf, self._law.domains, 1)

    @cached_property
    def logcdf(self) -> Kernel:
        """The log distribution function of ``(x, z)``."""
        return compiled(self._law.logcdf, self._law.domains, 1)

    @cached_property
    def logsf(self) -> Kernel:
        """The log survival function of ``(x, z)``."""
        return compiled(self._law.logsf, self._law.domains, 1)

    @cached_property
    def log_cumulative_hazard(self) -> Kernel:
        """The log cumulative hazard of ``(x, z)``."""
        return Kernel(self._law.log_cumulative_hazard, self._law.domains)

    @cached_property
    def _log_hazard_by_slope(self) -> Kernel:
        def formula(x: Tensor, *parameters: Tensor) -> Tensor:
            return pt.log(-pt.grad(self._law.logsf(x, *parameters), x))

        return Kernel(formula, self._law.domains)

    @cached_property
    def _closed_log_quantile(self) -> Kernel | None:
        formula = self._law.log_quantile
        return None if formula is None else Kernel(formula, self._law.domains, data_count=2)

    @cached_property
    def _closed_log_mean(self) -> Kernel | None:
        formula = self._law.log_mean
        return None if formula is None else Kernel(formula, self._law.domains, data_count=0)

    @cached_property
    def _log_never(self) -> Kernel | None:
        formula = self._law.log_never
        return None if formula is None else Kernel(formula, self._law.domains, data_count=0)

    @np.errstate(invalid="ignore")  # inf - inf arises only in the far tail, which is replaced
    def log_hazard(self, x: Array | float, z: Array) -> Array:
        """Return log(f / S)."""
        logsf = self.logsf(x, z)
        direct = self.logpdf(x, z) - logsf
        far = logsf < _FAR_TAIL
        return np.where(far, self._log_hazard_by_slope(x, z), direct) if far.any() else direct

    @np.errstate(invalid="ignore")  # inf - inf, where the survival function underflows
    def log_hazard_jet(self, x: Array | float, z: Array) -> Jet:
        """Return `log_hazard` with its derivatives."""
        logsf = self.logsf.jet(x, z)
        jet = self.logpdf.jet(x, z).plus(logsf, -1)
        return jet._replace(value=self.log_hazard(x, z)) if np.any(logsf.value < _FAR_TAIL) else jet

    @np.errstate(all="ignore")  # far from the root a tail is 0 or 1, or its formula overflows
    def _root(self, log_cdf: Array | float, log_sf: Array | float, z: Array) -> Array:
        """Return the support's working coordinate at which the smaller tail has its value."""
        support = Domain(*self._law.support)
        shape = np.broadcast_shapes(np.shape(log_cdf), np.shape(log_sf), z.shape[:-1])
        z = np.broadcast_to(z, (*shape, z.shape[-1])).reshape(-1, z.shape[-1])
        left = np.broadcast_to(np.less(log_cdf, log_sf), shape).ravel()
        goal = np.broadcast_to(np.minimum(log_cdf, log_sf), shape).ravel()

        def excess(u: Array, rows: Array) -> tuple[Array, Array]:
            """Compare the log of minus the tail's log, which is nearly a straight line in u."""
            x, own, log_tail = support.constrain(u), z[rows], np.empty(len(rows))
            for side, tail in ((left[rows], self.logcdf), (~left[rows], self.logsf)):
                if side.any():
                    log_tail[side] = tail(x[side], own[side])
            gap = np.log(np.maximum(log_tail / goal[rows], 0))
            slope = np.exp(self.logpdf(x, own) + support.log_slope(u) - log_tail) / -log_tail
            return np.where(left[rows], -gap, gap), slope

        return rising_root(excess, len(z), _LOG_TIME_LIMIT).reshape(shape)

    def log_quantile(self, log_cdf: Array | float, log_sf: Array | float, z: Array) -> Array:
        """Return the log of the time with this log F and log S. Each is exact in its own tail."""
        if self._closed_log_quantile is not None:
            return self._closed_log_quantile(log_cdf, log_sf, z)
        found = np.log(Domain(*self._law.support).constrain(self._root(log_cdf, log_sf, z)))
        if self._log_never is None:
            return found
        return np.where(log_sf <= self._log_never(z), np.inf, found)

    @np.errstate(divide="ignore", over="ignore")  # log F is -inf at a hazard of 0, and 0 far out
    def log_time(self, cumulative_hazard: Array, z: Array) -> Array:
        """Return the log of the time at which -log S reaches ``cumulative_hazard``."""
        log_cdf = -np.log1p(1 / np.expm1(cumulative_hazard))  # keeps its digits in both tails
        return self.log_quantile(log_cdf, -cumulative_hazard, z)

    def log_mean(self, z: Array) -> Array:
        """Return the log of the mean lifetime, ``inf`` where there is none."""
        if self._log_never is None:
            return self._log_proper_mean(z)
        mean, proper = np.full(z.shape[:-1], np.inf), ~(self._log_never(z) > -np.inf)
        if proper.any():
            mean[proper] = self._log_proper_mean(z[proper])
        return mean

    def _log_proper_mean(self, z: Array) -> Array:
        if self._closed_log_mean is not None:
            return self._closed_log_mean(z)
        points = z.reshape(-1, z.shape[-1])
        blocks = np.array_split(points, 1 + len(points) * 32 // BLOCK)
        return np.concatenate([self._integrate_mean(b) for b in blocks]).reshape(z.shape[:-1])

    @property
    def slope_tolerance(self) -> float:
        """The relative error of the slope from `log_times`, which bisection makes larger."""
        return 1e-6 if self._law.log_quantile is None else 1e-9

    def kinks(self, z: Array) -> Array:
        """Return the times (k, kink) at which the density is not smooth, at points (k, d)."""
        times = [compiled(kink, self._law.domains, 0)(z) for kink in self._law.kinks]
        return np.reshape(times, (len(times), len(z))).T

    def rule(self, step: float, z: Array, spent: Array | float = 0.0) -> tuple[Array, Array]:
        """Return `exponential_rule` for the cumulative hazard past ``spent``, at points (k, d).

        A law with kinks has a rule (k, node) for each point, in panels that end at them. Else the
        error would jump as a node passes a kink, which ruins the derivatives by differences.
        """
        hazard, log_weight = exponential_rule(step)
        if not self._law.kinks:
            return hazard, log_weight
        ends = -self.logsf(self.kinks(z), z[:, None]) - spent
        ends = np.sort(np.where((ends > _KINK_RANGE[0]) & (ends < _KINK_RANGE[1]), ends, 1.0))
        nodes, log_weights = tanh_sinh_rule(step / 2)
        width = np.diff(ends, prepend=0.0)[..., None]
        inside = np.hstack([0 * ends[:, :1], ends[:, :-1]])[..., None] + width * nodes
        with np.errstate(divide="ignore"):  # an empty panel has weight 0
            weights = np.log(width) + log_weights - inside
        last = ends[:, -1:]
        return (
            np.hstack([inside.reshape(len(z), -1), last + hazard]),
            np.hstack([weights.reshape(len(z), -1), log_weight - last]),
        )

    def _integrate_mean(self, z: Array) -> Array:
        hazard, log_weight = self.rule(self._law.integration_step, z)
        log_time, slope = self.log_times(hazard, z)
        infinite = slope > 1 - self.slope_tolerance
        return np.where(infinite, np.inf, logsumexp(log_time + log_weight, axis=1))

    @np.errstate(invalid="ignore", divide="ignore", over="ignore")  # NaN is passed on
    def log_times(self, hazard: Array, z: Array) -> tuple[Array, Array]:
        """Return `log_time` at rising cumulative hazards, for each of the points ``z`` (k, d).

        The second result is the last slope of log x in H: moments from 1 / slope on are infinite.
        """
        log_time = self.log_time(hazard, z[:, None])
        hazard = np.broadcast_to(hazard, log_time.shape)
        # Past the largest time that a float holds, log x goes on in a straight line with H.
        trusted = log_time < _LOG_TIME_LIMIT - 1
        if self._closed_log_quantile is None:
            # So it does past the point where a formula that computes S as 1 - F runs out of digits.
            error = np.abs(self.logsf(np.exp(log_time), z[:, None]) / hazard + 1)
            trusted &= (hazard < 10) | (error < 1e-9)
        last = np.maximum(np.cumprod(trusted, axis=1).sum(axis=1) - 1, 1)
        end, before = ((np.arange(len(z)), place) for place in (last, last - 1))
        slope = (log_time[end] - log_time[before]) / (hazard[end] - hazard[before])
        line = log_time[end][:, None] + slope[:, None] * (hazard - hazard[end][:, None])
        return np.where(np.arange(hazard.shape[1]) > last[:, None], line, log_time), slope

    def clock(self, z: Array) -> Clock:
        """Return the maps between time and cumulative hazard, from which a plan simulates.

        ``z`` has shape (d,), or (sample, d) for a law of its own in each sample.
        """
        point = z[..., None, :]
        low, high = self._law.support
        # A draw that rounds onto an end of the support is moved to the nearest time inside it.
        first, last = max(np.nextafter(low, high), 1e-300), min(np.nextafter(high, low), 1e300)

        @np.errstate(over="ignore")
        def time(cumulative_hazard: Array) -> Array:
            return np.clip(np.exp(self.log_time(cumulative_hazard, point)), first, last)

        def cumulative_hazard(x: Array) -> Array:
            inside = -self.logsf(np.clip(x, first, last), point)
            return np.where(x <= low, 0.0, np.where(x >= high, np.inf, inside))

        return Clock(cumulative_hazard, time)
