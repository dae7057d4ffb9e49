"""Put an edge of the parameter space into words."""

import numpy as np

from censura.models.arrays import Array
from censura.models.families.family import Family


def _end(family: Family, index: int, upward: bool) -> float:
    domain = family.domains[index]
    return domain.high if upward else domain.low


def approach(family: Family, index: int, upward: bool) -> str:
    """Write ``alpha → ∞``."""
    end = f"{_end(family, index, upward):g}".replace("inf", "∞")
    return f"{family.names[index]} → {end}"


def runaway(family: Family, drift: Array) -> str:
    """Name the parameters that run away along ``drift``, and the limit if the family knows it."""
    far = np.abs(drift) >= min(4.0, 0.6 * np.abs(drift).max())
    ends = {
        (family.names[i], _end(family, i, drift[i] > 0)): i for i in np.flatnonzero(far).tolist()
    }
    declared = [end for end in family.limits if end in ends]
    leading = declared[0] if declared else max(ends, key=lambda end: abs(end[1]))
    words = {end: approach(family, i, drift[i] > 0) for end, i in ends.items()}
    text = words.pop(leading)
    if words:
        text += f" (with {' and '.join(words.values())})"
    return f"{text}, where the law tends to {family.limits[leading]}" if declared else text
