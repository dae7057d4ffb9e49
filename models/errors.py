"""The errors that censura raises."""

import difflib
import math
from collections.abc import Iterable


class CensuraError(Exception):
    """Base class of every error that censura raises on purpose."""


class InputError(CensuraError, ValueError):
    """Bad input. The message names the place, the value and the rule."""


class NoEstimateError(CensuraError):
    """The estimate that was asked for does not exist.

    Attributes
    ----------
    loglik : float
        The supremum of the log-likelihood: ``inf`` if it is unbounded, NaN if it does not apply.
    """

    def __init__(self, message: str, loglik: float = math.nan) -> None:
        super().__init__(message)
        self.loglik = loglik


class ReadingWarning(UserWarning):
    """A file was read, but may have been misread. The sample keeps the reason as its ``doubt``."""


def shown(value: object) -> str:
    """Spell a user's value for a message, cut to a readable length."""
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, int) and abs(value) > 10**60:
        return "a number of more than 60 digits"
    text = repr(str(value)) if isinstance(value, str) else str(value)
    return text if len(text) <= 70 else text[:67] + "..."


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Build the error for a name that is not one of ``known``, suggesting the nearest."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(name).lower()[:100], choices, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"unknown {kind} {shown(name)}.{hint} Choose from: {', '.join(choices)}")
