"""What a table's columns are taken for, what its rows then say, and how to ask for an option."""

from dataclasses import dataclass, field

import numpy as np

from censura.models.arrays import Array
from censura.models.errors import InputError
from censura.reading.column import Column, preview
from censura.reading.options import Options

type Roles = dict[str, Column]

FLAGS = ("event", "censored")
READINGS = {
    "time": "the times",
    "survivor_time": "the times of survivors",
    "lower": "the last time at which a unit was seen working",
    "upper": "the time by which a unit had failed",
    "entry": "the age at which a unit came under observation",
    "removed": "the number withdrawn at each failure",
    "event": "a flag that is 1 or true for a failure",
    "censored": "a flag that is 1 or true for a survivor",
    "count": "the number of units in each row",
    "cause": "the cause of failure, 0 or empty for a survivor",
    "ignore": "something else",
}


@dataclass
class Assignment:
    """The columns of a table, and what each has been taken for so far."""

    columns: list[Column]
    options: Options
    roles: Roles = field(default_factory=dict)
    covariates: dict[str, Column] = field(default_factory=dict)
    ignored: list[Column] = field(default_factory=list)
    selecting: list[Column] = field(default_factory=list)  # those of where=
    doubts: list[str] = field(default_factory=list)

    @property
    def unused(self) -> list[Column]:
        used = [*self.roles.values(), *self.covariates.values()]
        return [column for column in self.columns if column not in used]

    @property
    def free(self) -> list[Column]:
        """The columns that may still get a role."""
        return [column for column in self.unused if column not in self.ignored]

    @property
    def unexplained(self) -> list[Column]:
        """The free columns that no option has mentioned."""
        return [column for column in self.free if column not in self.selecting]

    @property
    def headerless(self) -> bool:
        return not any(column.name for column in self.columns)

    @property
    def bounded(self) -> bool:
        return "lower" in self.roles and "upper" in self.roles

    @property
    def flagged(self) -> bool:
        return any(role in self.roles for role in FLAGS)

    def spell(self, **options: object) -> str:
        """Write options, whose values may be columns, as this user would type them."""
        return " ".join(self.options.spell(*option) for option in options.items())

    def _ways(self, column: Column, readings: tuple[str, ...]) -> str:
        *ways, last = (
            f"{READINGS[role]} ({self.options.spell(role, column)})" for role in readings
        )
        return f"can be {', '.join(ways)} or {last}. Say which"

    def undecided(self, column: Column, *readings: str) -> InputError:
        """Build the refusal of a column that can have several roles."""
        return InputError(f"{preview(column)} {self._ways(column, readings)}")

    def doubt(self, column: Column, how: str, *readings: str) -> None:
        """Record how a column was read, and the roles that it could have."""
        self.doubts.append(f"{preview(column)} {how}; it {self._ways(column, readings)}")

    def rivals(self, role: str, columns: list[Column]) -> InputError:
        """Build the refusal of several columns that can have one role."""
        names = [column.name for column in columns]
        keys = [c.number if names.count(c.name) > 1 else c.key for c in columns[:6]]
        ways = " or ".join(self.options.spell(role, key) for key in keys)
        if role == "time" and len(columns) == 2:
            first, second = (column.numerals.rough for column in columns)
            if np.any(first < second) and not np.any(first > second):
                ways += (
                    f"; if they bound each failure, {self.spell(lower=keys[0], upper=keys[1])}; if "
                    f"they are ages at entry and exit, {self.spell(entry=keys[0], time=keys[1])}"
                )
        named = " and ".join(map(str, columns[:6]))
        return InputError(f"{named} can each be {READINGS[role]}. Say which: {ways}")


def naming_states(column: Column, options: Options) -> str:
    """Spell the options that say which cells of a column are failures."""
    spell = options.spell
    return (
        f"{spell('event', column)}, with its values in {spell('failure')} and {spell('survivor')}"
    )


@dataclass
class Observed:
    """A row's failures happen at ``time``, or between ``lower`` and it; those leaving go then."""

    failures: Array
    leaving: Array
    senses: dict[str, str]  # how the column in each role was understood
    tallied: bool = False  # whether a column counts the failures
    stated: bool = True  # whether any column could have told of a survivor
    time: Array = field(init=False)
    note: str = ""
    lower: Array | None = None
    entry: Array | None = None
    cause: Array | None = None
    covariates: dict[str, Array] = field(default_factory=dict)
    inspected: bool = False  # whether each row's failures happened since the row before

    def as_survivors(self, rows: Array) -> None:
        """Let the units of these rows leave, and not fail."""
        self.failures, self.leaving = self.failures * ~rows, self.leaving + self.failures * rows
        self.stated = True
