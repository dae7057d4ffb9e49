"""Make a sample from the columns in their roles."""

import numpy as np

from censura.models.arrays import Array, whole_number
from censura.models.data.sample import Sample, Scheme
from censura.models.data.scheme_notation import MAX_FAILURES
from censura.models.errors import InputError, shown
from censura.reading.column import Column
from censura.reading.options import Options
from censura.reading.roles import Roles, assign_roles
from censura.reading.table import Table
from censura.reading.values import decimal_mark, read_counts, read_failed, read_times
from censura.reading.words import meaning


def make_sample(table: Table, options: Options) -> tuple[Sample, list[str]]:
    """Return the table's sample, and the phrases that say how it was understood."""
    roles, unused = assign_roles(table.columns, options)
    mark = decimal_mark(list(roles.values()), table.separator, options)
    time, plus = read_times(roles["time"], mark)
    failures, leaving, senses = _units(roles, mark, options)
    if plus.any():
        if set(roles) - {"time", "count"}:
            agreed = ~plus | (failures == 0)
            roles["time"].require("time", agreed, "+ marks a survivor, but the row is a failure")
        failures, leaving = failures * ~plus, leaving + failures * plus
        senses["time"] = "+ marks a survivor"
    valid = np.isfinite(time) & np.where(failures > 0, time > 0, time >= 0)
    roles["time"].require("time", valid, "a lifetime must be positive and finite")
    said = ", ".join(
        f"{role} = {roles[role]}" + (f" ({senses[role]})" if role in senses else "")
        for role in ("time", "event", "censored", "removed", "count")
        if role in roles
    )
    if not failures.any():
        raise InputError(f"no row is a failure, and at least one is needed; {said}")
    notes = [said]
    sample = _expand(time, failures, leaving)
    if set(roles) <= {"time", "count"} and not plus.any():
        sample, note = _bare_times(sample, roles["time"], time, options)
        notes.append(note)
    else:
        _check_plan(sample, said, options)
    if empty := int(np.sum(failures + leaving == 0)):
        notes.append(f"{empty} row{'s' * (empty > 1)} of 0 units")
    if mark == ",":
        notes.append("decimal comma")
    if unused:
        more = f" and {len(unused) - 8} more" if len(unused) > 8 else ""
        notes.append(f"not used: {', '.join(map(str, unused[:8]))}{more}")
    return sample, notes + table.notes


def _units(roles: Roles, mark: str, options: Options) -> tuple[Array, Array, dict[str, str]]:
    """Return how many units fail and how many leave in each row, and the sense of the flags."""
    event, censored, removed = (roles.get(role) for role in ("event", "censored", "removed"))
    ones = np.ones(len(roles["time"].cells), dtype=np.int64)
    count = read_counts(roles["count"], "count", mark, False) if "count" in roles else ones
    leaving = read_counts(removed, "removal", mark, True) if removed else 0 * ones
    if event and "count" not in roles and _is_tally(event, censored or removed):
        if censored and removed:
            raise _too_many([event, censored, removed], options)
        if censored:
            leaving = read_counts(censored, "number censored", mark, True)
        failures = read_counts(event, "number of failures", mark, bool(censored))
        return failures, leaving, {"event": "the number of failures"}
    flags: dict[str, Array] = {}
    senses: dict[str, str] = {}
    for role in ("event", "censored"):
        if role in roles:
            flags[role], senses[role] = read_failed(roles[role], mark, role == "event")
    if event and censored:
        censored.require("flag", flags["event"] == flags["censored"], f"it contradicts {event}")
    if not (flag := event or censored):
        return count, leaving, senses
    failed = next(iter(flags.values()))
    if not removed:
        return count * failed, count * ~failed, senses
    if "count" in roles:
        raise _too_many([flag, removed, roles["count"]], options)
    removed.require(
        "removal",
        failed | (leaving > 0),
        f"{flag} says that no unit failed there, so it must count the units that left. If each "
        f"row is one unit, say {options.spell('ignore', removed.key)}",
    )
    return ones * failed, leaving, senses


def _is_tally(event: Column, survivors: Column | None) -> bool:
    """Tell a life table's number of failures from a flag."""
    kind = meaning(event.name)
    if not event.numeric or kind not in ("failed", "failures"):
        return False
    if survivors is None:
        return kind == "failures" and not event.binary and event.rough.min() > 0
    return survivors.numeric and (kind == "failures" or not (event.binary and survivors.binary))


def _too_many(columns: list[Column], options: Options) -> InputError:
    return InputError(
        f"{', '.join(map(str, columns))} do not go together; leave one out with "
        f"{options.spell('ignore')}"
    )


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
