"""What the user has said about a file."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from censura.models.data.schemes.scheme import SchemeLike
from censura.models.errors import InputError, shown

type Key = str | int

SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "none": ""}
DATE_ORDERS = ("day-first", "month-first", "year-first")
# In the order in which a sample's source lists them.
ROLES = (
    *("time", "survivor_time", "start", "end", "lower", "upper", "entry"),
    *("event", "censored", "removed", "count", "cause"),
)
_EXCLUSIVE = {
    "start": {"time", "survivor_time", "lower", "upper"},
    "survivor_time": {"lower", "upper"},
}


@dataclass(frozen=True)
class Options:
    """The options of `read`, and whether messages spell them for the command line."""

    time: Key | None = None
    removed: Key | None = None
    event: Key | None = None
    censored: Key | None = None
    count: Key | None = None
    ignore: tuple[Key, ...] = ()
    sheet: Key | None = None
    scheme: SchemeLike | None = None
    units: int | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    command_line: bool = False
    failure: tuple[object, ...] = ()
    survivor: tuple[object, ...] = ()
    survivor_time: Key | None = None
    where: tuple[tuple[Key, tuple[object, ...]], ...] = ()
    start: Key | None = None
    end: Key | None = None
    until: object = None
    dates: str | None = None
    lower: Key | None = None
    upper: Key | None = None
    entry: Key | None = None
    cause: Key | None = None
    covariates: tuple[Key, ...] = ()

    def __post_init__(self) -> None:
        keys = [*self.columns.items(), *(("ignore", key) for key in self.ignore)]
        keys += [("covariates", key) for key in self.covariates]
        for name, key in keys + [("where", key) for key, _ in self.where]:
            if not isinstance(key, str | int) or isinstance(key, bool):
                raise InputError(f"{name} is {shown(key)}; it must be a column's name or number")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal is {shown(self.decimal)}; it must be '.' or ','")
        if self.dates is not None and self.dates not in DATE_ORDERS:
            raise InputError(f"dates is {shown(self.dates)}; it must be {' or '.join(DATE_ORDERS)}")
        self._check_times()
        mark = self.separator
        single = isinstance(mark, str) and len(mark) == 1 and mark not in '"\r\n\0'
        if not (mark is None or single or str(mark) in SEPARATORS):
            raise InputError(
                f"separator is {shown(mark)}; it must be one character, 'tab', 'space' or 'none'"
            )

    def _check_times(self) -> None:
        start, end = self.spell("start"), self.spell("end")
        if (self.start is None) != (self.end is None):
            raise InputError(f"a lifetime from dates needs both {start} and {end}")
        if self.start is None:
            for name in ("until", "dates"):
                if getattr(self, name) is not None:
                    raise InputError(f"{self.spell(name)} applies only with {start} and {end}")
        given = set(self.columns)
        for one, others in _EXCLUSIVE.items():
            if one in given and (clash := sorted(given & others)):
                raise InputError(f"{self.spell(one)} and {self.spell(clash[0])} do not go together")
        if given >= {"time", "lower", "upper"}:
            raise InputError(f"with both bounds there is no use for {self.spell('time')}")

    @property
    def columns(self) -> dict[str, Key]:
        """The column that was named for each role."""
        return {role: key for role in ROLES if (key := getattr(self, role)) is not None}

    def spell(self, name: str, value: Key | None = None) -> str:
        """Write an option as this user would type it."""
        text = "" if value is None else shown(value)
        flag = name.replace("_", "-")
        return f"--{flag} {text}".strip() if self.command_line else f"{name}={text}"


def several(value: Any) -> tuple[Any, ...]:
    """Take one value, or a collection of them."""
    if value is None:
        return ()
    single = isinstance(value, str | bytes) or not isinstance(value, Iterable)
    return (value,) if single else tuple(value)
