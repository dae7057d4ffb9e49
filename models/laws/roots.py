"""The roots of many rising functions at once, by Newton's method with bisection as its safeguard.

A step is Newton's if it stays inside the bracket and is at most half the step before last, and else
halves the bracket: Press, Teukolsky, Vetterling and Flannery (2007), Numerical Recipes, section
9.4. SciPy's bracketing search takes no slope, and so needs several times the evaluations.
"""

from collections.abc import Callable

import numpy as np

from censura.models.arrays import Array

# Newton's method squares the error, so the error after a step this short is rounding.
_LAST_STEP = 1e-9
# A bracket this narrow, relative to its ends, is closed.
_CLOSED = 4.5e-16
_FAR, _MOST_STEPS = 100.0, 120


def rising_root(
    function: Callable[[Array, Array], tuple[Array, Array]], count: int, reach: float
) -> Array:
    """Return where each of ``count`` functions is 0, or the end of ±``reach`` that is nearest.

    ``function`` takes points and their functions' numbers, and returns the values and the slopes.
    A NaN is taken for an overflow, which happens further from 0 than the root.
    """
    root, rows = np.zeros(count), np.arange(count)
    u, high = np.zeros(count), np.full(count, np.nextafter(reach, np.inf))
    low = -high
    last = before = high - low
    for _ in range(_MOST_STEPS):
        value, slope = function(u, rows)
        past = np.where(np.isnan(value), u >= 0, value > 0)
        low, high = np.where(past, low, u), np.where(past, u, high)
        step = np.where(value == 0, 0.0, -value / np.where(slope < np.inf, slope, np.nan))
        done = (np.abs(value) < _LAST_STEP) & (np.abs(step) < _LAST_STEP)
        newton = done | ((u + step > low) & (u + step < high) & (2 * np.abs(step) < before))
        # In the asinh, bisection comes to ordinary values in a few steps.
        middle = np.sinh((np.arcsinh(low) + np.arcsinh(high)) / 2)
        middle = np.where(high - low < 1, (low + high) / 2, middle)
        # A root that is far out is usually out of reach, and one look at the end shows that.
        middle = np.where((high > reach) & (low > _FAR), reach, middle)
        middle = np.where((low < -reach) & (high < -_FAR), -reach, middle)
        root[rows] = moved = np.where(newton, u + step, middle)
        if not (going := ~done & (high - low > _CLOSED * (0.5 + np.abs(u)))).any():
            break
        state = rows, moved, low, high, np.abs(moved - u), last
        rows, u, low, high, last, before = (array[going] for array in state)
    return root
