"""The tidy table of a posterior's Bayes estimates."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from censura.inference.bayes.decision.losses import Loss
from censura.inference.bayes.laplace.agreement import against_exact
from censura.inference.bayes.method import Method
from censura.inference.estimates import Estimate
from censura.models.quantities.quantity import Quantity

if TYPE_CHECKING:
    import pandas as pd

# These suit a quantity of any sign and in any unit.
DEFAULT_LOSSES = ("squared", "absolute")
BASELINES = ("lindley", "tierney-kadane")


def summary_table(
    method: Method,
    baselines: Sequence[Method],
    quantities: Mapping[str, Quantity],
    losses: Mapping[str, Loss],
    finish: Callable[[Estimate], Estimate],
) -> "pd.DataFrame":
    """Estimate each quantity under each loss. An exact ``method`` also checks the baselines."""
    import pandas as pd

    rows = []
    for label, quantity in quantities.items():
        for each in (method, *baselines):
            for spelling, loss in losses.items():
                if method.has_quantiles:
                    found = against_exact(each, method, quantity, loss)[0]
                else:
                    found = each.estimates(quantity, loss)
                rows.append((label, each.name, spelling, *finish(found[0])))
    return pd.DataFrame(rows, columns=["quantity", "method", "loss", *Estimate._fields])
