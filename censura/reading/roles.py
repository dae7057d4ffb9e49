"""Decide what each column is, or say which readings are possible."""

from censura.models.errors import InputError, shown
from censura.reading.column import Column
from censura.reading.options import Key, Options
from censura.reading.words import is_flag, legend, meaning, mentions_survivor, outcome, truth

type Roles = dict[str, Column]

_READINGS = {
    "time": "the times",
    "removed": "the number withdrawn at each failure",
    "event": "a flag that is 1 or true for a failure",
    "censored": "a flag that is 1 or true for a survivor",
    "count": "the number of units in each row",
    "ignore": "something else",
}
_FLAGS = ("event", "censored")
_ROLE_OF = {"failed": "event", "failures": "event"} | {role: role for role in _READINGS}


def assign_roles(columns: list[Column], options: Options) -> tuple[Roles, list[Column]]:
    """Return the column in each role, and the columns that have none."""
    roles: Roles = {}
    ignored = [_find(key, "ignore", columns) for key in options.ignore]
    for role, key in options.columns.items():
        column = _find(key, role, columns)
        if column in (*roles.values(), *ignored):
            raise InputError(f"{column} is named by two options; it can have only one role")
        roles[role] = column

    def free() -> list[Column]:
        return [column for column in columns if column not in (*roles.values(), *ignored)]

    headerless = not any(column.name for column in columns)
    if "time" not in roles:
        roles["time"] = _time(free(), headerless, options)
    ignored += [column for column in free() if _is_index(column, column is columns[0], headerless)]
    _by_header(free(), roles, options)
    for column in sorted(free(), key=lambda column: column.numeric):
        if found := _by_content(column, roles, len(free()), headerless, options):
            roles[found] = column
    return roles, [column for column in columns if column not in roles.values()]


def _find(key: Key, option: str, columns: list[Column]) -> Column:
    text = " ".join(str(key).split())
    for found in (
        [column for column in columns if column.name == text != ""],
        [column for column in columns if column.name.casefold() == text.casefold() != ""],
        [
            column
            for column in columns
            if text.upper() in (str(column.number), column.letter or "?")
        ],
    ):
        if len(found) > 1:
            numbers = " or ".join(str(column.number) for column in found)
            raise InputError(f"{len(found)} columns are named {shown(key)}; give {numbers} instead")
        if found:
            return found[0]
    listed = ", ".join(map(str, columns[:20]))
    raise InputError(f"{option} is {shown(key)}, but there is no such column; it has {listed}")


def _undecided(column: Column, readings: tuple[str, ...], options: Options) -> InputError:
    values = ", ".join(shown(cell).strip("'") for cell in column.cells[:5] if cell != "")
    ways = [f"{_READINGS[role]} ({options.spell(role, column.key)})" for role in readings]
    return InputError(
        f"{column} ({values}{', ...' * (len(column.cells) > 5)}) can be "
        f"{', '.join(ways[:-1])} or {ways[-1]}. Say which"
    )


def _rivals(role: str, offsets_decay: list[Column], options: Options) -> InputError:
    names = [column.name for column in offsets_decay]
    keys = [c.number if names.count(c.name) > 1 else c.key for c in offsets_decay[:6]]
    return InputError(
        f"{' and '.join(map(str, offsets_decay[:6]))} can each be {_READINGS[role]}. Say which: "
        + " or ".join(options.spell(role, key) for key in keys)
    )


def _time(columns: list[Column], headerless: bool, options: Options) -> Column:
    named = [[c for c in columns if meaning(c.name) == kind] for kind in ("time", "measure")]
    numeric = [column for column in columns if column.numeric]
    unknown = [c for c in numeric if c.name and not meaning(c.name) and not c.serial]
    # "Failures" or "Breakdown voltage" can head the times too.
    odd = [
        c for c in numeric if meaning(c.name) in ("failed", "failures", "other") and not c.binary
    ]
    for offsets_decay in (
        *([column for column in group if column.rough.size] for group in named),
        named[0][:1],
        _unnamed_time(numeric, options) if headerless else [],
        [column for column in unknown if not column.whole],
        [column for column in unknown if column.rough.min() > 0 and not column.binary],
        named[1][:1],
        [column for column in odd if not column.serial and (not column.whole or len(columns) == 1)],
    ):
        if len(offsets_decay) > 1:
            raise _rivals("time", offsets_decay, options)
        if offsets_decay:
            return offsets_decay[0]
    listed = ", ".join(map(str, columns[:20])) or "the columns left"
    raise InputError(f"found no times among {listed}; name them with {options.spell('time')}")


def _unnamed_time(numeric: list[Column], options: Options) -> list[Column]:
    """Return the likeliest columns of times in a table with no header."""
    likely = [column for column in numeric if not column.binary] or numeric
    if len(likely) > 1 and likely[0].serial and likely[1].rough.min() > 0:
        if len(numeric) == 2 and likely[1].whole and options.scheme is None:
            return likely
        likely = likely[1:]
    if fractional := [column for column in likely if not column.whole]:
        return [column for column in fractional if column.rough.min() > 0] or fractional[:1]
    if not likely:
        return []
    largest = max(likely, key=lambda column: column.rough.max())
    if largest is likely[0]:
        return [largest]
    possible = [column for column in likely if column.rough.min() > 0]
    return possible if largest in possible or possible == likely[:1] else likely


def _is_index(column: Column, first: bool, headerless: bool) -> bool:
    kind = meaning(column.name)
    if kind in ("failed", "failures"):
        return column.serial and first
    if column.name:
        # A few counts can be 1, 2 and 3 by chance.
        return column.serial and kind in ("", "number") and (first or len(column.cells) > 6)
    unique = column.whole and len(column.distinct) == len(column.cells)
    return first and (column.serial if headerless else unique)


def _speaks(column: Column) -> bool:
    """Tell whether the cells are words such as F and S, which need no header."""
    known = [outcome(cell) is not None for cell in column.distinct]
    return 0 < 2 * sum(known) >= len(known) and not any(map(truth, column.distinct))


def _by_header(columns: list[Column], roles: Roles, options: Options) -> None:
    claims: dict[str, list[Column]] = {}
    for column in columns:
        kind = legend(column.name) or meaning(column.name)
        if kind == "removed" and column.distinct and all(map(is_flag, column.distinct)):
            kind = "censored"
        if kind in _ROLE_OF and kind != "time":
            claims.setdefault(_ROLE_OF[kind], []).append(column)
    given = set(roles)
    for role, offsets_decay in claims.items():
        if role in given or (role in _FLAGS and given & set(_FLAGS)):
            continue
        if len(offsets_decay) > 1:
            raise _rivals(role, offsets_decay, options)
        roles[role] = offsets_decay[0]
    count = roles.get("count")
    if count and set(roles) == {"time", "count"} != given | {"time"} and 0 in count.rough:
        raise _undecided(count, ("removed", "count"), options)
    censored = roles.get("censored")
    if censored and "event" not in roles and "censored" not in given:
        censored.require(
            "flag",
            [not value or value.rough <= 1 for value in censored.numerals],
            f"it must be 1 or 0. If this is {_READINGS['removed']}, say "
            f"{options.spell('removed', censored.key)}",
        )


def _by_content(
    column: Column, roles: Roles, left: int, headerless: bool, options: Options
) -> str | None:
    """Give a role to a column that its header did not place, unless it can safely be left out."""
    kind = legend(column.name) or meaning(column.name)
    flagged = any(role in roles for role in _FLAGS)
    removals = "removed" in roles and bool(roles["removed"].distinct)
    settled = flagged or removals or options.scheme is not None
    if kind in ("time", "measure") and column.binary:
        kind = ""  # "Failed in 30 days"
    if (
        kind in ("other", "label")
        and not meaning(roles["time"].name)
        and "time" not in options.columns
    ):
        kind = ""  # the header may be a title with a comma in it
    if kind == "at risk" and not settled and options.units is None:
        raise InputError(
            f"{column} suggests that units were withdrawn, but no column counts them. Add one, "
            f"or say {options.spell('ignore', column.key)}"
        )
    if not column.numeric:
        if flagged or not column.distinct:
            return None
        if kind == "flag" and _speaks(column):
            return "event"
        if settled and kind != "flag":
            return None
        if _speaks(column) and kind != "other":
            return "event"
        survivors = any(map(mentions_survivor, column.distinct))
        if kind == "flag" or survivors or (not kind and any(map(is_flag, column.distinct))):
            raise _undecided(column, (*_FLAGS, "ignore"), options)
        return None
    if column.name and (kind not in ("", "flag", "number") or not column.whole):
        return None
    if not column.whole and column.rough.min() > 0:
        raise _undecided(column, ("time", "ignore"), options)
    values = set(column.rough.tolist())
    if flagged and not {"count", "removed"} & set(roles) and min(values) >= 1:
        varied = 1 < len(values) < len(column.cells) or 1 in values
        if (headerless and left == 1) or (kind == "number" and varied and not column.serial):
            return "count"
        if 1 in values or kind == "number":
            raise _undecided(column, ("count", "ignore"), options)
    if column.name and settled and (kind != "flag" or flagged):
        return None
    if values <= {0, 1} or values == {1, 2}:
        if values == {0} and not settled and not column.name and left == 1:
            return "removed"
        readings = [role for role in ("removed", *_FLAGS) if role not in roles]
        raise _undecided(column, (*readings[: 1 if flagged else 3], "ignore"), options)
    if headerless and left == 1 and not flagged and "removed" not in roles:
        return "removed"
    raise _undecided(column, ("removed", "count", "ignore"), options)
