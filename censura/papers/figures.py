"""A printed figure beside the computed one, and the verdict on the pair."""

import math
from typing import NamedTuple

# Two sound simulations differ by more than this many standard errors in 0.3% of their figures.
STANDARD_ERRORS = 3
# With a larger relative error, a figure twice the printed one would pass as well.
_TOO_NOISY = 1 / 3
VERDICTS = ("agrees", "differs", "inconclusive", "undefined", "not printed")


class Figure(NamedTuple):
    """One number of a paper's table.

    ``case`` is the data set or the truth. ``error`` is the Monte Carlo standard error of the
    difference, to which the paper's simulation and this one both contribute. ``failed`` counts the
    replications without a value, and ``note`` is the computed figure's own.
    """

    table: str
    case: str
    scheme: str
    prior: str
    quantity: str
    method: str
    loss: str
    statistic: str
    printed: str
    computed: float
    error: float = 0.0
    failed: int = 0
    note: str = ""

    @property
    def verdict(self) -> str:
        """One of `VERDICTS`."""
        if not self.printed:
            return "not printed"
        if math.isnan(self.computed):
            return "undefined"
        printed = float(self.printed)
        # A whole unit of the last digit, since papers cut digits off as well as round them.
        rounding = 10.0 ** -len(self.printed.partition(".")[2])
        if abs(self.computed - printed) > rounding + STANDARD_ERRORS * self.error:
            return "differs"
        return "agrees" if self.error <= _TOO_NOISY * abs(printed) else "inconclusive"
