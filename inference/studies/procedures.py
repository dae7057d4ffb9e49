"""The methods and intervals of a study, read from spellings such as ``metropolis(draws=500)``."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from inspect import signature
from typing import Any

from censura.inference.bayes import registry as bayes
from censura.inference.bayes.method import INTERVAL_KINDS
from censura.inference.classical.estimators.registry import ESTIMATORS
from censura.inference.classical.intervals.registry import INTERVALS
from censura.models.errors import InputError, shown, unknown
from censura.models.spelling import Call, choose, parse, spell

E_BAYES = "e-bayes"
# An error of 1% of a posterior standard deviation is far below any study's Monte Carlo error.
_DEFAULTS: dict[str, dict[str, Any]] = {
    "quadrature": {"tolerance": 0.01},
    "importance": {"points": 2048},
}


@dataclass(frozen=True)
class Procedure:
    """A method or a kind of interval, with its options. Its ``str`` is its full spelling."""

    name: str
    options: dict[str, Any]

    @property
    def resampling(self) -> bool:
        """Whether it is a confidence interval that draws resamples."""
        return self.name in INTERVALS and "seed" in signature(INTERVALS[self.name]).parameters

    def __str__(self) -> str:
        return spell(self.name, *(f"{key}={value}" for key, value in sorted(self.options.items())))


def listed(items: Any) -> list[Any]:
    """Return several items, or a single one, as a list."""
    single = isinstance(items, str | Mapping) or not isinstance(items, Iterable)
    return [items] if single else list(items)


def _option_names(name: str) -> list[str]:
    if name == E_BAYES:
        return ["hyperprior", "bound"]
    if name in bayes.METHODS:
        return bayes.options_of(name)
    if name in INTERVALS:
        keys = list(signature(INTERVALS[name]).parameters)[3:]
        return [key for key in keys if key not in ("seed", "side", "wanted")]
    return []


def _options(name: str, call: Call, text: str) -> dict[str, Any]:
    allowed = _option_names(name)
    options: dict[str, Any] = {}
    for position, (keyword, value) in enumerate(call.arguments):
        key = keyword and keyword.lower()
        if not allowed:
            raise InputError(f"{name} takes no options, but it is written {shown(text)}")
        if key is None and name == E_BAYES and position < len(allowed):
            key = allowed[position]
        plain = isinstance(value, float) or (isinstance(value, Call) and not value.arguments)
        if key is None or key in options or not plain:
            raise InputError(
                f"cannot read the options of {shown(text)}: write each once, as NAME=VALUE, "
                f"with NAME one of {', '.join(allowed)}"
            )
        if key not in allowed:
            raise unknown(f"{name} option", key, allowed)
        if isinstance(value, float):
            options[key] = int(value) if value.is_integer() else float(value)
        elif isinstance(value, Call):
            options[key] = value.name
    if name == E_BAYES and len(options) < len(allowed):
        raise InputError(
            f"method {shown(text)} needs a hyperprior and a bound, as in e-bayes(decreasing, 4)"
        )
    return _DEFAULTS.get(name, {}) | options


def _read(kind: str, items: Any, known: Mapping[str, str]) -> dict[str, Procedure]:
    pairs = items.items() if isinstance(items, Mapping) else ((None, i) for i in listed(items))
    procedures = {}
    for label, text in pairs:
        if not isinstance(text, str):
            raise unknown(kind, text, known)
        call = parse(kind, text)
        name = choose(kind, call.name, known)
        if label is None:
            label = text.strip() if call.arguments else name
        procedures[str(label)] = Procedure(name, _options(name, call, text))
    return procedures


def as_methods(methods: Any) -> dict[str, Procedure]:
    """Label one method, several, or a dict of them."""
    return _read("method", methods, {n: n for n in [*ESTIMATORS, *bayes.METHODS, E_BAYES]})


def as_intervals(intervals: Any) -> dict[str, Procedure]:
    """Label one kind of interval, several, or a dict of them."""
    return _read("interval", intervals, {n: n for n in INTERVALS} | INTERVAL_KINDS)
