"""A test whose stress changes at set times: free accelerations, or cumulative exposure."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from censura.models.arrays import column, require
from censura.models.composed.blueprint import Blueprint, arranged
from censura.models.composed.structure import Layout, Linear, Risk, Structure
from censura.models.errors import InputError, shown
from censura.models.families.family import Family
from censura.models.spelling import quoted, spell
from censura.models.wrappers.stepped import stepped_family

MAX_CHANGES = 20


def change_times(times: Any) -> tuple[float, ...]:
    """Check the times at which the stress changes."""
    changes = column("times", [times] if np.isscalar(times) else times)
    if not 0 < changes.size <= MAX_CHANGES:
        raise InputError(f"step-stress has {changes.size} times; it takes 1 to {MAX_CHANGES}")
    rising = np.isfinite(changes) & (changes > np.append(0.0, changes[:-1]))
    require("times", changes, rising, "each must be finite, positive, and above the one before")
    return tuple(changes.tolist())


class StepStress(Blueprint):
    """With ``stresses``, the formula of the time scale sets the pace of each step."""

    def __init__(
        self, inner: Family | Blueprint, times: tuple[float, ...], stresses: Mapping[str, Any]
    ) -> None:
        self.inner, self.times = inner, times
        self.stresses = {name: column(name, values).tolist() for name, values in stresses.items()}
        for name, values in self.stresses.items():
            if name not in inner.covariates:
                raise InputError(
                    f"step-stress sets {shown(name)}, but {inner.name} does not use it"
                )
            if len(values) != len(times) + 1:
                raise InputError(
                    f"{name} has {len(values)} values, but {len(times)} changes make "
                    f"{len(times) + 1} steps; give one for each step"
                )
        words = [
            f"{quoted(n)}={spell('', *v)}" for n, v in {"times": times, **self.stresses}.items()
        ]
        self._describe(f"step-stress({inner.name}, {', '.join(words)})", [inner])
        self.covariates = tuple(name for name in self.covariates if name not in stresses)

    def arrange(self, layout: Layout) -> Structure:
        import pandas as pd

        if not self.stresses:
            return arranged(self.inner, layout).extended(partial(stepped_family, times=self.times))
        steps = pd.DataFrame(self.stresses).to_dict("records")
        table = pd.concat([layout.table.assign(**step) for step in steps], ignore_index=True)
        every_step = layout._replace(table=table, units=np.tile(layout.units, len(steps)))
        structure = arranged(self.inner, every_step)
        risks = tuple(self._exposed(risk, steps) for risk in structure.risks)
        return replace(structure, risks=risks, stresses=tuple(self.stresses))

    def _exposed(self, risk: Risk, steps: list[dict[str, Any]]) -> Risk:
        """A step's acceleration is the first step's time scale over its own."""
        arguments, paces = list(risk.arguments), []
        for slot, (parameter, argument) in enumerate(
            zip(risk.law.parameters, risk.arguments, strict=True)
        ):
            if isinstance(argument, str) or not set(argument.design.predictors.covariates) & set(
                steps[0]
            ):
                continue
            if not parameter.shift or np.count_nonzero(risk.law.shifts) > 1:
                raise InputError(
                    f"under cumulative exposure only the time scale may depend on the stress, and "
                    f"{parameter.name} is not the one time scale of {risk.law.name}"
                )
            arguments[slot], sign = (
                replace(argument, parts=((1.0, steps[0]),)),
                float(parameter.shift),
            )
            paces = [
                Linear(argument.names, argument.design, ((sign, steps[0]), (-sign, step)))
                for step in steps[1:]
            ]
        if not paces:
            return risk
        return risk._replace(
            law=stepped_family(risk.law, self.times), arguments=(*arguments, *paces)
        )
