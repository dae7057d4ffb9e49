"""The tidy table of a posterior's Bayes estimates."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from censura.inference.bayes.decision.losses import Loss
from censura.inference.bayes.method import Method
from censura.inference.estimates import Estimate
from censura.models.quantities.quantity import Quantity

if TYPE_CHECKING:
    import pandas as pd

# These suit a quantity of any sign and in any unit.
DEFAULT_LOSSES = ("squared", "absolute")
BASELINES = ("lindley", "tierney-kadane")


def summary_table(
    methods: Sequence[Method],
    quantities: Mapping[str, Quantity],
    losses: Mapping[str, Loss],
    estimate: Callable[[Method, Quantity, Loss], Estimate],
) -> "pd.DataFrame":
    """Estimate each quantity by each method under each loss."""
    import pandas as pd

    rows = [
        (label, method.name, spelling, *estimate(method, quantity, loss))
        for label, quantity in quantities.items()
        for method in methods
        for spelling, loss in losses.items()
    ]
    return pd.DataFrame(rows, columns=["quantity", "method", "loss", *Estimate._fields])
