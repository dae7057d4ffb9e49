"""What an analysis found, as plain data for the printed tables and the report to read."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from censura.inference.populations.breakdown import Breakdown, breakdown, has_parts, uses_in
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models.data.sample import Sample
from censura.models.likelihood.model import Model
from censura.models.priors.marginal import Prior
from censura.models.quantities.quantity import Quantity

# The method of the bounds that a test with no failure adds to the intervals.
ZERO_FAILURE = "zero-failure"


@dataclass(frozen=True, repr=False, eq=False)
class AnalysisRecord:
    """The attributes of an `Analysis`, which describes them and adds the ways to show them."""

    sample: Sample
    family: Model
    prior: dict[str, Prior]
    prior_text: tuple[str, ...]
    estimates: pd.DataFrame
    intervals: pd.DataFrame
    fits: dict[str, Fit]
    posteriors: dict[str, Posterior]
    level: float
    seed: int
    quantities: dict[str, Quantity]
    own_losses: tuple[str, ...]
    shown_estimates: pd.DataFrame
    shown_intervals: pd.DataFrame

    @cached_property
    def breakdown(self) -> Breakdown | None:
        """The fit by level of stress, group and cause; None for one population, or with no MLE."""
        if not (has_parts(model := self.family) and self.sample.m) or model.groupings:
            return None
        asked = {name: own for name, own in self.quantities.items() if str(own) not in model.names}
        fit, uses = self.fits.get("mle"), uses_in(model, [*asked.values()])
        return breakdown(self.sample, model, fit, uses, asked, self.level, self.seed)
