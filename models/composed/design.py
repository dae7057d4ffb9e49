"""The design matrix of a regression formula, and the basis that standardises it.

With W the units' shares and X the design, the QR factorisation √W X = Q R gives the basis R⁻¹. The
columns of X R⁻¹ are uncorrelated and of unit size, so searches, samplers and default priors that
work in that basis do not depend on the covariates' units or origins. A vanishing diagonal entry of
R reveals collinear columns. This is the QR reparameterization of the Stan User's Guide.
"""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.models.arrays import Array
from censura.models.composed.formulas.predictors import MAX_COLUMNS, Predictors
from censura.models.composed.formulas.temperature import CELSIUS, TemperatureUnit
from censura.models.data.checks import labels
from censura.models.data.rows import blocks
from censura.models.errors import InputError, shown

if TYPE_CHECKING:
    import pandas as pd

MAX_LEVELS = 50
# A column that differs from a mix of the others by less than this share of its size is that mix.
_COLLINEAR = 1e-11
# This many entries are factorised at a time, which keeps them in the processor's cache.
_QR_BLOCK = 65_536
# A factor in the name that formulaic gives a column: its key, and the place of any level.
_KEYED = re.compile(r"(f\d+)(?:\[(T\.)?(\d+)\])?")


def covariate(table: "pd.DataFrame | None", name: str, user: str) -> "pd.Series":
    """Return a covariate that ``user`` needs in every row."""
    if table is None or name not in table:
        known = "none" if table is None else ", ".join(map(shown, table.columns)) or "none"
        raise InputError(f"{user} needs the covariate {shown(name)}, but those given are: {known}")
    values = table[name]
    gaps = np.asarray(values.array.isna()) if values.dtype.kind in "biuf" else labels(values)[0] < 0
    if gaps.any():
        raise InputError(
            f"covariate {shown(name)} is missing in row {gaps.argmax() + 1}; "
            "fill it in, or leave that row out"
        )
    return values


def _holds_numbers(values: "pd.Series") -> bool:
    if values.dtype == object or str(values.dtype).startswith("decimal"):
        return all(isinstance(value, Real | Decimal) for value in values)
    return values.dtype.kind in "biuf"


class Design:
    """A formula's design for one table of covariates, whose rows stand for ``units`` units.

    Attributes
    ----------
    columns : list of str
    reads : list of set
        The covariates that each column is made of.
    basis : ndarray
        Upper triangular. The matrix times this has orthonormal columns, as averages over units.
    constant : ndarray
        The coordinates in that basis of a predictor that is 1 for every unit, as near as can be.
    levels, ranges : dict
        The labels of each category, and the least and greatest value of each other covariate.
    temperatures : dict
        The unit in which ``arrhenius`` takes each covariate.
    earlier_meaning : str
        What a formula from an earlier release's file means, if it would not mean that today.
    """

    def __init__(self, predictors: Predictors, table: "pd.DataFrame", units: Array) -> None:
        self.predictors, self._user = predictors, f"formula {shown(predictors.text)}"
        self.levels: dict[str, list[str]] = {}
        self.ranges: dict[str, tuple[float, float]] = {}
        self.temperatures: dict[str, TemperatureUnit] = {}
        self._kept_meanings: list[str] = []
        for name in predictors.covariates:
            self._survey(name, covariate(table, name, self._user))
        self._check_terms(table)
        self._read_temperatures()
        self._spec: Any = predictors.formula()
        self._latest: dict[tuple[Any, ...], tuple[Any, Array]] = {}
        self.columns: list[str] = []
        self._standardise(self.matrix(table), units / units.sum())
        if twice := [name for name in self.columns if self.columns.count(name) > 1]:
            error = f"{self._user} has two columns named {shown(twice[0])}; rename a covariate"
            self._refuse(InputError(error), f"two columns share the name {shown(twice[0])}")
        self.earlier_meaning = ""
        if kept := " and ".join(dict.fromkeys(self._kept_meanings)):
            self.earlier_meaning = (
                f"{self._user} keeps the meaning that it had in the release that saved it, "
                f"where {kept}; its columns are {', '.join(self.columns)}"
            )

    def _survey(self, name: str, values: "pd.Series") -> None:
        """Record a covariate's range if it is a number, or its levels if it is a category."""
        import pandas as pd

        if values.dtype.kind in "mMc":
            raise InputError(
                f"covariate {shown(name)} must hold numbers or labels, not dates or durations; "
                "give a duration as a number, such as of days"
            )
        declared = isinstance(values.dtype, pd.CategoricalDtype)
        if name not in self.predictors.categories and _holds_numbers(values):
            self.ranges[name] = float(values.min()), float(values.max())
            return
        self.levels[name] = found = labels(values)[1]
        if declared:  # the user's order says which level is the baseline
            codes, names = labels(values.cat.categories)
            self.levels[name] = [names[code] for code in codes if names[code] in found]
        if not 1 < len(found) <= MAX_LEVELS:
            hint = "; if it is meant to be a number, a cell is not one" * (len(found) > 1)
            raise InputError(
                f"covariate {shown(name)} has {len(found)} level{'s' * (len(found) > 1)}; "
                f"a category needs 2 to {MAX_LEVELS}{hint}"
            )

    def _refuse(self, error: InputError, earlier_meaning: str) -> None:
        """Raise an error, unless the formula is from a release that gave it a meaning."""
        if not self.predictors.as_released:
            raise error
        self._kept_meanings.append(earlier_meaning)

    def _check_terms(self, table: "pd.DataFrame") -> None:
        """Refuse terms that do not mean what they seem to, or that have too many columns."""
        counts = {}
        for key, factor in self.predictors.factors.items():
            if not (name := next((n for n in factor.covariates if n in self.levels), "")):
                continue
            if not factor.is_declared and _holds_numbers(table[name]):
                both = f"{self._user} takes {shown(name)} both as a category and as a number"
                error = InputError(f"{both}; use C() everywhere, or copy the column")
                self._refuse(error, f"{shown(name)} is a category throughout")
            if not factor.is_plain:
                raise InputError(
                    f"{self._user} computes {factor.written}, but {shown(name)} holds labels, not "
                    f"numbers: {shown(', '.join(self.levels[name]))}"
                )
            counts[key] = len(self.levels[name])
        if not 0 < (count := self.predictors.column_count(counts)) <= MAX_COLUMNS:
            raise InputError(
                f"{self._user} has {'at least ' * bool(count)}{count:,} coefficients; "
                f"it may have 1 to {MAX_COLUMNS}"
            )
        if found := self.predictors.misleading(counts):
            reason, advice = found
            self._refuse(InputError(f"in {self._user}, {reason}; {advice}"), reason)

    def _read_temperatures(self) -> None:
        for factor in self.predictors.factors.values():
            try:
                units = factor.temperature_units()
            except InputError as error:
                self._refuse(error, f"{factor.written} takes its argument in °C")
                continue
            for name, unit in units.items():
                if self.predictors.as_released and unit != CELSIUS:
                    meaning = (
                        f"arrhenius takes {shown(name)} in °C, though it is headed {unit.name}"
                    )
                    self._kept_meanings.append(meaning)
                self.temperatures[name] = CELSIUS if self.predictors.as_released else unit

    def _column(self, table: "pd.DataFrame", name: str) -> Any:
        """Return a covariate's numbers, or the places of its labels among the levels."""
        import pandas as pd

        values = covariate(table, name, self._user)
        if name in self.ranges:
            try:
                return values.to_numpy(dtype=float)
            except (TypeError, ValueError):
                raise InputError(f"covariate {shown(name)} must be a number") from None
        (codes, names), levels = labels(values), self.levels[name]
        if unseen := [level for level in names if level not in levels]:
            raise InputError(
                f"{shown(name)} is {shown(unseen[0])}, which the data do not have; "
                f"its levels are {', '.join(map(shown, levels))}"
            )
        places = np.array([*map(levels.index, names)])[codes]
        return pd.Categorical.from_codes(places, [*map(str, range(len(levels)))])

    def _name_columns(self, keyed: Sequence[str]) -> None:
        """Put the factors' names and levels into the names that formulaic gave the columns."""
        factors = self.predictors.factors

        def level(found: re.Match[str]) -> str:
            return self.levels[factors[found[1]].covariates[0]][int(found[3])] if found[3] else ""

        def named(found: re.Match[str]) -> str:
            return factors[found[1]].name + f"[{found[2] or ''}{level(found)}]" * bool(found[3])

        self._places = []
        self.reads: list[set[str]] = []
        for place, column in enumerate(keyed):
            hidden = [own for own in map(level, _KEYED.finditer(column)) if own.startswith("__")]
            if hidden and self.predictors.as_released:
                self._kept_meanings.append(f"the level {shown(hidden[0])} has no effect of its own")
                continue
            name = _KEYED.sub(named, column)
            # A covariate may bear the intercept's name only if it is the intercept.
            if name == "Intercept" != column and self.ranges[name] != (1, 1):
                name = name if self.predictors.as_released else "`Intercept`"
            self._places.append(place)
            self.columns.append(name)
            self.reads.append(
                {n for k in _KEYED.finditer(column) for n in factors[k[1]].covariates}
            )

    def _evaluate(self, table: "pd.DataFrame") -> Array:
        import pandas as pd

        columns = {name: self._column(table, name) for name in self.predictors.covariates}
        options = {} if self.columns else {"na_action": "ignore", "output": "numpy"}
        # A value outside a function's domain is refused below, with its row.
        with np.errstate(all="ignore"):
            values = {
                key: columns[f.covariates[0]]
                if f.is_plain
                else f.values(columns, self.temperatures)
                for key, f in self.predictors.factors.items()
            }
            frame = pd.DataFrame(values, index=range(len(table)), copy=False)
            built = self._spec.get_model_matrix(frame, context={}, **options)
        self._spec, matrix = built.model_spec, np.asarray(built, dtype=float)
        if not self.columns:
            self._name_columns(self._spec.column_names)
        if len(self._places) < matrix.shape[1]:
            matrix = matrix[:, self._places]
        if not np.isfinite(matrix).all():
            row, column = np.argwhere(~np.isfinite(matrix))[0]
            where = ", ".join(f"{name} = {shown(table[name].iloc[row])}" for name in columns)
            raise InputError(
                f"{self.columns[column]} is not a finite number in row {row + 1}, where {where}"
            )
        return matrix

    def matrix(self, table: "pd.DataFrame", held: Mapping[str, Any] = {}) -> Array:
        """Return the design (row, column) of a table, with the ``held`` values in every row."""
        key = tuple(held.items())
        if key not in self._latest or self._latest[key][0] is not table:
            self._latest[key] = table, self._evaluate(table.assign(**held) if held else table)
        return self._latest[key][1]

    def _standardise(self, matrix: Array, shares: Array) -> None:
        size, roots = matrix.shape[1], np.sqrt(shares)[:, None]
        parts = (matrix[rows] * roots[rows] for rows in blocks(len(matrix), size, _QR_BLOCK))
        factor = np.linalg.qr(np.vstack([np.linalg.qr(part, mode="r") for part in parts]), mode="r")
        factor = np.pad(factor, ((0, size - len(factor)), (0, 0)))
        lengths = np.linalg.norm(factor, axis=0)
        if (lost := np.flatnonzero(np.abs(np.diag(factor)) <= _COLLINEAR * lengths)).size:
            raise self._collinear(factor, lengths, int(lost[0]))
        factor *= np.sign(np.diag(factor))[:, None]
        self.basis = np.triu(np.linalg.inv(factor))
        self.constant = np.round(shares @ matrix @ self.basis, 5)
        if self.columns[0] == "Intercept":
            self.basis[0, 0], self.constant = 1.0, np.eye(size)[0]

    def _collinear(self, factor: Array, lengths: Array, column: int) -> InputError:
        """Return the error that names a column and the earlier ones of which it is a mix."""
        mix = np.linalg.solve(factor[:column, :column], factor[:column, column])
        sizes = np.abs(mix) * lengths[:column]
        others = [self.columns[i] for i in np.flatnonzero(sizes > 1e-8 * lengths[column])]
        name = shown(self.columns[column])
        if others in ([], ["Intercept"]):
            return InputError(
                f"column {name} of {self._user} has one level in these data, so it is collinear "
                "with the intercept and its effect cannot be estimated; leave it out, or add "
                "data at another level"
            )
        return InputError(
            f"column {name} of {self._user} is collinear with {', '.join(map(shown, others))}, "
            "so their effects cannot be told apart; leave one of them out"
        )
