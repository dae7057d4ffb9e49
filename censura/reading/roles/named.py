"""Follow the options: what the user names is believed."""

from dataclasses import replace

from censura.models.errors import InputError, shown
from censura.reading.cells import identity
from censura.reading.column import Column
from censura.reading.headers import meaning
from censura.reading.options import Key, Options
from censura.reading.roles.assignment import Assignment
from censura.reading.roles.flags import MAX_STATES, may_hold_states

_STSET = {"time": "_t", "event": "_d", "entry": "_t0"}


def assign_named(columns: list[Column], options: Options) -> Assignment:
    """Give the columns that the options name their roles."""
    table = Assignment(columns, options := _with_stset(columns, options))
    table.ignored = [_find_column(key, "ignore", columns) for key in options.ignore]
    table.selecting = [_find_column(key, "where", columns) for key, _ in options.where]
    kept = [("covariates", key) for key in (*options.covariates, *options.categories)]
    for role, key in [*options.columns.items(), *kept]:
        column = _find_column(key, role, columns)
        shared = role == "cause" and column is table.roles.get("event")
        if column in (*table.roles.values(), *table.ignored) and not shared:
            raise InputError(f"{column} is named by two options; it can have only one role")
        if role != "covariates":
            table.roles[role] = column
        else:
            by_name = column.name.casefold() == str(key).casefold()
            table.covariates[str(key) if by_name else column.name or f"x{key}"] = column
            column.categorical |= key in options.categories
    if (options.failure or options.survivor) and not table.flagged:
        table.roles["event"] = _holder_of_states(table)
    return table


def _with_stset(columns: list[Column], options: Options) -> Options:
    """Take Stata's `_t`, `_d` and `_t0` as named, in the rows that its `_st` does not exclude."""
    found = {c.name: c for c in columns if c.name not in (*options.ignore, *options.covariates)}
    others = set(options.columns.items()) - set(_STSET.items())
    if not {"_t", "_d"} <= set(found) or any(role not in ("count", "cause") for role, _ in others):
        return options
    named = {role: name for role, name in _STSET.items() if name in found}
    where = (("_st", (1,)),) if "_st" in found and 0 in found["_st"].rough else ()
    return replace(options, columns=named | options.columns, where=options.where + where)


def _find_column(key: Key, option: str, columns: list[Column]) -> Column:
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


def _holder_of_states(table: Assignment) -> Column:
    """Find the column that failure= and survivor= speak of."""
    options = table.options
    values = set(map(identity, options.failure + options.survivor))
    columns = [*table.free, *filter(None, [table.roles.get("cause")])]
    found = [
        column
        for column in columns
        if len(column.levels) <= MAX_STATES and values & set(map(identity, column.levels))
    ]
    likely = [c for c in found if may_hold_states(c)] or [
        c for c in found if not c.numeric or (c.repetitive and not meaning(c.name))
    ]
    if len(found := likely or found) > 1:
        raise table.rivals("event", found)
    if not found:
        first = shown((options.failure + options.survivor)[0])
        raise InputError(f"no column holds {first}; name the states with {options.spell('event')}")
    return found[0]
