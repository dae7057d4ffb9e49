"""A prior's mass and quantiles within a domain, from its kernel alone.

The density of the working coordinate is summed by the trapezoid rule, on a grid whose distances
from the mode grow geometrically. One such grid resolves a prior of any width and with any tail.
"""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from censura.models.arrays import Array, Tensor
from censura.models.compiler.kernel import Kernel
from censura.models.parameter import Domain
from censura.models.priors.marginal import Prior

# Distances from the mode in steps of 0.2%, which resolve a prior of any width and tail.
_REACH, _STEP = np.linspace(np.log(1e-15), np.log(1e20), 40_000, retstep=True)
_OFFSETS = np.concatenate([-np.exp(_REACH[::-1]), np.exp(_REACH)])
# Each round on that grid finds two more digits of the mode.
_ROUNDS = 7
# A density that is this far below its peak, on the log scale, where it can last be computed, has
# all its mass within reach.
_DIED_OUT = 5.0
# On the log scale: a peak lower than the first is lost in a float, and one that stands out by less
# than the second is a ripple.
_UNDERFLOW, _RIPPLE = -700.0, 0.05


def kernel_of(prior: Prior, domain: Domain) -> Kernel:
    """Compile a prior's log kernel, as a function of the domain's working coordinate.

    The values of its hyperparameters, if it has any, come first as data.
    """

    def formula(*arguments: Tensor) -> Tensor:
        return prior.log_kernel(arguments[-1], *prior.numbers, *arguments[:-1])

    return Kernel(formula, (domain,), data_count=len(prior.parents))


class Table:
    """The distribution function of the working coordinate, summed on a grid.

    Attributes
    ----------
    log_mass : float
        The log of the kernel's integral over the domain.
    dies_out : bool
        Whether the density falls towards both ends, as a proper one must.
    """

    @np.errstate(over="ignore", invalid="ignore", divide="ignore")  # the far ends have no weight
    def __init__(self, prior: Prior, domain: Domain) -> None:
        kernel, mode = kernel_of(prior, domain), 0.0
        for _ in range(_ROUNDS):
            z = mode + _OFFSETS
            height = kernel(z[:, None]) + domain.log_slope(z)
            height[~np.isfinite(height)] = -np.inf
            mode = z[height.argmax()]
        density = np.exp(height - height.max())
        # In the log of the distance the steps are even, and the trapezoid rule is at its best.
        self.log_mass = float(height.max() + np.log(_STEP * density @ np.abs(_OFFSETS)))
        ends = height[height > -np.inf]
        self.dies_out = bool(ends.size and max(ends[0], ends[-1]) < ends.max() - _DIED_OUT)
        mass = cumulative_trapezoid(density, z, initial=0)
        self._domain, self._z, self._cdf = domain, z, mass / mass[-1]
        self._height = np.maximum(height - height.max(), _UNDERFLOW)

    def modes(self) -> list[float]:
        """Return the values at which the density of the working coordinate has a peak."""
        from scipy.signal import find_peaks

        return self._domain.constrain(
            self._z[find_peaks(self._height, prominence=_RIPPLE)[0]]
        ).tolist()

    def cdf(self, value: Array) -> Array:
        """Return the prior probability below values."""
        inside = np.clip(value, self._domain.low, self._domain.high)
        return np.interp(self._domain.unconstrain(inside), self._z, self._cdf)

    def ppf(self, p: Array) -> Array:
        """Return quantiles."""
        return self._domain.constrain(np.interp(p, self._cdf, self._z))
