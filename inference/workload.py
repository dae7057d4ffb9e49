"""Decide whether there are so many fits to come that it pays to compile their likelihood.

The choice rests on the number of fits alone, and never on the clock or on what is in a cache, since
the two routes differ in their last digits and a seed must fix the result.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from censura.models.likelihood.log_likelihood import Likelihood, LogDensity

# Compiling takes seconds, and loading stored code about one. NumPy takes milliseconds for a fit
# that has to climb the ladder, and microseconds for one with a single peak.
_LEAST_FITS, _LEAST_EASY_FITS = 400, 1_000_000
_FITS: ContextVar[int] = ContextVar("fits", default=1)


@contextmanager
def repeated(times: int) -> Iterator[None]:
    """Declare that each fit inside is one of so many, as in a study or a bootstrap."""
    token = _FITS.set(_FITS.get() * times)
    try:
        yield
    finally:
        _FITS.reset(token)


def for_workload(likelihood: LogDensity, single_peak: bool) -> LogDensity:
    """Return the likelihood as machine code, if it has that form and enough fits are declared."""
    if _FITS.get() < (_LEAST_EASY_FITS if single_peak else _LEAST_FITS):
        return likelihood
    from censura.models.backends.numba_likelihood import as_machine_code  # loads Numba

    return as_machine_code(likelihood) if isinstance(likelihood, Likelihood) else likelihood
