"""Plans for units of more than one kind: groups, or levels of stress."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.models.data.batch import Batch, Clock, Plan
from censura.models.data.checks import label
from censura.models.data.rows import side_by_side
from censura.models.data.schemes.spelt_plan import SpeltPlan
from censura.models.errors import InputError, shown
from censura.models.spelling import quoted

if TYPE_CHECKING:
    import pandas as pd

# The law of the units in one row of a plan's table of covariates.
type Clocks = Callable[[int], Clock]


class MixedPlan(SpeltPlan, ABC):
    """A plan that also says which covariates its units have."""

    @property
    @abstractmethod
    def settings(self) -> list[tuple[dict[str, Any], int]]:
        """The covariates of each kind of unit, and how many units there are of it."""

    @abstractmethod
    def _draw(self, clocks: Clocks, size: int, rng: np.random.Generator) -> Batch:
        """Simulate the rows, with their ``setting``."""

    @cached_property
    def covariates(self) -> "pd.DataFrame":
        """The `settings` as a table."""
        import pandas as pd

        return pd.DataFrame([setting for setting, _ in self.settings])

    def draw_each(self, clocks: Clocks, size: int, rng: np.random.Generator) -> Batch:
        """Simulate ``size`` tests in which each setting has its own law."""
        return replace(self._draw(clocks, size, rng), plan=self, covariates=self.covariates)

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        """Simulate ``size`` tests in which all units have one law."""
        return self.draw_each(lambda _: clock, size, rng)


def _settings(plan: Plan) -> list[tuple[dict[str, Any], int]]:
    return plan.settings if isinstance(plan, MixedPlan) else [({}, plan.n)]


class Stratified(MixedPlan):
    """A test of its own, under its own plan, for each value of a covariate."""

    def __init__(self, covariate: str, plans: Mapping[Any, Plan]) -> None:
        self.covariate, self.plans = covariate, dict(plans)
        self.n = sum(plan.n for plan in plans.values())
        if len({label(key) for key in plans}) < len(plans):
            raise InputError(f"two of the values of {shown(covariate)} are written alike")
        inner = {frozenset(setting) for plan in plans.values() for setting, _ in _settings(plan)}
        if len(inner) != 1 or covariate in inner.pop():
            raise InputError(f"the plans for {shown(covariate)} must set the same other covariates")

    @property
    def settings(self) -> list[tuple[dict[str, Any], int]]:
        return [
            ({self.covariate: key, **setting}, units)
            for key, plan in self.plans.items()
            for setting, units in _settings(plan)
        ]

    def _draw(self, clocks: Clocks, size: int, rng: np.random.Generator) -> Batch:
        parts, first = [], 0
        for plan in self.plans.values():
            if isinstance(plan, MixedPlan):
                own = [clocks(first + i) for i in range(len(plan.settings))]
                part = plan.draw_each(own.__getitem__, size, rng)
            else:
                part = plan.draw(clocks(first), size, rng)
            within = part.columns.get("setting", np.zeros(part.time.shape, dtype=np.int64))
            parts.append(part.with_columns(setting=first + within))
            first += len(_settings(plan))
        return side_by_side(parts)

    def __str__(self) -> str:
        parts = (f"{quoted(label(key))}={plan}" for key, plan in self.plans.items())
        return f"by({quoted(self.covariate)}, {', '.join(parts)})"
