"""A sample as a netCDF group. Labels are stored as text, and nothing as a pickle."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.models.data.batch import Plan
from censura.models.data.sample import Sample
from censura.models.data.schemes.strata import Stratified
from censura.models.plans.joint import Joint
from censura.models.plans.spelling import as_plan

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_NUMBERS = ("time", "failed", "removed", "lower", "entry")


def _plain(level: Any) -> Any:
    level = level.item() if isinstance(level, np.number | np.bool_) else level
    return level if isinstance(level, str | int | float) else str(level)


def _packed(name: str, values: "pd.Series") -> tuple[str, Any, dict[str, str]]:
    """Store a covariate as numbers, or as places in a list of its levels with -1 for a gap."""
    import pandas as pd

    about: dict[str, Any] = {"name": name, "dtype": str(values.dtype)}
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
        return "row", values.to_numpy(), {"covariate": json.dumps(about)}
    if isinstance(values.dtype, pd.CategoricalDtype):
        # Their order picks the baseline of a regression.
        codes, levels = values.cat.codes, values.cat.categories
        about["ordered"] = bool(values.cat.ordered)
    else:
        codes, levels = pd.factorize(values)
    about["levels"] = [_plain(level) for level in levels]
    return "row", np.asarray(codes), {"covariate": json.dumps(about)}


def _unpacked(stored: "xr.DataArray") -> tuple[str, Any]:
    import pandas as pd

    about, values = json.loads(stored.attrs["covariate"]), stored.values
    if "ordered" in about:
        values = pd.Categorical.from_codes(values, about["levels"], about["ordered"])
    elif "levels" in about:
        levels = np.array([*about["levels"], None], dtype=object)
        values = pd.Series(levels[values], dtype=object)
        # Before pandas 3, the type "str" would turn a gap into the text "None".
        values = values.astype(about["dtype"]).where(values.notna(), None)
    return about["name"], values


def plan_record(plan: Plan) -> Any:
    """Describe a plan for JSON. Its spelling alone would not tell the label "01" from a number."""
    if isinstance(plan, Stratified):
        plans = [[_plain(key), plan_record(part)] for key, part in plan.plans.items()]
        return {"by": plan.covariate, "plans": plans}
    if isinstance(plan, Joint):
        return {"joint": str(plan.scheme), "sizes": [[_plain(k), n] for k, n in plan.sizes.items()]}
    return str(plan)


def stored_plan(record: Any) -> Plan:
    """Make the plan that `plan_record` described."""
    if isinstance(record, str):
        return as_plan(record)
    if "joint" in record:
        return Joint(record["joint"], dict(record["sizes"]))
    return Stratified(record["by"], {key: stored_plan(part) for key, part in record["plans"]})


def sample_group(sample: Sample) -> "xr.Dataset":
    """Lay a sample's rows out as a group."""
    import xarray as xr

    columns: dict[str, Any] = {
        name: ("row", values) for name in _NUMBERS if (values := getattr(sample, name)) is not None
    }
    if sample.cause is not None:
        columns["cause"] = "row", np.array([cause or "" for cause in sample.cause], dtype=str)
    # A covariate may have a name that netCDF does not allow, or one of the above.
    for i, item in enumerate(() if sample.covariates is None else sample.covariates.items()):
        columns[f"covariate_{i}"] = _packed(*item)
    return xr.Dataset(columns)


def stored_sample(group: "xr.DataTree", plan: Plan | None) -> Sample:
    """Make the sample that `sample_group` laid out."""
    columns = {name: group[name].values for name in (*_NUMBERS, "cause") if name in group}
    count = sum(name.startswith("covariate_") for name in group.data_vars)
    covariates = dict(_unpacked(group[f"covariate_{i}"]) for i in range(count))
    return Sample.from_rows(**columns, plan=plan, covariates=covariates or None)
