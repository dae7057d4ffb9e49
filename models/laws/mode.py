"""The time at which a law's density is highest.

The density is evaluated at quantiles that reach far into both tails, and on each side of every
kink. Each local maximum among them is then refined by SciPy's bracketing minimiser, in log time.
Near a smooth peak a search finds only half of a float's digits, too few for derivatives by
differences, so one step to the vertex of a parabola supplies the rest.
"""

import numpy as np

from censura.models.arrays import Array
from censura.models.data.rows import blocks
from censura.models.laws.law import Law

# The log odds of failure at the nodes. At most 4% of the units fail between two of them.
_LOG_ODDS = np.sinh(np.linspace(-7.1, 4.1, 76))
# Log densities that differ by less than this are equal but for rounding.
_ROUNDING = 1e-10
# A log density that gains this much between the first two nodes has no bound at time 0.
_UNBOUNDED = 1e-3
# If the first node lies this far below the median, in log time, the lives begin at time 0.
_AT_ZERO = 200.0
# The parabola's step as a share of the bracket; and the distance from a kink, in log time.
_PARABOLA_STEP, _BESIDE_KINK = 1e-4, 1e-13
# Each call of the minimiser has a high fixed cost, so it gets many points at once.
_NODES_AT_ONCE = 500_000


def _height(law: Law, log_time: Array, z: Array) -> Array:
    """Return the log density, or -inf where a time has rounded onto an end of the support."""
    time, (low, high) = np.exp(log_time), law.support
    height = law.functions.logpdf(time, z)
    return np.where((time > low) & (time < high) & ~np.isnan(height), height, -np.inf)


def _refined(law: Law, bracket: list[Array], z: Array) -> tuple[Array, Array]:
    """Return the log time and the log density of the peak in each bracket of three log times."""
    from scipy.optimize.elementwise import find_minimum

    def depth(share: Array, middle: Array, width: Array, *coordinates: Array) -> Array:
        return -_height(law, middle + share * width, np.stack(coordinates, axis=-1))

    below, middle, above = bracket
    width = above - below
    given, shares = (middle, width, *z.T), [(end - middle) / width for end in bracket]
    found = find_minimum(
        depth, shares, args=given, tolerances={"xatol": _PARABOLA_STEP / 20, "xrtol": 0.0}
    )
    share = np.where(found.success, found.x, 0.0)
    left, here, right = (depth(share + k * _PARABOLA_STEP, *given) for k in (-1, 0, 1))
    vertex = share + _PARABOLA_STEP * (left - right) / (2 * (left - 2 * here + right))
    # At a kink or a jump the parabola leads downhill.
    smooth = (np.abs(vertex - share) < _PARABOLA_STEP) & (depth(vertex, *given) < here + _ROUNDING)
    return middle + np.where(smooth, vertex, share) * width, -here


def _peaks(law: Law, z: Array) -> tuple[Array, Array]:
    """Return the log times (k, node) of the peaks, and log densities that are -inf elsewhere."""
    nodes = law.functions.log_time(np.logaddexp(0, _LOG_ODDS), z[:, None])
    from_zero = nodes[:, 0] < nodes[:, np.searchsorted(_LOG_ODDS, -5)] - _AT_ZERO
    start = np.where(from_zero | (nodes[:, 0] < -700), -np.inf, nodes[:, 0])
    kinks = np.log(law.functions.kinks(z))
    nodes = np.sort(np.hstack([nodes, kinks - _BESIDE_KINK, kinks + _BESIDE_KINK]))
    height, rows = _height(law, nodes, z[:, None]), np.arange(len(z))
    padded = np.pad(height, ((0, 0), (1, 1)), constant_values=-np.inf)
    peak = (height > padded[:, :-2] + _ROUNDING) & (height + _ROUNDING >= padded[:, 2:])
    # The first node that has a density stands for the start of life.
    first = (height > -np.inf).argmax(axis=1)
    fall = height[rows, first] - padded[rows, first + 2]
    inner = peak.copy()
    inner[rows, first] = inner[:, -1] = False
    if (row := np.nonzero(inner)[0]).size:
        bracket = [nodes[row, np.nonzero(inner)[1] + k] for k in (-1, 0, 1)]
        nodes[inner], height[inner] = _refined(law, bracket, z[row])
    nodes[rows, first] = start
    height[rows, first] += np.where((start == -np.inf) & (fall > _UNBOUNDED), np.inf, 0.0)
    return nodes, np.where(peak, height, -np.inf)


@np.errstate(all="ignore")  # parameters that overflow give NaN, which is passed on
def highest_peaks(law: Law, z: Array) -> tuple[Array, Array]:
    """Return the log of the mode at points (..., d), and how far its peak leads the next highest.

    The mode of a density that falls from the start is that start: 0, or a threshold. The lead is in
    log density, and negative if the next highest peak comes earlier. It is NaN if there is none.
    """
    points = z.reshape(-1, z.shape[-1])
    log_mode, lead = np.empty((2, len(points)))
    for part in blocks(len(points), _LOG_ODDS.size, _NODES_AT_ONCE):
        nodes, height = _peaks(law, points[part])
        rows, (second, best) = np.arange(len(nodes)), np.argsort(height)[:, -2:].T
        log_mode[part] = np.where(height[rows, best] > -np.inf, nodes[rows, best], np.nan)
        gap = height[rows, best] - height[rows, second]
        lead[part] = np.where(height[rows, second] > -np.inf, np.sign(second - best) * gap, np.nan)
    return log_mode.reshape(z.shape[:-1]), lead.reshape(z.shape[:-1])
