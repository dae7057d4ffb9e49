"""Make the sample of what the rows hold, and of a scheme or a number of units given beside them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from censura.models.arrays import Array, whole_number
from censura.models.data.rows import MAX_FAILURES
from censura.models.data.sample import Sample, Scheme
from censura.models.errors import InputError, shown
from censura.reading.building.covariates import read_cause, read_covariate
from censura.reading.building.subset import selected_rows
from censura.reading.building.times import observe
from censura.reading.building.values import decimal_mark
from censura.reading.column import Column
from censura.reading.headers import says
from censura.reading.options import ROLES, Options
from censura.reading.roles.assignment import Assignment, Observed, Roles
from censura.reading.roles.doubts import check_guessed_columns, check_unused_columns
from censura.reading.roles.two_times import are_lists, stacked
from censura.reading.vocabulary import IDENTIFIER, STRESS


def build_sample(table: Assignment, separator: str) -> tuple[Sample, list[str]]:
    """Return the table's sample, and the phrases that say how it was understood."""
    options, roles, covariates = table.options, table.roles, table.covariates
    numbers = [c for role, c in roles.items() if role != "cause" and c.rough.size]
    mark = decimal_mark(numbers, separator, options)
    lists = "survivor_time" in roles and are_lists(table)
    select, selection = selected_rows(table)
    roles = {role: select(column) for role, column in roles.items()}
    if lists:
        roles = stacked(roles)
    seen = observe(roles, mark, options)
    for name, column in covariates.items():
        seen.covariates[name] = read_covariate(name, select(column), separator, mark, table)
    if cause := roles.get("cause"):
        seen.cause = read_cause(cause, seen.failures > 0)
    senses = {role: f" ({sense})" for role, sense in seen.senses.items()}
    said = ", ".join(f"{r} = {roles[r]}{senses.get(r, '')}" for r in ROLES if r in roles)
    if covariates:
        said += f", covariates = {' and '.join(map(str, covariates.values()))}"
    sample, note = _from_rows(seen, roles, said, options)
    check_unused_columns(table, [] if lists else list(map(select, table.unexplained)), seen)
    check_guessed_columns(table, roles, seen)
    notes = [said, selection, "two lists side by side" * lists, seen.note, note]
    if empty := int(np.sum(seen.failures + seen.leaving == 0)):
        notes.append(f"{empty} row{'s' * (empty > 1)} of 0 units")
    remarks = [_remark(column, select, table) for column in table.columns]
    return sample, [*notes, "decimal comma" * (mark == ","), *remarks]


def _remark(column: Column, select: Callable[[Column], Column], table: Assignment) -> str:
    """Say what the user may not expect of a column, whether or not it is used."""
    used = column not in table.unused
    if used and column.dtype.kind == "m":
        return f"the durations in {column} are read in days"
    if used and str(column.cells[0]).endswith("%"):
        return f"{column} is read in percent, so that 75% is 75"
    if "entry" in table.roles and says(column.name, IDENTIFIER):
        repeats = len(select(column).levels) < len(select(column).cells)
        return f"{column} repeats, but each row counts as a unit" * repeats
    if not used and says(column.name, STRESS) and select(column).repetitive:
        levels = len(select(column).distinct)
        return f"the {levels} levels of {column} are pooled" * (levels > 1)
    return ""


def _from_rows(seen: Observed, roles: Roles, said: str, options: Options) -> tuple[Sample, str]:
    """Return the sample, and a note on its survivors if the table has none."""
    failures, leaving = seen.failures, seen.leaving
    if not (failures.any() or leaving.any()):
        raise InputError(f"no row holds a unit; {said}")
    if failures.sum() > MAX_FAILURES:
        raise InputError(f"the counts are past the limit of {MAX_FAILURES:,} failures")
    note = ""
    if seen.inspected:
        sample, note = _inspections(seen, options)
    else:
        sample = _expand(seen, leaving)
        if set(roles) <= {"time", "count", "cause"} and not seen.stated:
            return _bare_times(sample, roles["time"], seen.time, options)
    _check_plan(sample, said, options)
    return sample, note


def _expand(seen: Observed, leaving: Array) -> Sample:
    """Give each failure a row of its own; those withdrawn leave after the last of a tie."""
    failures = seen.failures
    repeats = np.maximum(failures, leaving > 0)
    rows = np.repeat(np.arange(seen.time.size), repeats)
    removed = np.zeros(rows.size, dtype=np.int64)
    removed[np.cumsum(repeats)[repeats > 0] - 1] = leaving[repeats > 0]
    columns = {"lower": seen.lower, "entry": seen.entry, "cause": seen.cause}
    more: dict[str, Any] = {k: values[rows] for k, values in columns.items() if values is not None}
    if seen.covariates:
        more["covariates"] = {name: values[rows] for name, values in seen.covariates.items()}
    return Sample.from_rows(seen.time[rows], failures[rows] > 0, removed, **more)


def _inspections(seen: Observed, options: Options) -> tuple[Sample, str]:
    failures, leaving = seen.failures, seen.leaving.copy()
    note = "the failures happened since the inspection before"
    if not seen.stated and options.units is not None:
        leaving[-1] = _units_on_test(int(failures.sum()), options) - failures.sum()
        note += "; the survivors leave at the last one"
    elif not seen.stated:
        note += f"; every unit failed (if not, give {options.spell('units')})"
    if seen.covariates or seen.cause is not None or seen.entry is not None:
        return _expand(seen, leaving), note
    held = seen.time > 0
    return Sample.inspected(seen.time[held], failures[held], leaving[held]), note


def _units_on_test(failures: int, options: Options) -> int:
    units = whole_number("units", options.units, most=10**12)
    if units < failures:
        raise InputError(f"units is {units}, fewer than its {failures} failures")
    return units


def _bare_times(
    sample: Sample, column: Column, time: Array, options: Options
) -> tuple[Sample, str]:
    more: dict[str, Any] = {"cause": sample.cause, "covariates": sample.covariates}
    if options.scheme is not None:
        column.require(
            "time",
            np.diff(time, prepend=0) >= 0,
            "it is below the one before it, so the scheme could follow the rows or the order of "
            "failure. Sort the times, or put each removal beside its time",
        )
        scheme = Scheme(options.scheme, n=options.units, m=sample.m)
        return Sample(sample.time, scheme, **more), "removals from the scheme given"
    if options.units is not None:
        units, table = _units_on_test(sample.m, options), sample.covariates
        if units > sample.m and table is not None and len(table.drop_duplicates()) > 1:
            raise InputError(
                f"{options.spell('units')} does not give the survivors' covariates; list the "
                "survivors in the table"
            )
        return Sample(sample.time, n=units, **more), "the survivors leave at the last failure"
    ways = f"{options.spell('scheme')} or {options.spell('units')}"
    return sample, f"every unit failed (if not, give {ways})"


def _check_plan(sample: Sample, said: str, options: Options) -> None:
    """Hold a scheme or a number of units against a table that records its own survivors."""
    if options.units is not None and whole_number("units", options.units) != sample.n:
        raise InputError(
            f"units is {shown(options.units)}, but its rows account for {sample.n} ({said})"
        )
    if options.scheme is not None and Scheme(options.scheme, m=sample.m) != sample.scheme:
        raise InputError(
            f"the scheme given differs from its own rows, which hold {sample} ({said}); "
            f"leave the scheme out, or a column with {options.spell('ignore')}"
        )
