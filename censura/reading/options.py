"""What the user has said about a file."""

from dataclasses import dataclass

from censura.models.data.scheme import SchemeLike
from censura.models.errors import InputError, shown

type Key = str | int

SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "none": ""}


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

    def __post_init__(self) -> None:
        for name, key in [*self.columns.items(), *(("ignore", key) for key in self.ignore)]:
            if not isinstance(key, str | int) or isinstance(key, bool):
                raise InputError(f"{name} is {shown(key)}; it must be a column's name or number")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal is {shown(self.decimal)}; it must be '.' or ','")
        mark = self.separator
        single = isinstance(mark, str) and len(mark) == 1 and mark not in '"\r\n\0'
        if not (mark is None or single or str(mark) in SEPARATORS):
            raise InputError(
                f"separator is {shown(mark)}; it must be one character, 'tab', 'space' or 'none'"
            )

    @property
    def columns(self) -> dict[str, Key]:
        """The column that was named for each role."""
        roles = ("time", "removed", "event", "censored", "count")
        return {role: key for role in roles if (key := getattr(self, role)) is not None}

    def spell(self, name: str, value: Key | None = None) -> str:
        """Write an option as this user would type it."""
        text = "" if value is None else shown(value)
        return f"--{name} {text}".strip() if self.command_line else f"{name}={text}"
