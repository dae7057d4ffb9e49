"""A sample as a netCDF group. Labels are stored as text, and nothing as a pickle."""

import json
import re
from contextlib import suppress
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.models.data.batch import Plan
from censura.models.data.checks import labels
from censura.models.data.sample import Sample
from censura.models.data.schemes.strata import Stratified
from censura.models.plans.first_failure import JointFirstFailure
from censura.models.plans.joint import Joint
from censura.models.plans.spelling import as_plan

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_NUMBERS = ("time", "failed", "removed", "lower", "entry")


def _plain(level: Any) -> Any:
    level = level.item() if isinstance(level, np.number | np.bool_) else level
    return level if isinstance(level, str | int | float) else str(level)


def _listed(levels: Any) -> dict[str, Any]:
    """Describe the different values of a covariate for JSON: as numbers or text, and their type."""
    about: dict[str, Any] = {"levels": list(map(_plain, levels)), "dtype": str(levels.dtype)}
    if about["dtype"].startswith("interval["):
        about["ends"] = [[_plain(level.left), _plain(level.right)] for level in levels]
    elif len(levels) and all(isinstance(level, Decimal) for level in levels):
        about["decimal"] = True
    return about


def _dtype(name: str) -> Any:
    """Return the type that pandas prints as ``name``. It cannot read all such names itself."""
    import pandas as pd

    if not name.endswith("[pyarrow]"):
        return name
    import pyarrow as pa

    if found := re.match(r"dictionary<values=(.+), indices=(\w+), ordered=(\d)>", name):
        values, indices = map(pa.type_for_alias, found.group(1, 2))
        return pd.ArrowDtype(pa.dictionary(indices, values, found[3] == "1"))
    if found := re.match(r"decimal128\((\d+), (\d+)\)", name):
        return pd.ArrowDtype(pa.decimal128(int(found[1]), int(found[2])))
    return name


def _typed(about: dict[str, Any], codes: Any) -> "pd.Series":
    """Return the levels at ``codes``, in their own type if it can be had with the same labels."""
    import pandas as pd

    levels = list(map(Decimal, about["levels"])) if "decimal" in about else about["levels"]
    plain = pd.Series(np.array([*levels, None], dtype=object)[codes], dtype=object)
    # A type may be one of another library, or have a name that nothing reads. A model reads only
    # numbers and labels, which the plain values keep.
    with suppress(TypeError, ValueError, NotImplementedError, ImportError, AssertionError):
        if "ends" in about:
            dtype = pd.api.types.pandas_dtype(about["dtype"])
            ends = (
                pd.Series(end).astype(dtype.subtype) for end in zip(*about["ends"], strict=True)
            )
            intervals = pd.arrays.IntervalArray.from_arrays(*ends, closed=dtype.closed)
            typed = pd.Series(intervals.take(codes, allow_fill=True))
        else:
            # Before pandas 3, the type "str" would turn a gap into the text "None".
            typed = plain.astype(_dtype(about["dtype"])).where(plain.notna(), None)
        if typed.dtype.kind in "biuf" or labels(typed)[1] == labels(plain)[1]:
            return typed
    return plain


def _packed(name: str, values: "pd.Series") -> tuple[str, Any, dict[str, str]]:
    """Store a covariate as numbers, or as places in a list of its levels with -1 for a gap."""
    import pandas as pd

    about: dict[str, Any] = {"name": name, "dtype": str(values.dtype)}
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
        return "row", values.to_numpy(), {"covariate": json.dumps(about)}
    if isinstance(values.dtype, pd.CategoricalDtype):
        # Their order picks the baseline of a regression.
        codes = values.cat.codes
        about |= _listed(values.cat.categories) | {"ordered": bool(values.cat.ordered)}
    else:
        try:
            codes, levels = pd.factorize(values)
        except (TypeError, NotImplementedError):  # lists and their like have no hash
            codes, levels = pd.factorize(values.astype(object).map(str, na_action="ignore"))
        about |= _listed(levels) | about
    return "row", np.asarray(codes), {"covariate": json.dumps(about)}


def _unpacked(stored: "xr.DataArray") -> tuple[str, Any]:
    import pandas as pd

    about, values = json.loads(stored.attrs["covariate"]), stored.values
    if "ordered" in about:
        # Format 2 does not record the type of the categories.
        known, places = about["dtype"] != "category", np.arange(len(about["levels"]))
        levels = pd.Index(_typed(about, places) if known else about["levels"])
        values = pd.Categorical.from_codes(values, levels, about["ordered"])
    elif "levels" in about:
        values = _typed(about, values)
    return about["name"], values


def plan_record(plan: Plan) -> Any:
    """Describe a plan for JSON. Its spelling alone would not tell the label "01" from a number."""
    if isinstance(plan, Stratified):
        plans = [[_plain(key), plan_record(part)] for key, part in plan.plans.items()]
        return {"by": plan.covariate, "plans": plans}
    if isinstance(plan, JointFirstFailure):
        return {"first-failure": plan_record(plan.plan), "k": plan.k}
    if type(plan) is Joint:  # a balanced test has no labels but A and B
        return {"joint": str(plan.scheme), "sizes": [[_plain(k), n] for k, n in plan.sizes.items()]}
    return str(plan)


def stored_plan(record: Any) -> Plan:
    """Make the plan that `plan_record` described."""
    if isinstance(record, str):
        return as_plan(record)
    if "first-failure" in record:
        return JointFirstFailure(stored_plan(record["first-failure"]), record["k"])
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
