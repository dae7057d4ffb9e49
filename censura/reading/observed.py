"""What was seen in each row of a table, before it becomes a sample."""

from dataclasses import dataclass, field

from censura.models.arrays import Array


@dataclass
class Observed:
    """A row's failures happen at ``time``, or between ``lower`` and it; those leaving go then."""

    failures: Array
    leaving: Array
    senses: dict[str, str]  # how the column in each role was understood
    tallied: bool = False  # whether a column counts the failures
    stated: bool = True  # whether any column could have told of a survivor
    time: Array = field(init=False)
    note: str = ""
    lower: Array | None = None
    entry: Array | None = None
    cause: Array | None = None
    covariates: dict[str, Array] = field(default_factory=dict)
    inspected: bool = False  # whether each row's failures happened since the row before

    def as_survivors(self, rows: Array) -> None:
        """Let the units of these rows leave, and not fail."""
        self.failures, self.leaving = self.failures * ~rows, self.leaving + self.failures * rows
        self.stated = True
