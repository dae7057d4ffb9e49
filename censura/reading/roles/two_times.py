"""Failures' times in one column and survivors' in another, side by side or a row each."""

import numpy as np

from censura.models.arrays import Array
from censura.models.errors import InputError
from censura.reading.column import Column
from censura.reading.headers import TIMES, is_qualified, is_timed, meaning, says, side
from censura.reading.roles.assignment import Assignment, Roles
from censura.reading.roles.flags import may_hold_states
from censura.reading.roles.time_column import is_age
from censura.reading.vocabulary import CENSORING, FOLLOW_UP, SURVIVORS

# Hardly any test withdraws this many units at failure after failure.
_MANY_UNITS = 50
# Survivors' times are rarely below a tenth of the failures'.
_SAME_SIZE = 10
# Two lists are seldom of one length, and in order row by row, for this many rows.
_MANY_PAIRS = 5


def find_two_times(table: Assignment) -> None:
    """Assign the survivors' times, if a column holds them, and with them the failures' times."""
    roles = table.roles
    if "survivor_time" in roles:
        return
    columns = [c for c in table.unexplained if c.measured and not c.binary]
    for survivors in [c for c in columns if side(c.name) in ("survivor", "removed")]:
        # The times of a life table may be 1, 2, 3, but then their header is not "No." or "id".
        others = [c for c in columns if c is not survivors and not _numbers_the_rows(c)]
        failures = roles.get("time") or _failure_times(others, survivors)
        if failures and _are_times(failures, survivors, table):
            roles["time"], roles["survivor_time"] = failures, survivors
            return


def _numbers_the_rows(column: Column) -> bool:
    return column.serial and (not column.name or meaning(column.name) not in ("", *TIMES))


def _failure_times(columns: list[Column], survivors: Column) -> Column | None:
    columns = [c for c in columns if not (c.repetitive and is_qualified(c.name))]
    timed = [c for c in columns if meaning(c.name) in TIMES and not is_age(c)]
    unknown = [c for c in columns if not meaning(c.name) and c.has_number.all()]
    failing = [c for c in columns if side(c.name) == "failure"]
    tallies = all(c.whole and np.median(c.rough) < _MANY_UNITS for c in failing)
    rising = [c for c in columns if c not in failing and np.all(np.diff(c.numerals.rough) > 0)]
    if sided := [column for column in timed if column in failing]:
        found = sided
    elif rising and all(c.whole and c.has_number.all() for c in (*failing, survivors)):
        found = timed or rising  # a life table, however large its counts
    elif timed or (unknown and tallies and not is_timed(survivors.name)):
        found = timed or unknown
    else:
        found = failing
    return found[0] if len(found) == 1 else None


def _are_times(failures: Column, survivors: Column, table: Assignment) -> bool:
    """Tell survivors' times from the numbers withdrawn; refuse where they can be either."""
    others = [c for c in table.columns if c not in (failures, survivors, *table.ignored)]
    complete = failures.has_number.all()
    timed = is_timed(survivors.name) or says(survivors.name, FOLLOW_UP)
    if not failures.rough.size or (
        complete and (table.flagged or any(map(may_hold_states, others)))
    ):
        return False
    tallied = any(meaning(c.name) in ("failed", "failures") and c.numeric for c in others)
    if not timed and (survivors.rough.min() <= 0 or failures.rough.min() <= 0 or tallied):
        return False
    plain = side(survivors.name) == "survivor"
    paired = side(failures.name) == "failure" and (plain or timed)
    typical = np.median(survivors.rough)
    alike = _SAME_SIZE * typical >= np.median(failures.rough)
    large = alike and typical >= _MANY_UNITS
    if not (is_timed(failures.name) or timed) and side(failures.name) == "failure":
        # With no word of time, two columns of small numbers beside a third are a life table.
        fractional = not (failures.whole and survivors.whole)
        return (paired and (not others or large or fractional)) or (large and not others)
    if not (failures.has_number & survivors.has_number).any():
        return True
    if paired and (timed or large or not survivors.whole or not complete):
        return True
    if not timed and survivors.whole and survivors.has_number.all() and 1 in survivors.rough:
        return False
    if timed and "time" in table.roles and survivors.has_number.all():
        return False
    like_a_list = plain and alike and (paired or not says(survivors.name, SURVIVORS))
    if timed or like_a_list or (large and (plain or survivors.rough.size > 2)):
        counts = ["removed"] * (survivors.whole and not timed)
        raise table.undecided(survivors, "survivor_time", *counts, "ignore")
    return False


def are_lists(table: Assignment) -> bool:
    """Tell two lists side by side from a row a unit, and refuse a table that is neither."""
    roles = table.roles
    failures, survivors = roles["time"], roles["survivor_time"]
    both = ~failures.gaps & ~survivors.gaps
    if table.flagged or not both.any():
        return False
    packed = all(np.all(np.diff(c.gaps.astype(int)) >= 0) for c in (failures, survivors))
    alone = len(roles) == 2 and not table.covariates
    # Each unit of a trial has a follow-up time, and each of a simulation a censoring time.
    per_unit = says(survivors.name, FOLLOW_UP) or (both.all() and says(survivors.name, CENSORING))
    described = not (survivors.gaps.any() or says(survivors.name, SURVIVORS)) and any(
        not column.gaps.any() and not column.serial for column in table.unexplained
    )
    named = "survivor_time" in table.options.columns
    ordered = np.all(survivors.numerals.rough <= failures.numerals.rough)
    if ordered and both.size >= _MANY_PAIRS and not named:
        raise table.undecided(survivors, "survivor_time", "lower", "ignore")
    if packed and alone and (named or not (per_unit or described)):
        return True
    lists = f"; for two lists, say {table.spell(survivor_time=survivors)}" * (packed and alone)
    raise InputError(
        f"{survivors.place(int(np.argmax(both)))} has a survivor's time ({survivors}) beside a "
        f"failure's ({failures}). If a row is one unit, keep one time in it, add a column of "
        f"states, or say {table.spell(ignore=survivors)}{lists}"
    )


def stacked(roles: Roles) -> Roles:
    """Rewrite two lists as one table with a row a unit."""
    failures, survivors = roles["time"], roles["survivor_time"]
    above, below = np.flatnonzero(~failures.gaps), np.flatnonzero(~survivors.gaps)
    rows: Array = np.concatenate([above, below])
    first, second = failures.take(rows), survivors.take(rows)
    first.cells[above.size :] = [""] * below.size
    second.cells[: above.size] = [""] * above.size
    return {"time": first, "survivor_time": second}
