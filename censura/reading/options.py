"""What the user has said about a file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from censura.models.data.schemes.scheme import SchemeLike
from censura.models.errors import InputError, shown
from censura.reading.cells import squeezed

type Key = str | int

SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "none": ""}
DATE_ORDERS = ("day-first", "month-first", "year-first")
# In the order in which a sample's source lists them.
ROLES = (
    *("time", "survivor_time", "start", "end", "lower", "upper", "entry"),
    *("event", "censored", "removed", "count", "cause"),
)
_COLUMN_LISTS = ("ignore", "covariates", "categories")
_CHOICES = {"decimal": (".", ","), "dates": DATE_ORDERS, "layout": ("nevada",)}
_EXCLUSIVE = {
    "start": {"time", "survivor_time", "lower", "upper"},
    "survivor_time": {"lower", "upper"},
}


@dataclass(frozen=True)
class Options:
    """The options of `read`, and whether messages spell them for the command line."""

    columns: dict[str, Key] = field(default_factory=dict)  # the column named for each role
    ignore: tuple[Key, ...] = ()
    covariates: tuple[Key, ...] = ()
    categories: tuple[Key, ...] = ()
    factors: tuple[str, ...] = ()  # the covariates that a model's formula wraps in C()
    failure: tuple[object, ...] = ()
    survivor: tuple[object, ...] = ()
    where: tuple[tuple[Key, tuple[object, ...]], ...] = ()
    layout: str | None = None
    sheet: Key | None = None
    scheme: SchemeLike | None = None
    units: int | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    until: object = None
    dates: str | None = None
    command_line: bool = False

    @classmethod
    def of(cls, where: Any = None, **given: Any) -> "Options":
        """Take the keywords as a user gives them to `read`."""
        if not isinstance(where, Mapping | None):
            raise InputError(f"where is {shown(where)}; it must be a mapping such as {{'kV': 34}}")
        columns = {role: key for role in ROLES if (key := given.pop(role, None)) is not None}
        given |= {
            name: several(given.get(name)) for name in (*_COLUMN_LISTS, "failure", "survivor")
        }
        conditions = tuple((key, several(value)) for key, value in (where or {}).items())
        return cls(columns, where=conditions, **given)

    def __post_init__(self) -> None:
        keys = [(name, key) for name in _COLUMN_LISTS for key in getattr(self, name)]
        for name, key in [*self.columns.items(), *keys, *(("where", key) for key, _ in self.where)]:
            if not isinstance(key, str | int) or isinstance(key, bool):
                raise InputError(f"{name} is {shown(key)}; it must be a column's name or number")
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                listed = " or ".join(map(repr, choices))
                raise InputError(f"{name} is {shown(value)}; it must be {listed}")
        self._check_times()
        mark = self.separator
        single = isinstance(mark, str) and len(mark) == 1 and mark not in '"\r\n\0'
        if not (mark is None or single or str(mark) in SEPARATORS):
            raise InputError(
                f"separator is {shown(mark)}; it must be one character, 'tab', 'space' or 'none'"
            )

    def _check_times(self) -> None:
        given, ends = set(self.columns), f"{self.spell('start')} and {self.spell('end')}"
        if self.dated != ("end" in given):
            raise InputError(f"a lifetime from dates needs both {ends}")
        for name in ("until", "dates"):
            if getattr(self, name) is not None and not self.dated:
                raise InputError(f"{self.spell(name)} applies only with {ends}")
        for one, others in _EXCLUSIVE.items():
            if one in given and (clash := sorted(given & others)):
                raise InputError(f"{self.spell(one)} and {self.spell(clash[0])} do not go together")
        if given >= {"time", "lower", "upper"}:
            raise InputError(f"with both bounds there is no use for {self.spell('time')}")

    @property
    def dated(self) -> bool:
        """Whether the lifetimes run from a named start to a named end."""
        return "start" in self.columns

    @property
    def planned(self) -> bool:
        """Whether the survivors are given beside the table."""
        return self.scheme is not None or self.units is not None

    def are_named_in(self, cells: Sequence[object]) -> bool:
        """Tell a header by the names of two or more columns that were given their roles."""
        names = {squeezed(key) for key in self.columns.values() if not str(key).isdecimal()}
        return len(names) > 1 and names <= set(map(squeezed, cells))

    def spell(self, name: str, value: Any = None) -> str:
        """Write an option as this user would type it. The value may be a column."""
        text = "" if value is None else shown(getattr(value, "key", value))
        flag = name.replace("_", "-")
        return f"--{flag} {text}".strip() if self.command_line else f"{name}={text}"


def several(value: Any) -> tuple[Any, ...]:
    """Take one value, or a collection of them."""
    if value is None:
        return ()
    single = isinstance(value, str | bytes) or not isinstance(value, Iterable)
    return (value,) if single else tuple(value)
