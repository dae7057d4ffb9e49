"""The JSON that the commands print."""

import json
import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from censura.models.data.sample import Sample


def about(sample: "Sample") -> dict[str, Any]:
    """Return what every command's JSON says of its data."""
    return {"n": sample.n, "m": sample.m, "source": sample.source, "doubt": sample.doubt}


def _plain(value: Any) -> Any:
    if hasattr(value, "columns"):
        value = value.to_dict("records")
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def print_json(result: Any) -> None:
    """Print strict JSON: a table is a list of rows, NaN is null and infinity is "inf"."""
    print(json.dumps(_plain(result), indent=2, allow_nan=False))
