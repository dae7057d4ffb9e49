"""Numbers, lists and intervals as they stand in the report's sentences."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from censura.inference.estimates import Interval
from censura.plots.drawing.canvas import percent

_NAMES_LISTED = 4


class Remark(NamedTuple):
    """A short statement, and the rest of its paragraph."""

    lead: str
    detail: str = ""


def rounded(value: float) -> str:
    """Write three significant digits, or more where they would round a share up to 1."""
    if np.isinf(value):
        return "∞" if value > 0 else "−∞"
    if 0.99 < value < 1:
        return f"{value:.{min(int(2 - np.log10(1 - value)), 10)}f}"
    short = float(f"{value:.3g}")
    return f"{short:,.0f}" if 100 <= abs(short) < 1e9 else f"{value:#.3g}"


def sentence(text: str) -> str:
    """End a text with a full stop."""
    return text if text.endswith((".", "?")) else f"{text}."


def listed(names: Iterable[str]) -> str:
    """Join the distinct names; past a few, the rest are only counted."""
    names = list(dict.fromkeys(names))
    if len(names) > _NAMES_LISTED:
        names[_NAMES_LISTED - 1 :] = [f"{len(names) - _NAMES_LISTED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def span(interval: Interval | None, level: float) -> str:
    """State an interval, or nothing if there is none."""
    if interval is None or interval.status == "undefined":
        return ""
    doubt = ", unreliable" if interval.status != "ok" else ""
    ends = f"{rounded(interval.lower)} to {rounded(interval.upper)}"
    return f"{percent(level)} interval: {ends}{doubt}."
