"""The units at risk in a forecast, and each one's chance of failing within a horizon.

A unit of age t fails within h with the chance 1 - S(t + h) / S(t). Under competing risks, cause c
takes the part ∫ S(x) / S(t) dH_c(x) of that, over the same ages, with H_c its cumulative hazard.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from censura.models.arrays import Array, column, counts, require
from censura.models.composed.design import covariate
from censura.models.composed.nesting import risk_layout_of
from censura.models.composed.quantities import over_new_levels
from censura.models.composed.risk_layout import RiskLayout, first_to_fail
from censura.models.composed.structure import Risk
from censura.models.data.batch import Batch
from censura.models.data.rows import blocks
from censura.models.data.sample import Sample
from censura.models.data.tables import as_table
from censura.models.errors import InputError, shown
from censura.models.likelihood.cause_shares import term_kernel
from censura.models.likelihood.model import Model
from censura.models.progress import counted
from censura.models.wrappers.series import log_share_within

if TYPE_CHECKING:
    import pandas as pd

# Each row costs some thousands of values of the survival function, for each horizon.
MAX_ROWS = 100_000
# So many cumulative hazards are held at a time.
_BLOCK = 100_000
# The causes' shares are summed over so many panels, and over half as many. The two must agree this
# well, in a horizon with no more cumulative hazard than this; else the likelihood's rule is used.
_PANELS, _AGREEMENT, _MOST_HAZARD = 8, 3e-4, 2.0


def _survivors(sample: Sample, names: Sequence[str]) -> tuple[Array, Array, "pd.DataFrame"]:
    """Return the ages, the counts and the covariates of a sample's survivors."""
    import pandas as pd

    table = sample.covariates
    table = pd.DataFrame(index=range(sample.time.size)) if table is None else table
    return sample.time, sample.removed, table.filter(names)


def _listed(fleet: Any, names: Sequence[str]) -> tuple[Array, Array, "pd.DataFrame"]:
    """Return the ages, the counts and the other columns of a user's fleet."""
    is_table = isinstance(fleet, Mapping) or hasattr(fleet, "columns")
    table = as_table(fleet if is_table else {"time": column("fleet", fleet)}, "fleet")
    # A covariate keeps its name, so the ages and the counts each have a second one.
    free = {name.lower(): name for name in table if name not in names}
    age, count = (
        next((free[name] for name in pair if name in free), None)
        for pair in (("age", "time"), ("count", "units"))
    )
    if age is None:
        raise InputError(
            f"fleet needs the units' ages, in a column {'time' if 'age' in names else 'age'}, but "
            f"its columns are: {', '.join(map(shown, table.columns[:20])) or 'none'}"
        )
    ages = column("the fleet's age", table.pop(age))
    require("the fleet's age", ages, np.isfinite(ages) & (ages >= 0), "it must be 0 or more")
    units = np.ones(ages.size) if count is None else table.pop(count)
    return ages, counts("the fleet's count", units), table


@np.errstate(invalid="ignore", over="ignore")  # inf - inf, where survival to that age is already 0
def _increments(risk: Risk, ages: Array, z: Array) -> Array:
    """Return the cumulative hazard between ``ages`` (row, end), at points (point, row, k)."""
    steps = np.diff(risk.law.functions.clock(z).cumulative_hazard(ages))
    return np.where(np.isnan(steps), np.inf, np.maximum(steps, 0))


@np.errstate(invalid="ignore")  # an infinite hazard has NaN shares, which the caller replaces
def _summed_shares(steps: Array) -> Array:
    """Divide each panel's failures as its increments (cause, ..., panel) of hazard are divided."""
    total = steps.sum(axis=0)
    failing = np.exp(total - total.cumsum(axis=-1)) * -np.expm1(-total)
    parts = np.vecdot(steps, failing / np.where(total > 0, total, 1))
    return parts / np.maximum(parts.sum(axis=0), np.finfo(float).tiny)


def _chances(risks: Sequence[Risk], z: Array, ages: Array, horizon: float) -> Array:
    """Return the chance of any failure, and then that of each risk, as (1 + risk, point, row).

    ``z`` (point, row, k) holds the coordinates of the risks' laws, one law after another.
    """
    # The panels are shorter at first, where a new unit's hazard may have a pole.
    ends = ages[:, None] + horizon * np.linspace(0, 1, 1 + _PANELS ** (len(risks) > 1)) ** 2
    each = np.split(z, np.cumsum([len(risk.arguments) for risk in risks])[:-1], axis=-1)
    steps = np.array([_increments(r, ends, own) for r, own in zip(risks, each, strict=True)])
    hazard = steps.sum(axis=(0, -1))
    chance = -np.expm1(-hazard)
    if len(risks) == 1:
        return np.array([chance, chance])
    fine, coarse = _summed_shares(steps), _summed_shares(steps[..., ::2] + steps[..., 1::2])
    shares = fine + (fine - coarse) / 3  # Richardson's extrapolation
    settled = (np.abs(fine - coarse) <= _AGREEMENT).all(axis=0) & (hazard <= _MOST_HAZARD)
    if (cells := np.nonzero(~settled))[0].size:
        laws, domains = tuple(risk.law for risk in risks), first_to_fail(risks).domains
        points = np.broadcast_to(z, (*chance.shape, z.shape[-1]))[cells]
        for c in range(len(risks)):
            log_share = term_kernel(log_share_within(laws, c), tuple(domains), 2)
            shares[c][cells] = np.exp(log_share(ends[cells[1], 0], ends[cells[1], -1], points))
    # Where the parameters leave no unit alive at that age, no cause is likelier than another.
    shares = np.clip(np.nan_to_num(shares, nan=1 / len(risks)), 0, 1)
    return np.array([chance, *(chance * shares)])


def _laws(
    model: RiskLayout, risks: Sequence[Risk], table: "pd.DataFrame", stresses: Sequence[str]
) -> tuple[Sequence[Risk], Any]:
    """Return the risks of a table's units, and the map (row × k, d) to their laws' coordinates."""
    if not model.effect_places:
        return risks, model.matrices(risks, table, stresses).reshape(-1, len(model.names))
    (law, spreads), parts = over_new_levels(model, risks, table.columns), []
    # A row reads few of the random effects, so the whole map is held as a sparse matrix.
    for rows in blocks(len(table), len(model.names), 10 * _BLOCK):
        own = model.matrices(risks, table.iloc[rows], stresses)
        own = np.hstack([own, np.tile(spreads, (len(own), 1, 1))])
        parts.append(sparse.csr_array(own.reshape(-1, len(model.names))))
    return [Risk(law, law.names)] if len(spreads) else risks, sparse.vstack(parts)


class Fleet:
    """The working units of a model, in rows of one age and one setting of the covariates.

    They are those of ``given``, as `Posterior.forecast` describes it, or else the sample's
    survivors.

    Attributes
    ----------
    counts : ndarray
        The units in each row.
    causes : tuple of str
    description : str
    remark, doubt : str
        What a forecast's note should say of the fleet, and why a sample may have been misread.
    """

    def __init__(self, model: Model, sample: Sample, given: Any = None) -> None:
        import pandas as pd

        if (layout := risk_layout_of(model)) is None:
            raise InputError(f"a forecast needs each unit's law, which {model.name} does not give")
        own = sample if given is None else given
        names = list(dict.fromkeys([*model.covariates, *layout.structure.stresses]))
        is_sample = isinstance(own, Sample)
        ages, units, table = (_survivors if is_sample else _listed)(own, names)
        self.doubt = "; ".join(
            dict.fromkeys(filter(None, [sample.doubt, own.doubt if is_sample else ""]))
        )
        if not units.any():
            whose = "the sample has no survivors" if given is None else "the fleet has no units"
            raise InputError(f"{whose}; give the ages of the units at risk as a fleet")
        unread = ", ".join(shown(name) for name in table.columns[:20] if name not in names)
        # Without a stress of its own, a unit goes through the steps of the test.
        stresses = [n for n in layout.structure.stresses if n in table and not is_sample]
        # Without the column of a random effect, a unit follows the law of a new level.
        new = [name for name in model.groupings if name not in table and not layout.causes]
        names = [name for name in dict.fromkeys([*model.covariates, *stresses]) if name not in new]
        for name in names:
            covariate(table, name, f"a forecast from {model.name}")
        table = table[names].reset_index(drop=True)
        alike = table.groupby([ages, *names], sort=False, observed=True).ngroup().to_numpy()
        rows = np.flatnonzero(units)[~pd.Series(alike[units > 0]).duplicated()]
        if rows.size > MAX_ROWS:
            raise InputError(
                f"the units at risk have {rows.size:,} different ages and covariates; the limit is "
                f"{MAX_ROWS:,}, so give a fleet in which those are rounded"
            )
        self.counts, self.causes = np.bincount(alike, units)[alike[rows]], layout.causes
        self.size, self._ages, table = int(units.sum()), ages[rows], table.iloc[rows]

        place = np.arange(rows.size)[None]
        batch = Batch(
            self._ages[None], 0 * place, self.counts[None], None, {"setting": place}, table
        )
        self._groups = []
        for group, (members,) in layout.members(batch).items():
            if members.any():
                risks = layout.groups[group]
                law = first_to_fail(risks)
                possible = ~np.isin(ages, self._ages[members]) | (ages < law.support[1])
                require("the fleet's age", ages, possible, f"no unit of {law.name} lives so long")
                settings = table[members] if names else table.iloc[:1]
                self._groups.append((members, *_laws(layout, risks, settings, stresses)))

        span = " to ".join(dict.fromkeys(f"{f(self._ages):.6g}" for f in (np.min, np.max)))
        what = "survivor" if given is None else "unit"
        self.description = f"{self.size:,} {what}{'s' * (self.size > 1)} of age {span}"
        ends = table.select_dtypes("number")
        remarks = [model.extrapolation(dict(end)) for end in (ends.min(), ends.max())]
        remarks += [
            f"each unit is taken to come from a new {name} of its own; if units share one, the "
            "mean stands but the interval is too narrow"
            for name in new
        ]
        if unread and units.max() == 1:
            remarks.append(f"each row of the fleet counts as one unit; not read: {unread}")
        self.remark = ". Also, ".join(dict.fromkeys(filter(None, remarks)))

    @property
    def cost(self) -> int:
        """How many cumulative hazards one point of the parameters needs."""
        return self.counts.size * (2 if len(self.causes) < 2 else len(self.causes) * (_PANELS + 1))

    def chances(self, z: Array, horizon: float) -> Iterator[Array]:
        """Yield the chances (1 + cause, point, row) at points (point, d), a block at a time.

        The first is that of a failure from any cause.
        """
        for block in counted("forecast", [*blocks(len(z), self.cost, _BLOCK)]):
            found = np.zeros((1 + len(self.causes), len(z[block]), self.counts.size))
            for members, risks, matrix in self._groups:
                size = sum(len(risk.arguments) for risk in risks)
                own = (z[block] @ matrix.T).reshape(len(z[block]), -1, size)
                total, *each = _chances(risks, own, self._ages[members], horizon)
                found[0][:, members] = total
                for risk, chance in zip(risks, each, strict=True):
                    if risk.cause:
                        found[1 + self.causes.index(risk.cause)][:, members] = chance
            yield found

    def expected(self, z: Array, horizon: float) -> Array:
        """Return the expected numbers of failures (1 + cause, point) at points (point, d)."""
        return np.hstack([chances @ self.counts for chances in self.chances(z, horizon)])
