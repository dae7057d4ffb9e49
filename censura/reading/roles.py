"""Decide what each column is: by the options, then by its header, then by its cells."""

from censura.models.errors import InputError, shown
from censura.reading.choices import FLAGS, READINGS, Casting, find_column
from censura.reading.column import Column
from censura.reading.counts import question_count
from censura.reading.flags import MAX_STATES, is_cnsr, is_e, may_hold_states, speaks
from censura.reading.limits import find_beside_time, find_limits
from censura.reading.options import Options
from censura.reading.states import is_flag, is_weak, key_of, legend, mentions_survivor
from censura.reading.time_column import choose_time
from censura.reading.two_times import find_two_times
from censura.reading.unused import role_by_content
from censura.reading.values import identity
from censura.reading.vocabulary import CAUSE, COUNT, FAILED, NUMBER
from censura.reading.words import header_words, meaning, says

_ROLE_OF = {"failed": "event", "failures": "event"} | {
    role: role for role in ("removed", "event", "censored", "count")
}


def assign_roles(columns: list[Column], options: Options) -> Casting:
    """Give each column its role, or refuse with the readings that are possible."""
    casting = _by_options(columns, options)
    roles = casting.roles
    if "start" not in roles:
        find_limits(casting)
        if not {"lower", "upper"} & set(roles):
            find_two_times(casting)
        if "time" not in roles and not {"lower", "upper"} <= set(roles):
            roles["time"] = choose_time(casting)
        find_beside_time(casting)
    casting.ignored += [column for column in casting.free if _is_index(column, casting)]
    _by_header(casting)
    if not casting.flagged and "removed" not in roles:
        roles.update(("event", column) for column in casting.free if is_e(column))
    for column in sorted(casting.free, key=lambda c: (c.numeric, not speaks(c))):
        if column in casting.selecting and not speaks(column):
            continue
        if _is_group(column, casting):
            casting.covariates.setdefault("group", column)
        elif found := role_by_content(column, casting):
            roles[found] = column
    return casting


def _is_group(column: Column, casting: Casting) -> bool:
    """Tell a column that gives every unit's group; a scheme or units= would add some with none."""
    options = casting.options
    if header_words(column.name) != ["group"] or column.gaps.any():
        return False
    if options.scheme is not None or options.units is not None:
        return False
    if casting.flagged or {"lower", "upper"} <= set(casting.roles):
        return not speaks(column) or all(map(is_weak, column.distinct))
    return not speaks(column) and not mentions_survivor(column.levels)


def _by_options(columns: list[Column], options: Options) -> Casting:
    casting = Casting(columns, options)
    casting.ignored = [find_column(key, "ignore", columns) for key in options.ignore]
    casting.selecting = [find_column(key, "where", columns) for key, _ in options.where]
    for role, key in [*options.columns.items(), *(("covariates", k) for k in options.covariates)]:
        column = find_column(key, role, columns)
        shared = role == "cause" and column is casting.roles.get("event")
        if column in (*casting.roles.values(), *casting.ignored) and not shared:
            raise InputError(f"{column} is named by two options; it can have only one role")
        if role != "covariates":
            casting.roles[role] = column
        else:
            by_name = column.name.casefold() == str(key).casefold()
            casting.covariates[str(key) if by_name else column.name or f"x{key}"] = column
    if (options.failure or options.survivor) and not casting.flagged:
        casting.roles["event"] = _holder_of_states(casting)
    return casting


def _holder_of_states(casting: Casting) -> Column:
    """Find the column that failure= and survivor= speak of."""
    options = casting.options
    values = set(map(identity, options.failure + options.survivor))
    columns = [*casting.free, *filter(None, [casting.roles.get("cause")])]
    found = [
        column
        for column in columns
        if len(column.levels) <= MAX_STATES and values & set(map(identity, column.levels))
    ]
    likely = [c for c in found if may_hold_states(c)] or [
        c for c in found if not c.numeric or (c.repetitive and not meaning(c.name))
    ]
    if len(found := likely or found) > 1:
        raise casting.rivals("event", found)
    if not found:
        first = shown((options.failure + options.survivor)[0])
        raise InputError(f"no column holds {first}; name the states with {options.spell('event')}")
    return found[0]


def _is_index(column: Column, casting: Casting) -> bool:
    kind, first = meaning(column.name), column is casting.columns[0]
    if kind in ("failed", "failures"):
        return column.serial and first
    if not column.whole:
        return False
    if column.name:
        # A few counts can be 1, 2 and 3 by chance.
        return kind in ("", "number") and (first or len(column.cells) > 6) and column.serial
    return first and (column.serial or (not casting.headerless and _is_unique(column)))


def _is_unique(column: Column) -> bool:
    return len(column.distinct) == len(column.cells)


def _claim(column: Column, casting: Casting) -> str:
    """Return the role that a column's header asks for, if any."""
    words = set(header_words(column.name))
    if words & CAUSE and words <= CAUSE | FAILED | {"of", "de", "di"}:
        return "cause" if column.distinct else ""
    kind = legend(column.name) or meaning(column.name)
    if kind == "removed" and column.distinct and all(map(is_flag, column.distinct)):
        return "censored"
    if kind in ("failed", "failures") and _counts_either_state(column, casting):
        return "count"
    return _ROLE_OF.get(kind, "")


def _counts_either_state(column: Column, casting: Casting) -> bool:
    """Tell whether "number of events" counts the units of a row whose state stands beside it."""
    counted = says(column.name, NUMBER | COUNT)
    if not (column.whole and column.rough.min() >= 1 and (counted or not column.binary)):
        return False
    others = [c for c in casting.columns if c is not column and c not in casting.ignored]
    if "removed" in casting.roles or any(meaning(c.name) in ("removed", "count") for c in others):
        return False
    if casting.flagged:
        return True
    for other in others:
        kind = meaning(other.name)
        if kind == "censored" and other.numeric and not is_cnsr(other):
            if counted and other.binary:
                spell = casting.options.spell
                raise InputError(
                    f"{column} can count each row's units, with {other} as their state "
                    f"({spell('count', column.key)}), or its failures, with {other} as the number "
                    f"that left ({spell('removed', other.key)}). Say which"
                )
        elif may_hold_states(other) and (kind != "flag" or speaks(other) or other.binary):
            return other not in casting.covariates.values()
    return False


def _by_header(casting: Casting) -> None:
    roles, options = casting.roles, casting.options
    claims: dict[str, list[Column]] = {}
    for column in casting.free:
        if role := _claim(column, casting):
            claims.setdefault(role, []).append(column)
    given = set(roles)
    for role, columns in claims.items():
        if role in given or (role in FLAGS and given & set(FLAGS)):
            continue
        if len(columns) > 1:
            raise casting.rivals(role, columns)
        roles[role] = columns[0]
    if (count := roles.get("count")) and "count" not in given:
        if set(roles) == {"time", "count"} and 0 in count.rough:
            raise casting.undecided(count, "removed", "count")
        question_count(count, casting)
    censored = roles.get("censored")
    if censored and "event" not in roles and "censored" not in given:
        coded = is_cnsr(censored) or max(key_of(censored.name), default=0) > 1
        censored.require(
            "flag",
            ~(censored.numerals.rough > 1) | coded,
            f"it must be 1 or 0. If this is {READINGS['removed']}, say "
            f"{options.spell('removed', censored.key)}; for other codes, name the failures' with "
            f"{options.spell('failure')}",
        )
