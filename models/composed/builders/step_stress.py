"""Cumulative exposure: a step-stress test in which a regression sets the pace of each step.

A unit's remaining life depends only on the exposure that it has gathered and on its present stress.
So the law is that of `wrappers.stepped`, with each step's acceleration equal to the time scale at
the first stress over the time scale at that step's. See Nelson (1980), Accelerated life testing:
step-stress models and data analyses, IEEE Transactions on Reliability R-29, 103-108.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from censura.models.arrays import column
from censura.models.composed.blueprint import Blueprint, Part, arranged
from censura.models.composed.structure import Layout, Risk, Structure
from censura.models.errors import InputError, shown
from censura.models.spelling import quoted, spell, with_arguments
from censura.models.wrappers.wrapper import Wrapper, wrapped_family


class CumulativeExposure(Blueprint):
    """A regression whose ``stresses`` take a new value at each of the times of ``steps``."""

    def __init__(self, inner: Part, steps: Wrapper, stresses: Mapping[str, Any]) -> None:
        self.inner, self.steps, times = inner, steps, steps.times
        self.stresses = {name: column(name, values).tolist() for name, values in stresses.items()}
        for name, values in self.stresses.items():
            if name not in inner.fixed_covariates:
                raise InputError(
                    f"step-stress sets {shown(name)}, but {inner.name} does not use it"
                )
            if len(values) != len(times) + 1:
                raise InputError(
                    f"{name} has {len(values)} values, but {len(times)} changes make "
                    f"{len(times) + 1} steps; give one for each step"
                )
        words = [f"{quoted(name)}={spell('', *values)}" for name, values in self.stresses.items()]
        self._describe(with_arguments(steps.spelling(inner.name), *words), [inner])
        self.covariates = tuple(name for name in self.covariates if name not in stresses)

    def arrange(self, layout: Layout) -> Structure:
        import pandas as pd

        steps = pd.DataFrame(self.stresses).to_dict("records")
        table = pd.concat([layout.table.assign(**step) for step in steps], ignore_index=True)
        every_step = layout._replace(table=table, units=np.tile(layout.units, len(steps)))
        structure = arranged(self.inner, every_step)
        risks = tuple(self._exposed(risk, steps) for risk in structure.risks)
        return replace(structure, risks=risks, stresses=tuple(self.stresses))

    def _exposed(self, risk: Risk, steps: list[dict[str, Any]]) -> Risk:
        """Put a risk's time scale at the first stress, and add each later step's acceleration."""
        law, arguments, paces = risk.law, list(risk.arguments), []
        for slot, argument in enumerate(risk.arguments):
            if isinstance(argument, str) or not steps[0].keys() & argument.covariates:
                continue
            if not (sign := float(law.shifts[slot])) or np.count_nonzero(law.shifts) > 1:
                raise InputError(
                    f"under cumulative exposure only the time scale may depend on the stress, and "
                    f"{law.names[slot]} is not the one time scale of {law.name}"
                )
            arguments[slot] = replace(argument, parts=((1.0, steps[0]),))
            pace = replace(argument, groupings=())  # a random effect cancels between two steps
            paces = [replace(pace, parts=((sign, steps[0]), (-sign, s))) for s in steps[1:]]
        if not paces:
            return risk
        return risk._replace(law=wrapped_family(self.steps, law), arguments=(*arguments, *paces))
