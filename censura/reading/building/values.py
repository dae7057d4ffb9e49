"""Read cells as times and as numbers of units, naming the first cell that is neither."""

import numpy as np

from censura.models.arrays import Array
from censura.models.errors import InputError, shown
from censura.reading.column import Column
from censura.reading.headers import ends_periods, meaning
from censura.reading.options import Options
from censura.reading.roles.assignment import FLAGS, Observed, Roles
from censura.reading.roles.flags import read_failed

_MARK_NAMES = {".": "point", ",": "comma"}
_NONE = frozenset({"", "-", "–", "—"})


def decimal_mark(columns: list[Column], separator: str, options: Options) -> str:
    """Find the one decimal mark of these columns, or refuse where 1,234 can be read two ways."""
    if options.decimal:
        return options.decimal
    examples: dict[str, str] = {}
    doubtful, hundreds = "", False
    for column in columns:
        point, comma = column.numerals.point, column.numerals.comma
        hundreds = hundreds or bool(np.any((point == comma) & (point >= 100) & (point < 1000)))
        only = {".": np.isnan(comma), ",": np.isnan(point)}
        for mark, rows in (only | {"": (point != comma) & ~only["."] & ~only[","]}).items():
            if mark not in examples and (rows := rows & column.has_number).any():
                row = int(np.argmax(rows))
                examples[mark] = f"{shown(column.cells[row])} in {column.place(row)}"
                doubtful = doubtful if mark else str(column.cells[row])
    if "." in examples and "," in examples:
        raise InputError(
            f"{examples['.']} has a decimal point but {examples[',']} has a decimal comma; "
            "use one mark throughout"
        )
    if not doubtful or len(examples) > 1:
        return "," if "," in examples else "."
    # Semicolons go with a decimal comma, and 950 beside 1.200 suggests thousands.
    usual = "," if separator == ";" else "."
    if usual in doubtful and (separator == "," or not hundreds):
        return usual
    mark, other = ".," if "." in doubtful else ",."
    raise InputError(
        f"{examples['']} can have a decimal {_MARK_NAMES[mark]} "
        f"({options.spell('decimal', mark)}) or a {_MARK_NAMES[mark]} between thousands "
        f"({options.spell('decimal', other)}). Say which"
    )


def read_times(column: Column, mark: str, role: str = "time", gaps: Array | None = None) -> Array:
    """Return the times. Only the cells in ``gaps`` may be no number; those are NaN."""
    times = column.numerals.under(mark)
    if (wrong := np.isnan(times) if gaps is None else np.isnan(times) & ~gaps).any():
        row = int(np.argmax(wrong))
        marked = f" with a decimal {_MARK_NAMES[mark]}" if column.has_number[row] else ""
        raise column.error(role, row, f"it must be a number{marked}")
    if unit := unit_of(column):
        alike = (column.numerals.unit == unit) | np.isnan(times)
        column.require(role, alike, f"others are in {unit}, and all must have the same unit")
    return times


def unit_of(column: Column) -> str:
    """Return the unit that is written after the numbers, if any."""
    return next(filter(None, column.numerals.unit), "")


def read_counts(column: Column, role: str, mark: str, blank_is_zero: bool) -> Array:
    """Return whole numbers of units."""
    counts = column.numerals.under(mark)
    if blank_is_zero:
        counts = np.where(column.among(_NONE), 0, counts)
    whole = (counts >= 0) & (counts == np.floor(counts)) & column.numerals.bare
    column.require(role, whole, "it must be a whole number of units, 0 or more")
    column.require(role, counts <= 1e12, "the limit is 10^12 units")
    return counts.astype(np.int64)


def count_units(roles: Roles, mark: str, options: Options) -> Observed:
    """Read the flags, the removals and the counts."""
    event, censored, removed = (roles.get(role) for role in ("event", "censored", "removed"))
    ones = np.ones(len(next(iter(roles.values())).cells), dtype=np.int64)
    count = read_counts(roles["count"], "count", mark, False) if "count" in roles else ones
    leaving = read_counts(removed, "removal", mark, True) if removed else 0 * ones
    coded = options.failure or options.survivor
    if event and not coded and "count" not in roles and _is_tally(roles):
        if censored and removed:
            raise _too_many([event, censored, removed], options)
        if censored:
            leaving = read_counts(censored, "number censored", mark, True)
        failures = read_counts(event, "number of failures", mark, bool(censored))
        senses = {"event": "the number of failures"}
        return Observed(failures, leaving, senses, True, bool(censored or removed))
    telling = [role for role in FLAGS if role in roles]
    if "cause" in roles and not (telling or removed or options.planned):
        telling = ["cause"]
    flags, senses = {}, {}
    for role in telling:
        flags[role], senses[role] = read_failed(roles[role], role, mark, options)
    if event and censored:
        censored.require("flag", flags["event"] == flags["censored"], f"it contradicts {event}")
    if not telling:
        return Observed(count, leaving, senses, stated=bool(removed))
    flag, failed = roles[telling[0]], flags[telling[0]]
    if not removed:
        return Observed(count * failed, count * ~failed, senses)
    if "count" in roles:
        raise _too_many([flag, removed, roles["count"]], options)
    removed.require(
        "removal",
        failed | (leaving > 0),
        f"{flag} says that no unit failed there, so it must count the units that left. If each "
        f"row is one unit, say {options.spell('ignore', removed)}",
    )
    return Observed(ones * failed, leaving, senses)


def _is_tally(roles: Roles) -> bool:
    """Tell a life table's number of failures from a flag."""
    event, survivors = roles["event"].entire, roles.get("censored") or roles.get("removed")
    kind = meaning(event.name)
    if not event.numeric or kind not in ("failed", "failures"):
        return False
    if survivors is None:
        # An inspection may find no failure, but a time of failure has at least one.
        periodic = "lower" in roles or ("time" in roles and ends_periods(roles["time"].name))
        return not event.binary and (periodic or (kind == "failures" and event.rough.min() > 0))
    survivors = survivors.entire
    return survivors.numeric and (kind == "failures" or not (event.binary and survivors.binary))


def _too_many(columns: list[Column], options: Options) -> InputError:
    return InputError(
        f"{', '.join(map(str, columns))} do not go together; leave one out with "
        f"{options.spell('ignore')}"
    )
