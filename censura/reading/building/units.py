"""Count the units that fail and that leave in each row."""

import numpy as np

from censura.models.errors import InputError
from censura.reading.building.values import read_counts
from censura.reading.column import Column
from censura.reading.headers import ends_periods, meaning
from censura.reading.observed import Observed
from censura.reading.options import Options
from censura.reading.roles.assignment import FLAGS, Roles
from censura.reading.roles.flags import read_failed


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
