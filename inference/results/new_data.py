"""A quantity for each row of a table of covariates: the ``predict`` of fits and posteriors."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from censura.inference.estimates import STATUS_NAMES, Estimate, Interval
from censura.inference.notes import Note
from censura.models.composed.composite import Composite
from censura.models.composed.design import covariate
from censura.models.data.checks import label
from censura.models.data.tables import as_table
from censura.models.errors import InputError, shown
from censura.models.likelihood.model import Model
from censura.models.progress import counted
from censura.models.quantities.contrasts import CONTRASTS, Contrast
from censura.models.quantities.quantity import Quantity, QuantityLike
from censura.models.spelling import normal_name, parse

if TYPE_CHECKING:
    import pandas as pd

# Each different row takes some milliseconds.
MAX_SETTINGS = 10_000
_NUMBERS = ("value", "error", "lower", "upper")

# An estimate, the method of its interval, and that.
type Answer = Callable[[Quantity], tuple[Estimate, str, Interval]]


def joint_status(*results: Estimate | Interval, remark: str = "") -> tuple[str, str]:
    """Return the gravest status of some results, and all their notes with the gravest first."""
    ranked = sorted(results, key=lambda result: -STATUS_NAMES.index(result.status))
    notes = dict.fromkeys(filter(None, [*(result.note for result in ranked), remark]))
    return ranked[0].status, ". Also, ".join(notes)


def written_conditions(model: Model, quantity: QuantityLike) -> dict[str, str]:
    """Return the covariates and the cause that a quantity's spelling gives as keywords."""
    # Only a Composite reads keywords as conditions; a parameter's name or a function has none.
    if not isinstance(model, Composite) or callable(quantity) or str(quantity) in model.names:
        return {}
    known = (*model.covariates, *model.structure.stresses, "cause")
    try:
        arguments = parse("quantity", str(quantity), max_length=None).arguments
    except InputError:  # the name of a function need not be a spelling
        return {}
    return {key: value.text for key, value in arguments if key in known}


def extrapolation_of(model: Model, quantity: Quantity) -> str:
    """Say which conditions of a quantity, or of a contrast's parts, lie outside the data."""
    if not (isinstance(quantity, Contrast) and quantity.label):
        return model.extrapolation(written_conditions(model, quantity))
    remarks = dict.fromkeys(extrapolation_of(model, part) for part in quantity.parts)
    return "; ".join(filter(None, remarks))


def with_extrapolation[Result: (Estimate, Interval)](result: Result, quantity: Quantity) -> Result:
    """Say in a result's note if its quantity's conditions lie outside the range of the data."""
    # A bare space of parameters has no data, and so no range.
    if not isinstance(model := quantity.space, Model) or result.status == "undefined":
        return result
    return result._replace(note=Note.of(result.note).and_also(extrapolation_of(model, quantity)))


class NewData:
    """The different rows of a user's table, each with the quantity for a unit like that."""

    def __init__(self, model: Model, newdata: Any, quantity: QuantityLike) -> None:
        self._model, table = model, as_table(newdata, "newdata")
        self._written = written_conditions(model, quantity)
        self._table = table[self._columns(table, quantity)]
        rows = list(zip(*(map(label, own) for _, own in self._table.items()), strict=True))
        places: dict[tuple[str, ...], int] = {}
        self._places = [places.setdefault(row, len(places)) for row in rows or [()] * len(table)]
        if len(places) > MAX_SETTINGS:
            raise InputError(
                f"newdata has {len(places):,} different rows; the limit is {MAX_SETTINGS:,}"
            )
        self._settings = [dict(zip(self._table, row, strict=True)) for row in places]
        self.quantities = [
            self._quantity(quantity, i) for i in counted("reading rows", range(len(places)))
        ]
        self._unused = len(table.columns) > 0 and not len(self._table.columns)

    def _columns(self, table: "pd.DataFrame", quantity: QuantityLike) -> list[str]:
        """Return the columns of the table that the model reads, or refuse it for lack of one."""
        model = self._model
        if not isinstance(model, Composite):  # all its units are alike
            return []
        if callable(quantity):
            raise InputError(
                "predict needs a quantity's spelling, such as 'b10', to which it can add each "
                "row's covariates; a function of the parameters goes to estimate"
            )
        if both := [name for name in self._written if name in table]:
            raise InputError(
                f"{shown(both[0])} is given both in newdata and in quantity "
                f"{shown(str(quantity))}; leave it out of one"
            )
        # A group may be left out where the quantity names its own, as exceeds(A, B) does.
        # Without the column of a random effect, a row is of a new level.
        optional = [model.structure.by, *model.groupings, *["cause"] * bool(model.causes)]
        names = dict.fromkeys([*model.covariates, *model.structure.stresses, *optional])
        if normal_name(str(quantity).partition("(")[0]) in CONTRASTS:
            optional = list(names)  # each part asks for the covariates that it lacks
        wanted = [n for n in names if n in table or not (n in optional or n in self._written)]
        for name in wanted:
            covariate(table, name, f"a prediction from {model.name}")
        return wanted

    def _quantity(self, quantity: QuantityLike, place: int) -> Quantity:
        try:
            return self._model.quantity_at(quantity, self._settings[place])
        except InputError as error:
            if not place:
                raise
            reason = str(error).replace(" in row 1,", ",")
            raise InputError(f"row {self._places.index(place) + 1} of newdata: {reason}") from None

    def _remark(self, setting: Mapping[str, str], quantity: Quantity) -> str:
        if self._unused:
            return f"{self._model.name} reads no column of newdata, so every row is the same"
        if isinstance(quantity, Contrast):
            return extrapolation_of(self._model, quantity)
        return self._model.extrapolation({**self._written, **setting})

    def tabulate(self, answer: Answer, **labels: str) -> "pd.DataFrame":
        """Answer each different row once; ``labels`` are further columns that say how."""
        import pandas as pd

        rows = []
        for setting, quantity in counted(
            "rows", [*zip(self._settings, self.quantities, strict=True)]
        ):
            estimate, kind, interval = answer(quantity)
            numbers = estimate.value, estimate.error, interval.lower, interval.upper
            if interval.status == "undefined" != estimate.status:
                # The value stands, as Lindley's does, and its ends are NaN.
                interval = interval._replace(status="ok", note=f"no interval: {interval.note}")
            verdict = joint_status(estimate, interval, remark=self._remark(setting, quantity))
            rows.append((str(quantity), *numbers, *labels.values(), kind, *verdict))
        found = pd.DataFrame(
            rows, columns=["quantity", *_NUMBERS, *labels, "interval", "status", "note"]
        )
        given = self._table.rename(columns={name: f"{name} (covariate)" for name in found})
        both = [given.reset_index(drop=True), found.iloc[self._places].reset_index(drop=True)]
        return pd.concat(both, axis=1).set_axis(given.index)
