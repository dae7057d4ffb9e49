"""Rank given plans of any kind by a criterion of `criteria`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from censura.inference.display import Section, error_text
from censura.inference.planning.criteria import Criterion
from censura.inference.planning.result import Design, check_variance, with_slack
from censura.inference.planning.search import Tried
from censura.inference.planning.values import PlanningValues
from censura.models.arrays import Seed
from censura.models.data.batch import Plan
from censura.models.errors import InputError, shown
from censura.models.families.plan_expectations import PlanExpectations, with_error
from censura.models.plans.spelling import as_plan
from censura.models.progress import counted

MAX_PLANS = 1000
# Two plans whose values differ by fewer Monte Carlo errors may be in the wrong order.
_APART = 2


def labelled_plans(plans: Any) -> dict[Any, Plan]:
    """Read a dict of plans, or a list, whose plans are then numbered from 1."""
    if isinstance(plans, str | Plan) or not np.iterable(plans):
        plans = [plans]
    given = dict(plans) if isinstance(plans, Mapping) else dict(enumerate(plans, 1))
    if not 0 < len(given) <= MAX_PLANS:
        raise InputError(f"there are {len(given)} plans; design ranks 1 to {MAX_PLANS:,}")
    if any(np.isscalar(plan) and not isinstance(plan, str) for plan in given.values()):
        raise InputError("the list of plans holds a number; write a scheme as '(0,0,2)'")
    return {name: as_plan(plan) for name, plan in given.items()}


def _row(plan: Plan, criterion: Criterion, expected: PlanExpectations) -> dict[str, Any]:
    duration, sd, failures = expected.course
    variance = criterion.variance(expected.information.transpose(2, 3, 0, 1))
    value = with_error(criterion.value(plan.n, failures, variance, duration))
    return {
        "scheme": str(plan),
        "n": plan.n,
        "failures": float(failures[0]),
        "value": float(value),
        "error": value.error,
        "variance": variance[0],
        "duration": duration[0],
        "duration_error": with_error(duration).error,
        "duration_sd": sd[0],
    }


class Ranking(Design):
    """The `Design` that ranks given plans. Its ``table`` has a row for each, the best first."""

    def __init__(
        self,
        values: PlanningValues,
        criterion: Criterion,
        plans: dict[Any, Plan],
        limit: float,
        replications: int | None,
        seed: Seed,
    ) -> None:
        import pandas as pd

        rows = [
            _row(
                plan, criterion, PlanExpectations(values.family, values.z, plan, replications, seed)
            )
            for plan in counted("plans", plans.values())
        ]
        table = pd.DataFrame(rows, pd.Index(list(plans), name="design", tupleize_cols=False))
        if (late := table.duration > with_slack(limit)).all():
            raise InputError(
                f"max_duration is {shown(limit)}, but the quickest of these plans has an expected "
                f"duration of {table.duration.min():.6g}"
            )
        # Of plans that are equally good but for rounding, the quickest wins.
        order = np.lexsort((table.duration, table.value.map(lambda x: float(f"{x:.10g}")), late))
        table = table.iloc[order]
        if criterion.prices is None:
            check_variance(table.value.iloc[0], values)
        elif np.isinf(table.value.iloc[0]):
            raise InputError("none of these plans has a finite expected duration")
        scores = table[["value", "variance", "duration"]].to_numpy()
        tried = Tried(table.scheme.to_numpy(), scores, "the list")
        super().__init__(
            values, criterion, tried, "list", limit, [*plans.values()][order[0]], table
        )

    def _spelling(self, row: int) -> str:
        return self._tried.removed[row]

    def _title(self) -> str:
        return "Ranking of plans"

    def sections(self) -> list[Section]:
        """Return what is shown when the ranking is printed."""
        (found,), table = super().sections(), self.table
        notes = [f"{name} is {plan}." for name, plan in table.scheme.items()]
        within = table[table.duration <= with_slack(self.max_duration)]
        rest, error = within.iloc[1:], within.error.iloc[0]
        if close := [*rest.index[rest.value - self.value < _APART * np.hypot(rest.error, error)]]:
            notes.append(
                f"Too close to the best for this simulation to tell: {', '.join(map(str, close))}. "
                "More replications may."
            )
        notes.append(
            "failures and duration are means. An error is the standard error of a simulation, "
            "and 0 for a plain scheme, which needs none."
        )
        errors = {name: [*map(error_text, table[name])] for name in ("error", "duration_error")}
        assert found.table is not None
        printed = found.table.drop(columns="scheme").assign(**errors)
        return [Section(found.title, found.text, printed, (*notes, *found.notes))]
