"""Put an edge of the parameter space into words."""

import numpy as np

from censura.models.arrays import Array
from censura.models.space import Space


def _end(space: Space, index: int, upward: bool) -> float:
    domain = space.domains[index]
    return domain.high if upward else domain.low


def approach(space: Space, index: int, upward: bool) -> str:
    """Write ``alpha → ∞``."""
    end = f"{_end(space, index, upward):g}".replace("inf", "∞")
    return f"{space.names[index]} → {end}"


def runaway(space: Space, drift: Array) -> str:
    """Name the parameters that run away along ``drift``, and the limit if the model knows it."""
    if space.basis is not None:
        drift = space.basis @ drift / np.abs(space.basis).max(axis=1)
    far = np.abs(drift) >= min(4.0, 0.6 * np.abs(drift).max())
    ends = {(space.names[i], _end(space, i, drift[i] > 0)): i for i in np.flatnonzero(far).tolist()}
    declared = [end for end in space.limits if end in ends]
    leading = declared[0] if declared else max(ends, key=lambda end: abs(end[1]))
    words = {end: approach(space, i, drift[i] > 0) for end, i in ends.items()}
    text = words.pop(leading)
    if words:
        text += f" (with {' and '.join(words.values())})"
    return f"{text}, where the law tends to {space.limits[leading]}" if declared else text
