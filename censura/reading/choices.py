"""Find the column that an option names, and ask for an option where there are two readings."""

from dataclasses import dataclass, field

import numpy as np

from censura.models.errors import InputError, shown
from censura.reading.column import Column
from censura.reading.grid import Cell
from censura.reading.options import Key, Options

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
    "cause": "the cause of failure",
    "ignore": "something else",
}


@dataclass
class Casting:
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
    def flagged(self) -> bool:
        return any(role in self.roles for role in FLAGS)

    def undecided(self, column: Column, *readings: str) -> InputError:
        """Build the refusal of a column that can have several roles."""
        spell = self.options.spell
        ways = [f"{READINGS[role]} ({spell(role, column.key)})" for role in readings]
        return InputError(
            f"{glimpse(column)} can be {', '.join(ways[:-1])} or {ways[-1]}. Say which"
        )

    def rivals(self, role: str, columns: list[Column]) -> InputError:
        """Build the refusal of several columns that can have one role."""
        names = [column.name for column in columns]
        keys = [c.number if names.count(c.name) > 1 else c.key for c in columns[:6]]
        spell, pair = self.options.spell, ""
        if role == "time" and len(columns) == 2:
            first, second = (column.numerals.rough for column in columns)
            if np.any(first < second) and not np.any(first > second):
                pair = (
                    f"; if they bound each failure, {spell('lower', keys[0])} "
                    f"{spell('upper', keys[1])}; if they are the ages at entry and exit, "
                    f"{spell('entry', keys[0])} {spell('time', keys[1])}"
                )
        return InputError(
            f"{' and '.join(map(str, columns[:6]))} can each be {READINGS[role]}. Say which: "
            + " or ".join(spell(role, key) for key in keys)
            + pair
        )


def listing(cells: list[Cell], most: int = 5) -> str:
    """Quote the first few of some cells."""
    quoted = ["empty" if cell == "" else shown(cell).strip("'") for cell in cells[:most]]
    return ", ".join(quoted) + ", ..." * (len(cells) > most)


def glimpse(column: Column) -> str:
    """Name a column with a few of its values."""
    return f"{column} ({listing(column.distinct)})"


def naming_states(column: Column, options: Options) -> str:
    """Spell the options that say which cells of a column are failures."""
    return (
        f"{options.spell('event', column.key)}, with its values in {options.spell('failure')} "
        f"and {options.spell('survivor')}"
    )


def find_column(key: Key, option: str, columns: list[Column]) -> Column:
    """Return the column of this name, number or letter."""
    text = " ".join(str(key).split())
    for found in (
        [column for column in columns if column.name == text != ""],
        [column for column in columns if column.name.casefold() == text.casefold() != ""],
        [c for c in columns if text.upper() in (str(c.number), c.letter or "?")],
    ):
        if len(found) > 1:
            numbers = " or ".join(str(column.number) for column in found)
            raise InputError(f"{len(found)} columns are named {shown(key)}; give {numbers} instead")
        if found:
            return found[0]
    listed = ", ".join(map(str, columns[:20]))
    raise InputError(f"{option} is {shown(key)}, but there is no such column; it has {listed}")
