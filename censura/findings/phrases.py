"""Numbers, lists and units as they stand in sentences."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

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


def percent(share: float) -> str:
    """Write a share as a percentage."""
    return f"{100 * share:g}%"


def amount(time: float, unit: str) -> str:
    """Write a time of the data with its unit, or say that it is a time."""
    text = f"{time:,.0f}" if 1e5 <= time < 1e12 else f"{time:,.5g}"
    return f"{text} {unit}" if unit else f"time {text}"


def per(unit: str) -> str:
    """Write the unit of a rate: ``per hour`` for ``hours``, and ``per ms`` for ``ms``."""
    return "per " + re.sub(r"(?<=ch|sh|ss)es$|(?<=[a-z]{2}[a-rt-z])s$", "", unit)
