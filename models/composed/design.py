"""The design matrix of a regression formula, and the basis that standardises it.

With W the units' shares and X the design, the QR factorisation √W X = Q R gives the basis R⁻¹. The
columns of X R⁻¹ are uncorrelated and of unit size, so searches, samplers and default priors that
work in that basis do not depend on the covariates' units or origins. A vanishing diagonal entry of
R reveals collinear columns. This is the QR reparameterization of the Stan User's Guide.
"""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.models.arrays import Array
from censura.models.composed.formula import FUNCTIONS, MAX_COLUMNS, Predictors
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


class Design:
    """A formula's design for one table of covariates, whose rows stand for ``units`` units.

    Attributes
    ----------
    columns : list of str
    basis : ndarray
        Upper triangular. The matrix times this has orthonormal columns, as averages over units.
    constant : ndarray
        The coordinates in that basis of a predictor that is 1 for every unit, as near as can be.
    levels, ranges : dict
        The labels of each category, and the least and greatest value of each other covariate.
    """

    def __init__(self, predictors: Predictors, table: "pd.DataFrame", units: Array) -> None:
        self.predictors, self._user = predictors, f"formula {shown(predictors.text)}"
        self.levels: dict[str, list[str]] = {}
        self.ranges: dict[str, tuple[float, float]] = {}
        for name in predictors.covariates:
            self._survey(name, covariate(table, name, self._user))
        self._spec: Any = predictors.formula()
        self._latest: dict[tuple[Any, ...], tuple[Any, Array]] = {}
        matrix = self.matrix(table)
        self.columns = list(self._spec.column_names)
        if not 0 < len(self.columns) <= MAX_COLUMNS:
            raise InputError(
                f"{self._user} has {len(self.columns)} coefficients; it may have 1 to {MAX_COLUMNS}"
            )
        self._standardise(matrix, units / units.sum())

    def _survey(self, name: str, values: "pd.Series") -> None:
        """Record a covariate's range if it is a number, or its levels if it is a category."""
        import pandas as pd

        if values.dtype.kind in "mMc":
            raise InputError(f"covariate {shown(name)} must hold numbers or labels, not dates")
        declared = isinstance(values.dtype, pd.CategoricalDtype)
        if values.dtype == object and all(isinstance(v, int | float) for v in values):
            values = values.astype(float)
        if values.dtype.kind in "biuf" and name not in self.predictors.categories:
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

    def _column(self, table: "pd.DataFrame", name: str) -> Any:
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
        return pd.Categorical.from_codes(np.array([*map(levels.index, names)])[codes], levels)

    def _evaluate(self, table: "pd.DataFrame") -> Array:
        import pandas as pd
        from formulaic.errors import FormulaicError

        columns = {name: self._column(table, name) for name in self.predictors.covariates}
        frame = pd.DataFrame(columns, index=range(len(table)), copy=False)
        first = not hasattr(self._spec, "column_names")
        options = {"na_action": "ignore", "output": "numpy"} if first else {}
        try:
            # A value outside a function's domain is refused below, with its row.
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)
                built = self._spec.get_model_matrix(frame, context=FUNCTIONS, **options)
        except FormulaicError as error:
            advice = f". These hold labels, not numbers: {', '.join(map(shown, self.levels))}"
            reason = str(error).partition("[")[0].strip().rstrip(".")
            raise InputError(f"{self._user}: {reason}{advice * bool(self.levels)}") from None
        self._spec, matrix = built.model_spec, np.asarray(built, dtype=float)
        if not np.isfinite(matrix).all():
            row, column = np.argwhere(~np.isfinite(matrix))[0]
            where = ", ".join(f"{name} = {shown(frame[name][row])}" for name in columns)
            raise InputError(
                f"{self._spec.column_names[column]} is not a finite number in row {row + 1}, "
                f"where {where}"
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
