"""The quantities of a composed model.

Most are a quantity of one law, which conditions such as ``temp=130`` or ``group=A`` pick out.
``exceeds`` and ``incidence`` compare several laws, and are probabilities of a first failure. The
conditions of a contrast hold for both its parts, unless a part has its own.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from censura.models.arrays import Array, real_number, whole_number
from censura.models.composed.first_failure import FirstFailure, Life
from censura.models.composed.grouping import Grouping
from censura.models.composed.new_level import Averaged, averaged
from censura.models.composed.new_level_quantities import new_level_quantities
from censura.models.composed.risk_layout import RiskLayout, first_to_fail
from censura.models.composed.structure import Linear, Risk
from censura.models.data.checks import label
from censura.models.errors import InputError, shown, unknown
from censura.models.families.family import Family
from censura.models.quantities.conditions import LinearMap, first_step_mask, split_conditions
from censura.models.quantities.contrasts import CONTRASTS, is_contrast, spelt_contrast
from censura.models.quantities.lifetime import lifetime_quantities
from censura.models.quantities.quantity import Mapped, Quantity, parameter_value
from censura.models.spelling import Call, Formula, build, normal_name, parse, quoted, with_arguments

type Conditions = Mapping[str, str]

_MOST_COMPONENTS = 1000
# The keywords that some quantities take besides ``t`` and ``p``. A covariate's name comes first.
_OWN_KEYWORDS = {"survival": ["given"], "reliability": ["given"], "exceeds": ["s", "k"]}


def _number(name: str, text: str) -> float:
    if text in ("True", "False"):
        return float(text == "True")
    try:
        return real_number(name, float(text.replace("−", "-")))
    except ValueError:
        raise InputError(f"{name} is {shown(text)}; it must be a finite number") from None


def _matrix(model: RiskLayout, risks: Sequence[Risk], call: Call, conditions: Conditions) -> Array:
    """Return the matrix from the model's coordinates to those of ``risks``, under conditions."""
    import pandas as pd

    setting: dict[str, Any] = {}
    for argument in (a for risk in risks for a in risk.arguments if isinstance(a, Linear)):
        for name in argument.covariates:
            if name in conditions:
                numeric = name in argument.design.ranges
                setting[name] = _number(name, conditions[name]) if numeric else conditions[name]
            elif name not in model.structure.stresses:
                raise _needs(call, name)
    columns = {own.column for own in model.effect_places} - setting.keys()
    setting |= {name: conditions[name] for name in columns & conditions.keys()}
    held = [name in conditions for name in model.structure.stresses]
    if any(held) and not all(held):
        raise _needs(call, model.structure.stresses[held.index(False)])
    (matrix,) = model.matrices(risks, pd.DataFrame(setting, index=[0]), setting)
    if "step" in conditions and "step" not in setting:
        return matrix * first_step_mask(first_to_fail(risks), conditions["step"])[:, None]
    return matrix


def _unknown_effects(
    risks: Sequence[Risk], conditions: Collection[str]
) -> dict[Grouping, list[int]]:
    """Return the random effects whose level is not given, with the arguments that they move."""
    moved: dict[Grouping, list[int]] = {}
    for slot, argument in enumerate(a for risk in risks for a in risk.arguments):
        for own in argument.groupings if isinstance(argument, Linear) else ():
            if own.column not in conditions:
                moved.setdefault(own, []).append(slot)
    return moved


def over_new_levels(
    model: RiskLayout, risks: Sequence[Risk], given: Collection[str]
) -> tuple[Family, Array]:
    """Return the law of a unit under ``risks``, at a new level of each grouping not ``given``.

    Its coordinates are those of the risks, and then the spreads that the matrix (spread, d) picks.
    """
    moved = _unknown_effects(risks, given)
    spreads = np.equal.outer([model.index(own.spread) for own in moved], range(len(model.names)))
    if not moved:
        return first_to_fail(risks), spreads
    return averaged(tuple(risk.law for risk in risks), tuple(map(tuple, moved.values()))), spreads


def _life(model: RiskLayout, risks: Sequence[Risk], call: Call, conditions: Conditions) -> Life:
    law, spreads = over_new_levels(model, risks, conditions)
    return Life(law, np.vstack([_matrix(model, risks, call, conditions), spreads]))


def _needs(call: Call, name: str) -> InputError:
    return InputError(
        f"quantity {shown(call.text)} depends on the covariate {shown(name)}; give its value, "
        f"as in {with_arguments(call.text, f'{quoted(name)}=...')}"
    )


def _group(model: RiskLayout, call: Call, conditions: Conditions) -> list[Risk]:
    """Return the risks of the group that the conditions name, or of the only group."""
    by = model.structure.by
    if by and by not in conditions and len(model.groups) > 1:
        raise _needs(call, by)
    return model.risks_of(conditions[by]) if by in conditions else next(iter(model.groups.values()))


def _cause(risks: Sequence[Risk], name: str) -> Risk:
    for risk in risks:
        if risk.cause == name:
            return risk
    raise unknown("cause", name, [risk.cause for risk in risks])


def _lives(
    model: RiskLayout, risks: Sequence[Risk], call: Call, conditions: Conditions
) -> tuple[Life, ...]:
    return tuple(_life(model, [risk], call, conditions) for risk in risks)


def _check_independent(risks: Sequence[Risk], call: Call, conditions: Conditions) -> None:
    """Refuse to compare lives that an unknown effect ties together."""
    unknown = [own for risk in risks for own in _unknown_effects([risk], conditions)]
    if shared := [own for own in unknown if unknown.count(own) > 1]:
        raise _needs(call, shared[0].column)


def _remaining(risks: Sequence[Risk], conditions: Conditions) -> list[Risk]:
    """Leave out the cause that the condition ``without`` names."""
    if "without" not in conditions:
        return list(risks)
    removed = _cause(risks, conditions["without"])
    if len(risks) == 1:
        raise InputError(f"without {shown(removed.cause)} no cause of failure is left")
    return [risk for risk in risks if risk is not removed]


def _s_out_of_k(call: Call, conditions: Conditions) -> tuple[int, int]:
    """Return how many units must survive, and of how many. Without the keywords it is 1 of 1."""
    given = [(key.lower(), value.text) for key, value in call.arguments if key is not None]
    if not given:
        return 1, 1
    if sorted(key for key, _ in given) != ["k", "s"]:
        taken = "".join(
            f"; {n} is a covariate, so write {n.upper()}=" for n in "sk" if n in conditions
        )
        raise InputError(
            f"quantity {shown(call.text)} needs both s and k, as in exceeds(A, B, s=2, k=4){taken}"
        )
    counts = {key: _number(f"{key} in exceeds", text) for key, text in given}
    k = whole_number("k in exceeds", counts["k"], 1, _MOST_COMPONENTS)
    return whole_number("s in exceeds", counts["s"], 1, k), k


def _exceeds(model: RiskLayout, call: Call, conditions: Conditions) -> Quantity:
    names = [v.text for key, v in call.arguments if key is None and not isinstance(v, Formula)]
    if not model.structure.by or len(names) != 2:
        raise InputError(
            f"quantity {shown(call.text)} needs a model of groups and two of its groups, "
            "as in exceeds(A, B)"
        )
    strengths, stresses = (_remaining(model.risks_of(name), conditions) for name in names)
    _check_independent([*strengths, *stresses], call, conditions)
    longer, shorter = (_lives(model, risks, call, conditions) for risks in (strengths, stresses))
    if (system := _s_out_of_k(call, conditions)) != (1, 1):
        longer = (Life(*_life(model, strengths, call, conditions)[:2], *system),)
    return FirstFailure(model, call.text, shorter, longer)


def _incidence(model: RiskLayout, call: Call, conditions: Conditions) -> Quantity:
    if not model.causes or "cause" not in conditions or len(call.arguments) != 1:
        raise InputError(
            f"quantity {shown(call.text)} needs competing risks, a time and a cause, "
            "as in incidence(500, cause=wear)"
        )
    text = call.arguments[0][1].text
    if (time := np.inf if text in ("inf", "∞") else _number("t in incidence(t)", text)) <= 0:
        raise InputError(f"t in incidence(t) is {shown(time)}; it must be positive")
    risks = _remaining(_group(model, call, conditions), conditions)
    _check_independent(risks, call, conditions)
    own = _cause(risks, conditions["cause"])
    others = [risk for risk in risks if risk is not own]
    first, later = (_lives(model, part, call, conditions) for part in ([own], others))
    return FirstFailure(model, call.text, first, later, time)


_COMPARISONS = {"exceeds": _exceeds, "incidence": _incidence}


def _keywords(model: RiskLayout) -> list[str]:
    """Return the keywords that can be conditions of the model's quantities."""
    causes = ("cause", "without") if model.causes else ()
    return [*model.covariates, *model.structure.stresses, *causes, "step"]


def spelt(model: RiskLayout, call: Call) -> Quantity:
    """Return the quantity that a call spells, with its conditions as keywords."""
    rest, conditions = split_conditions(call, _keywords(model))
    name = normal_name(call.name)
    if not call.arguments and name in (names := [normal_name(n) for n in model.names]):
        return parameter_value(model, names.index(name))
    for keyword, _ in rest.arguments:
        if keyword is not None and keyword.lower() not in ("t", "p", *_OWN_KEYWORDS.get(name, ())):
            raise unknown(f"condition of {model.name}:", keyword, _keywords(model))
    if name in _COMPARISONS:
        return _COMPARISONS[name](model, rest, conditions)
    own = {normal_name(n) for risk in model.structure.risks for n in risk.law.names}
    if is_contrast(rest, own):
        return spelt_contrast(model, rest, partial(at_conditions, model, conditions=conditions))
    known = lifetime_quantities(model.structure.risks[0].law)
    if not (name in own or name in known or re.fullmatch(r"b[-−\d.].*", name)):
        raise unknown("quantity", call.name, [*model.names, *known, *_COMPARISONS, *CONTRASTS])
    risks = _remaining(_group(model, call, conditions), conditions)
    if model.causes and "cause" in conditions:
        risks = [_cause(risks, conditions["cause"])]
    law, matrix, *_ = _life(model, risks, call, conditions)
    makers = lifetime_quantities(law)
    makers |= new_level_quantities(law) if isinstance(law, Averaged) else {}
    makers |= {normal_name(n): partial(parameter_value, law, i) for i, n in enumerate(law.names)}
    if name in own and len(risks) > 1:
        raise _needs(call, "cause")
    for grouping, slots in _unknown_effects(risks, conditions).items():
        if name in (normal_name(law.names[slot]) for slot in slots):  # it differs between lots
            raise _needs(call, grouping.column)
    return Mapped(model, build("quantity", rest, makers), LinearMap(matrix), call.text)


def at_conditions(model: RiskLayout, quantity: Any, conditions: Mapping[str, Any]) -> Quantity:
    """Return a quantity under ``conditions``. Those in its own spelling take precedence."""
    text = str(quantity).strip()
    if text in model.names and text not in model.structure.risks[0].law.names:
        return parameter_value(model, model.index(text))
    call = parse("quantity", quantity if callable(quantity) else text)
    written = {keyword for keyword, _ in call.arguments}
    wanted = [n for n in dict.fromkeys(_keywords(model)) if n in conditions]
    added = [f"{quoted(n)}={quoted(label(conditions[n]))}" for n in wanted if n not in written]
    opening = call.text[:-1] + ", " * bool(added) if call.arguments else f"{call.name}("
    text = f"{opening}{', '.join(added)})" if added or call.arguments else call.text
    return spelt(model, parse("quantity", text, max_length=None))


def extrapolation(model: RiskLayout, conditions: Mapping[str, Any]) -> str:
    """Name the conditions that lie outside the range of the data, if any."""
    ranges = {name: ends for d in model.designs.values() for name, ends in d.ranges.items()}
    outside = [
        f"{name} = {label(conditions[name])} lies outside the tested {low:g} to {high:g}"
        for name, (low, high) in ranges.items()
        if name in conditions and not low <= _number(name, label(conditions[name])) <= high
    ]
    reason = ", so this is an extrapolation, which holds only if the formula still does"
    return " and ".join(outside) + reason if outside else ""
