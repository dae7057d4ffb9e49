"""Make a sample from the columns in their roles."""

from typing import NamedTuple

import numpy as np

from censura.models.arrays import Array, whole_number
from censura.models.data.sample import Sample, Scheme
from censura.models.data.scheme_notation import MAX_FAILURES
from censura.models.errors import InputError, shown
from censura.reading.choices import Casting, Roles
from censura.reading.column import Column
from censura.reading.observed import Observed, observe
from censura.reading.options import ROLES, Options
from censura.reading.roles import assign_roles
from censura.reading.subset import chosen_rows
from censura.reading.table import Table
from censura.reading.two_times import are_lists, stacked
from censura.reading.unused import check_witnesses, doubt_of_failures
from censura.reading.values import decimal_mark
from censura.reading.vocabulary import INSPECTION
from censura.reading.words import says


class Reading(NamedTuple):
    """A sample, the phrases that say how its table was understood, and the doubts about that."""

    sample: Sample
    notes: list[str]
    doubts: list[str]


def make_sample(table: Table, options: Options) -> Reading:
    """Return the table's sample."""
    casting = assign_roles(table.columns, options)
    roles, unexplained, notes = casting.roles, casting.unexplained, []
    numbers = [c for role, c in roles.items() if role != "cause" and c.rough.size]
    mark = decimal_mark(numbers, table.separator, options)
    lists = "survivor_time" in roles and are_lists(casting)
    if options.where:
        rows, note = chosen_rows(casting)
        roles = {role: column.take(rows) for role, column in roles.items()}
        unexplained = [column.take(rows) for column in unexplained]
        notes.append(note)
    if lists:
        roles, unexplained = stacked(roles), []
        notes.append("two lists side by side")
    seen = observe(roles, mark, options)
    said = _said(roles, seen)
    sample, note = _sample(seen, roles, said, options)
    _question(casting, unexplained, seen)
    notes = [said, *notes, seen.note, note]
    if empty := int(np.sum(seen.units.failures + seen.units.leaving == 0)):
        notes.append(f"{empty} row{'s' * (empty > 1)} of 0 units")
    if mark == ",":
        notes.append("decimal comma")
    if unused := [column for column in casting.unused if column not in casting.selecting]:
        more = f" and {len(unused) - 8} more" if len(unused) > 8 else ""
        notes.append(f"not used: {', '.join(map(str, unused[:8]))}{more}")
    return Reading(sample, [*filter(None, notes), *table.notes], table.doubts + casting.doubts)


def _said(roles: Roles, seen: Observed) -> str:
    senses = seen.units.senses
    return ", ".join(
        f"{role} = {roles[role]}" + (f" ({senses[role]})" if role in senses else "")
        for role in ROLES
        if role in roles
    )


def _question(casting: Casting, unexplained: list[Column], seen: Observed) -> None:
    """Hold the reading against the columns that it left out."""
    options, units, roles = casting.options, seen.units, casting.roles
    check_witnesses(casting, unexplained, (units.failures > 0) & (units.leaving == 0))
    if not units.stated and options.scheme is None and options.units is None:
        doubt_of_failures(casting, unexplained, "every row" + " with an end" * ("end" in roles))
    time = roles.get("time")
    exact = seen.lower is None and not seen.inspected
    if time and exact and options.time is None and says(time.name, INSPECTION):
        casting.doubts.append(
            f"the failures were taken to happen at {time}, not before it; give the inspection "
            f"before with {options.spell('lower')}, or say {options.spell('time', time.key)}"
        )
    casting.doubts += [
        f"cells are merged down {column}, and only the first row of each has the value"
        for role, column in roles.items()
        if column.merged and role != "removed"
    ]


def _sample(seen: Observed, roles: Roles, said: str, options: Options) -> tuple[Sample, str]:
    if seen.lower is not None or seen.inspected:
        raise InputError(f"it holds bounds on the failure times ({said}), which cannot be fitted")
    if seen.entry is not None:
        raise InputError(
            f"it holds entry times ({said}), which cannot be fitted; if every unit was watched "
            f"from new, say {options.spell('ignore', roles['entry'].key)}"
        )
    failures, leaving = seen.units.failures, seen.units.leaving
    if not failures.any():
        raise InputError(f"no row is a failure, and at least one is needed; {said}")
    sample = _expand(seen.time, failures, leaving)
    if set(roles) <= {"time", "count", "cause"} and not seen.units.stated:
        return _bare_times(sample, roles["time"], seen.time, options)
    _check_plan(sample, said, options)
    return sample, ""


def _expand(time: Array, failures: Array, leaving: Array) -> Sample:
    """Give each failure a row of its own; those withdrawn leave after the last of a tie."""
    if failures.sum() > MAX_FAILURES:
        raise InputError(f"the counts are past the limit of {MAX_FAILURES:,} failures")
    repeats = np.maximum(failures, leaving > 0)
    rows = np.repeat(np.arange(time.size), repeats)
    removed = np.zeros(rows.size, dtype=np.int64)
    removed[np.cumsum(repeats)[repeats > 0] - 1] = leaving[repeats > 0]
    return Sample.from_rows(time[rows], failures[rows] > 0, removed)


def _bare_times(
    sample: Sample, column: Column, time: Array, options: Options
) -> tuple[Sample, str]:
    if options.scheme is not None:
        column.require(
            "time",
            np.diff(time, prepend=0) >= 0,
            "it is below the one before it, so the scheme could follow the rows or the order of "
            "failure. Sort the times, or put each removal beside its time",
        )
        scheme = Scheme(options.scheme, n=options.units, m=sample.m)
        return Sample(sample.time, scheme), "removals from the scheme given"
    if options.units is not None:
        units = whole_number("units", options.units, most=10**12)
        if units < sample.m:
            raise InputError(f"units is {units}, fewer than its {sample.m} failures")
        return Sample(sample.time, n=units), "the survivors leave at the last failure"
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
