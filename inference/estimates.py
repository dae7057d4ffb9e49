"""Numbers with their status: one at a time for users, and as arrays over a batch."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, TypeVar

import numpy as np

from censura.inference.display import error_text, interval_text, rounded
from censura.inference.notes import Note, Use
from censura.models.arrays import Array

OK, UNRELIABLE, UNDEFINED = 0, 1, 2
STATUS_NAMES = ("ok", "unreliable", "undefined")
_Result = TypeVar("_Result")


def status_text(status: str, note: str) -> str:
    """Write what follows a printed result."""
    return f"[{status}: {note}]" if note else f"[{status}]"


class Estimate(NamedTuple):
    """A point estimate.

    Attributes
    ----------
    value : float
        NaN where the status is ``undefined``.
    status : str
        ``ok``, ``unreliable`` or ``undefined``.
    note : str
        Why, and what to do instead.
    error : float
        A fit's standard error, or a posterior's Monte Carlo or quadrature error; else NaN.
    """

    value: float
    status: str
    note: str
    error: float

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        error = f" ± {error_text(self.error)}" if self.error > 0 else ""
        value = "nan" if math.isnan(self.value) else rounded(self.value, self.error)
        return f"{value}{error} {status_text(self.status, self.note)}"


class BayesEstimate(Estimate):
    """An `Estimate` whose ``error`` is that of computing it, and says nothing of its uncertainty.

    It prints with the posterior's standard deviation, or where that is of no use, with the 95%
    equal-tailed interval. It is still a tuple of four.
    """

    _error_name, _sd, _ends = "computing error", math.nan, (math.nan, math.nan)

    @classmethod
    def of(
        cls,
        estimate: Estimate,
        error_name: str,
        sd: float = math.nan,
        ends: tuple[float, float] = (math.nan, math.nan),
    ) -> Self:
        """Add to an estimate what its error is called, and the posterior's spread."""
        made = cls(*estimate)
        made._error_name, made._sd, made._ends = error_name, sd, ends
        return made

    def __repr__(self) -> str:
        told = {
            f"posterior sd {error_text(self._sd)}": self._sd >= 0,
            f"95% interval {' to '.join(map(rounded, self._ends))}": self._ends[0] <= self._ends[1],
            f"{self._error_name} {error_text(self.error)}": self.error > 0,
        }
        aside = ", ".join(text for text, known in told.items() if known)
        value = "nan" if math.isnan(self.value) else rounded(self.value, self._sd)
        return f"{value}{aside and f' ({aside})'} {status_text(self.status, self.note)}"


class Interval(NamedTuple):
    """An interval estimate.

    Attributes
    ----------
    lower, upper : float
        NaN where the status is ``undefined``.
    status, note : str
        As in `Estimate`.
    """

    lower: float
    upper: float
    status: str
    note: str

    def __repr__(self) -> str:
        ends = "(nan, nan)" if math.isnan(self.lower) else interval_text(self.lower, self.upper)
        return f"{ends} {status_text(self.status, self.note)}"


def boxed(note: Array | str) -> Array:
    """Return a note as an array of objects. NumPy's own conversion would keep only its text."""
    if not isinstance(note, str):
        return np.asarray(note, dtype=object)
    box = np.empty((), dtype=object)
    box[()] = note
    return box


def resting_on(reason: str, statuses: "Statuses", *remedies: Use | str) -> Array:
    """Return for each sample a ``reason`` that the note of another result continues."""
    made = {cause: Note(reason, *remedies, cause=cause) for cause in set(statuses.note)}
    return np.array([made[cause] for cause in statuses.note], dtype=object)


@dataclass(frozen=True)
class Statuses:
    """A status code and a note for each sample of a batch."""

    code: Array
    note: Array

    @classmethod
    def of(cls, size: int, status: int = OK, note: str = "") -> Self:
        """Give ``size`` samples the same status and note."""
        return cls(np.full(size, status, dtype=np.int8), np.full(size, boxed(note)))

    @property
    def defined(self) -> Array:
        """Which samples have a value."""
        return self.code < UNDEFINED

    def flag(self, where: Array | bool, status: Array | int, note: Array | str) -> "Statuses":
        """Worsen the status at ``where``. Of two equally grave reasons, the first one stays."""
        worse = where & (status > self.code)
        if not worse.any():
            return self
        codes = np.where(worse, status, self.code).astype(np.int8)
        return Statuses(codes, np.where(worse, boxed(note), self.note))

    def _joined(self, where: Array, first: Array, second: Array) -> Array:
        notes = self.note.copy()
        for sample in np.flatnonzero(where).tolist():
            notes[sample] = Note.of(first[sample]).and_also(second[sample])
        return notes

    def doubt(self, notes: Array) -> "Statuses":
        """Call the defined samples that have one of ``notes`` unreliable, and keep both reasons."""
        doubted = (notes != "") & self.defined
        codes = np.where(doubted, UNRELIABLE, self.code).astype(np.int8)
        return Statuses(codes, self._joined(doubted, notes, self.note))

    def remark(self, notes: Array) -> "Statuses":
        """Add to the notes of the defined samples, and leave their status as it is."""
        return Statuses(self.code, self._joined((notes != "") & self.defined, self.note, notes))

    def worst(self, other: "Statuses", at_most: int = UNDEFINED) -> "Statuses":
        """Worsen the status to another's, though not past ``at_most``."""
        return self.flag(True, np.minimum(other.code, at_most), other.note)

    def at(self, sample: int) -> tuple[str, str]:
        """Return one sample's status and note as text."""
        return STATUS_NAMES[self.code[sample]], self.note[sample]


class _Batched:
    """Two arrays of numbers over a batch, and their statuses."""

    statuses: Statuses

    def _blank(self, missing: Array, note: str, *names: str) -> None:
        """Call the ``missing`` samples undefined, and give every undefined one NaN in ``names``."""
        statuses = self.statuses.flag(missing, UNDEFINED, note)
        object.__setattr__(self, "statuses", statuses)
        for name in names:
            object.__setattr__(self, name, np.where(statuses.defined, getattr(self, name), np.nan))

    @classmethod
    def undefined(cls: Callable[..., _Result], size: int, note: str) -> _Result:
        """Give no sample a result."""
        return cls(np.full(size, np.nan), np.full(size, np.nan), Statuses.of(size, UNDEFINED, note))

    def under(self, statuses: Statuses) -> Self:
        """Apply a status whose reasons come before those that the results already have."""
        return replace(self, statuses=statuses.worst(self.statuses))  # type: ignore[type-var]


@dataclass(frozen=True)
class Estimates(_Batched):
    """One estimate for each sample of a batch. An undefined one is always NaN."""

    value: Array
    error: Array
    statuses: Statuses

    def __post_init__(self) -> None:
        missing = ~np.isfinite(self.value)
        self._blank(missing, "the estimate is not a finite number", "value", "error")

    def __getitem__(self, sample: int) -> Estimate:
        status, note = self.statuses.at(sample)
        return Estimate(float(self.value[sample]), status, note, float(self.error[sample]))


@dataclass(frozen=True)
class Intervals(_Batched):
    """One interval for each sample of a batch. An undefined one is always NaN."""

    lower: Array
    upper: Array
    statuses: Statuses

    def __post_init__(self) -> None:
        missing = ~(self.lower < np.inf) | np.isnan(self.upper)
        note = "the quantity is infinite or undefined throughout the interval"
        self._blank(missing, note, "lower", "upper")

    def __getitem__(self, sample: int) -> Interval:
        ends = float(self.lower[sample]), float(self.upper[sample])
        return Interval(*ends, *self.statuses.at(sample))
