"""A study's tallies as tidy tables, one row for each figure."""

import math
from typing import Any

import pandas as pd

from censura.inference.studies.spec import Spec
from censura.inference.studies.tally import SERIES, Row, Tallies, Tally

_STANDING = "failed unreliable no_failure replications note"
_COLUMNS = {
    "estimates": "truth prior scheme quantity method loss true_value mean bias bias_se mae mae_se "
    f"mse mse_se risk risk_se {_STANDING} rmse rmse_se rab rab_se",
    "intervals": "truth prior scheme quantity method estimator level coverage coverage_se length "
    f"length_se lower upper {_STANDING}",
    "risks": f"truth prior scheme quantity method loss risk risk_se {_STANDING}",
}


def _figures(row: Row, tally: Tally, true_value: float, is_zero: bool) -> dict[str, Any]:
    names = SERIES[row.table]
    figures: dict[str, Any] = dict(zip(names, tally.mean.tolist(), strict=True))
    figures |= {f"{n}_se": error for n, error in zip(names, tally.error.tolist(), strict=True)}
    figures |= {"failed": tally.failed, "unreliable": tally.unreliable, "note": tally.note}
    figures |= {"prior": row.prior, "quantity": row.quantity, "true_value": true_value}
    if row.table == "intervals":
        return figures | {"method": row.detail, "estimator": row.method}
    if "bias" in figures:
        figures["mean"] = true_value + figures["bias"]
        figures["rmse"] = rmse = math.sqrt(figures["mse"])
        figures["rmse_se"] = figures["mse_se"] / (2 * rmse) if rmse else 0.0  # the delta method
        size = math.nan if is_zero else abs(true_value)
        figures["rab"], figures["rab_se"] = (figures[n] / size for n in ("mae", "mae_se"))
    return figures | {"method": row.method, "loss": row.detail}


def tidy_tables(spec: Spec, cells: list[Tallies]) -> dict[str, pd.DataFrame]:
    """Return the tables ``estimates``, ``intervals`` and ``risks``."""
    records: dict[str, list[dict[str, Any]]] = {name: [] for name in _COLUMNS}
    for (truth, scheme), tallies in zip(spec.cells, cells, strict=True):
        shared = {"truth": truth, "scheme": scheme, "no_failure": tallies.no_failure}
        shared |= {"replications": spec.replications, "level": spec.level}
        for quantity in spec.quantities:
            true_value = spec.true_values[truth, quantity]
            # A coefficient that is truly 0 has the rounding error of the working coordinates.
            given = spec.true_parameters(truth).get(str(spec.quantities[quantity]), true_value)
            is_zero = float(given) == 0
            for row, tally in tallies.rows.items():
                if row.quantity != quantity:
                    continue
                record = shared | _figures(row, tally, true_value, is_zero)
                records[row.table].append(record)
                if row.table == "estimates" and row.detail:
                    records["risks"].append(record)
    return {name: pd.DataFrame(records[name], columns=_COLUMNS[name].split()) for name in _COLUMNS}
