"""Build composed models from parts, and read their spellings. A spelling never runs code."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from censura.models.arrays import real_number
from censura.models.composed.blueprint import Blueprint, Part, WithValues, WithWrapper
from censura.models.composed.builders.competing import Competing
from censura.models.composed.builders.groups import Groups
from censura.models.composed.builders.regression import Regression
from censura.models.composed.builders.step_stress import CumulativeExposure
from censura.models.errors import InputError, shown
from censura.models.families.family import Family
from censura.models.spelling import Call, Formula, Value, normal_name, parse
from censura.models.wrappers.fixed import fixed_family
from censura.models.wrappers.generators.products import named_family
from censura.models.wrappers.mixture import mixture_family
from censura.models.wrappers.registry import WRAPPERS
from censura.models.wrappers.stepped import stepped
from censura.models.wrappers.wrapper import Wrapper, wrapped_family

# The words, other than a wrapper's name, that build a model from others.
_USAGE = {
    "fixed": "fixed(weibull, shape=2)",
    "regression": "regression(weibull, scale ~ log(volts))",
    "groups": "groups(A=weibull, B=gamma) or groups(weibull, shared=shape)",
    "competing": "competing(surge=weibull, wear=lognormal) or competing(weibull, shared=shape)",
    "mixture": "mixture(early=weibull, late=lognormal)",
    "step-stress": "step-stress(weibull, times=(5))",
}


def wrap(wrapper: Wrapper, part: Part) -> Part:
    """Apply a wrapper to a family, or to every law of a composed model."""
    return wrapped_family(wrapper, part) if isinstance(part, Family) else WithWrapper(part, wrapper)


def fix(part: Part, values: Mapping[str, Any]) -> Part:
    """Fix some of a model's parameters."""
    if isinstance(part, Family):
        return fixed_family(part, values)
    return WithValues(part, {n: real_number(n, v) for n, v in values.items()}) if values else part


def mixed(components: Mapping[str, Part]) -> Part:
    """Mix families by label. A component's formulas become the mixture's, under its label."""
    laws, formulas = {}, dict[str, str]()
    for label, part in components.items():
        if isinstance(part, Regression):
            formulas |= {f"{label}.{name}": own.text for name, own in part.formulas.items()}
            part = part.inner
        if not isinstance(part, Family):
            raise InputError(
                f"a mixture's component is a family or its regression, and {part.name} is not; "
                "put the mixture inside, as in groups(mixture(early=weibull, late=weibull))"
            )
        laws[label] = part
    return Regression(mixture_family(laws), formulas) if formulas else mixture_family(laws)


def in_steps(part: Part, times: Any, stresses: Mapping[str, Any]) -> Part:
    """Change the stress on a model's units at ``times``."""
    steps = stepped(times)
    return CumulativeExposure(part, steps, stresses) if stresses else wrap(steps, part)


def _items(text: str) -> list[str]:
    inner = text[1:-1] if text[0] + text[-1] in ("()", "[]") else text
    return [item.strip() for item in inner.split(",") if item.strip()]


def _numbers(keyword: str, value: Value) -> list[float]:
    try:
        return [float(item) for item in _items(value.text)]
    except ValueError:
        raise InputError(f"{keyword} is {shown(value.text)}; it must hold numbers") from None


class _Reader:
    """Reads spellings in which a user's own families and generators stand beside the others."""

    def __init__(self, own: Iterable[Family | Wrapper]) -> None:
        named = {normal_name(entry.name): entry for entry in own}
        self._own = {word: entry for word, entry in named.items() if not isinstance(entry, Wrapper)}
        self._wrappers = WRAPPERS | {w: e for w, e in named.items() if isinstance(e, Wrapper)}

    def _usage(self, word: str) -> str | None:
        """Return an example of a word that builds a model from others; None for any other word."""
        wrapper = self._wrappers.get(word)
        return wrapper.spelling("weibull") if wrapper else _USAGE.get(word)

    def _misspelt(self, call: Call) -> InputError:
        usage = self._usage(normal_name(call.name)) or "weibull(shape=2) or weibull(scale ~ temp)"
        return InputError(f"cannot read model {shown(call.text)}; it is written as in {usage}")

    def _part(self, value: Value, whole: Call) -> Part:
        if not isinstance(value, Call):
            raise self._misspelt(whole)
        return self.read(value)

    def read(self, call: Call) -> Part:
        word = normal_name(call.name)
        unnamed = [value for keyword, value in call.arguments if keyword is None]
        named = {keyword: value for keyword, value in call.arguments if keyword is not None}
        if len(unnamed) + len(named) < len(call.arguments):
            raise InputError(f"model {shown(call.text)} gives a keyword twice")
        if word in self._own or not self._usage(word):
            part: Part = self._own.get(word) or named_family(call.name)
            if unnamed:
                raise self._misspelt(call)
        elif word in ("groups", "competing"):
            return self._labelled(call, unnamed, named)
        elif word == "mixture" and not unnamed:
            labels = [key for key, value in named.items() if isinstance(value, Call)]
            part = mixed({label: self._part(named.pop(label), call) for label in labels})
        elif len(unnamed) != 1 or word == "mixture":
            raise self._misspelt(call)
        else:
            part = self._part(unnamed[0], call)
        if word in self._wrappers and word not in self._own:
            part = wrap(self._wrappers[word], part)
        elif word == "step-stress":
            if "times" not in named:
                raise self._misspelt(call)
            stresses = [k for k in named if k == "times" or k in part.covariates]
            if not isinstance(part, Family):
                stresses += [k for k, value in named.items() if value.text[0] in "(["]
            lists = {key: _numbers(key, named.pop(key)) for key in dict.fromkeys(stresses)}
            part = in_steps(part, lists.pop("times"), lists)
        return self._specified(part, named, call)

    def _specified(self, part: Part, named: Mapping[str, Value], call: Call) -> Part:
        """Apply each ``name=number`` and each ``name ~ formula``."""
        formulas = {key: value.text for key, value in named.items() if isinstance(value, Formula)}
        values = {key: value for key, value in named.items() if key not in formulas}
        for key, value in values.items():
            if not isinstance(value, float):
                raise InputError(
                    f"cannot read model {shown(call.text)}: {key} is {shown(value.text)}; write "
                    f"{key}=NUMBER to fix a parameter, or {key} ~ FORMULA for a regression"
                )
        part = fix(part, values)
        return Regression(part, formulas) if formulas else part

    def _labelled(self, call: Call, unnamed: Sequence[Value], named: dict[str, Value]) -> Blueprint:
        grouped = normal_name(call.name) == "groups"
        shared = _items(named.pop("shared").text) if "shared" in named else []
        by = named.pop("by").text if grouped and "by" in named else "group"
        if len(unnamed) != (0 if named else 1):
            raise self._misspelt(call)
        parts = {label: self._part(value, call) for label, value in named.items()}
        models = parts or self._part(unnamed[0], call)
        return Groups(models, shared, by) if grouped else Competing(models, shared)


def read_model(text: Any, families: Iterable[Family | Wrapper] = ()) -> Part:
    """Return the family or the composed model that a spelling stands for."""
    own = list(families)
    builds = isinstance(text, str) and ("(" in text or normal_name(text) in (*WRAPPERS, *_USAGE))
    if not own and not builds:
        return named_family(text)
    return _Reader(own).read(parse("model", text))
