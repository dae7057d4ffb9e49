"""The spellings of plans, such as ``hybrid-i((0*9,10), time=1.5)``."""

import re
from collections.abc import Mapping
from inspect import signature
from typing import Any

from censura.models.data.batch import Plan
from censura.models.data.sample import Scheme
from censura.models.data.schemes.scheme import SchemeLike
from censura.models.data.schemes.strata import MixedPlan, Stratified
from censura.models.errors import InputError, shown
from censura.models.plans.adaptive import Adaptive, ImprovedAdaptive
from censura.models.plans.base import NamedPlan
from censura.models.plans.first_failure import FirstFailure, JointFirstFailure
from censura.models.plans.general import GeneralProgressive
from censura.models.plans.hybrid import GeneralizedHybrid, HybridOne, HybridTwo, UnifiedHybrid
from censura.models.plans.interval import TypeOneInterval
from censura.models.plans.joint import BalancedJoint, Joint
from censura.models.plans.late_entry import LateEntry
from censura.models.plans.random_removals import RandomRemovals
from censura.models.plans.stopping import TimedScheme
from censura.models.plans.type_one import TypeOne
from censura.models.spelling import Call, Formula, choose, normal_name, parse

_KINDS: tuple[type[NamedPlan], ...] = (
    TypeOne,
    TypeOneInterval,
    HybridOne,
    HybridTwo,
    GeneralizedHybrid,
    Adaptive,
    ImprovedAdaptive,
    FirstFailure,
    RandomRemovals,
    LateEntry,
    UnifiedHybrid,
    GeneralProgressive,
    BalancedJoint,
)
PLANS = {kind.name: kind for kind in _KINDS}
_MIXED = {"by": "by(group, A=(0*9,10), B=(10,0*9))", "joint": "joint((0*19,20), A=20, B=20)"}


def _kind(name: str) -> type[NamedPlan]:
    roman = re.sub(r"-([12])\b", lambda found: "-" + "i" * int(found[1]), normal_name(name))
    return choose("plan", roman.replace("generalised", "generalized"), PLANS)


def _number(name: str, text: str) -> float:
    try:
        return float(text.replace("∞", "inf"))
    except ValueError:
        raise InputError(f"{name} is {shown(text.strip())}; it must be a number") from None


def _value(name: str, text: str) -> Any:
    if name == "times":
        return [_number("a time", item) for item in text.strip().strip("()[]").split(",")]
    spelt = name in ("plan", "scheme", "removed") or (name == "p" and "(" in text)
    return text if spelt else _number(name, text)


def _bound(kind: type[NamedPlan], values: list[Any], named: dict[str, Any]) -> dict[str, Any]:
    if kind is FirstFailure and "scheme" not in named:
        named = {"scheme" if key == "plan" else key: item for key, item in named.items()}
    try:
        return signature(kind).bind(*values, **named).arguments
    except TypeError as error:
        raise InputError(f"plan {kind.name}: {error}. It is written as in {kind.usage}") from None


def _in_groups(scheme: Any, k: int) -> FirstFailure | Stratified:
    """Run a plan on groups of ``k``. Separate tests each have groups of their own."""
    if isinstance(inner := as_plan(scheme), Stratified):
        return Stratified(inner.covariate, {v: _in_groups(p, k) for v, p in inner.plans.items()})
    return (JointFirstFailure if isinstance(inner, MixedPlan) else FirstFailure)(inner, k)


def _named(kind: type[NamedPlan], arguments: dict[str, Any]) -> NamedPlan | MixedPlan:
    make: Any = _in_groups if kind is FirstFailure else kind
    return make(**{key: as_plan(v) if key == "plan" else v for key, v in arguments.items()})


def _level(text: str) -> Any:
    """Read the value of a covariate: a number if it is written as one."""
    return float(text) if re.fullmatch(r"-?\d+(\.\d+)?(e-?\d+)?", text) else text


def _mixed(name: str, first: Any, named: Mapping[Any, Any]) -> MixedPlan:
    if name == "joint":
        return Joint(first, named)
    return Stratified(str(first), {key: as_plan(item) for key, item in named.items()})


def _read_mixed(call: Call) -> MixedPlan:
    name = normal_name(call.name)
    keys = [keyword for keyword, _ in call.arguments]
    if len(keys) < 2 or keys[0] or len(set(keys)) < len(keys):
        raise InputError(f"cannot read plan {shown(call.text)}; it is written as in {_MIXED[name]}")
    (_, first), *rest = call.arguments
    numeric = all(isinstance(_level(str(key)), float) for key, _ in rest)
    named = {
        _level(str(key)) if numeric else key: (
            _number(str(key), value.text) if name == "joint" else value.text
        )
        for key, value in rest
    }
    return _mixed(name, first.text, named)


def read_plan(text: str) -> NamedPlan | MixedPlan:
    """Return the plan that ``name(argument, ...)`` spells."""
    if normal_name(text.partition("(")[0]) in _MIXED:
        return _read_mixed(parse("plan", text, max_length=None))
    kind = _kind(text.partition("(")[0])
    usage = f"it is written as in {kind.usage}"
    try:
        call = parse("plan", text, max_length=None)  # schemes and times have limits of their own
    except InputError as error:
        raise InputError(f"{error}; {usage}") from None
    unreadable = InputError(f"cannot read plan {shown(text)}; {usage}")
    if not call.arguments:
        raise unreadable
    values: list[str] = []
    named: dict[str, str] = {}
    for keyword, value in call.arguments:
        if isinstance(value, Formula) or (keyword.lower() in named if keyword else named):
            raise unreadable
        if keyword:
            named[keyword.lower()] = value.text
        else:
            values.append(value.text)
    return _named(kind, {key: _value(key, v) for key, v in _bound(kind, values, named).items()})


def names_a_plan(text: str) -> bool:
    """Whether a spelling starts with a word, as no scheme does."""
    return bool(re.match(r"\s*[A-Za-z][\w-]", text))


def as_plan(plan: Plan | SchemeLike) -> Plan:
    """Return the plan that an object or a spelling stands for."""
    if isinstance(plan, str) and names_a_plan(plan):
        return read_plan(plan)
    return plan if isinstance(plan, Plan) else Scheme(plan)


def plan(spelling: NamedPlan | SchemeLike, /, **arguments: Any) -> Any:
    """Return a test plan. Its ``sample`` method turns observed failure times into a `Sample`.

    Parameters
    ----------
    spelling : str
        A removal scheme, or one of

        - ``type-i(n=30, times=(1,2,3), removed=(5,5))``: withdrawals at set times;
        - ``type-i-interval(n=30, times=(1,2,3), removed=(5,5))``: the same, seen only then;
        - ``hybrid-i(SCHEME, time=T)``: stop at the m-th failure or at T, whichever is first;
        - ``hybrid-ii(SCHEME, time=T)``: stop at whichever is last;
        - ``generalized-hybrid(SCHEME, k=K, time=T)``: hybrid-i, but see at least K failures;
        - ``unified-hybrid(SCHEME, k=K, times=(T1,T2))``: hybrid-ii with T1, but run past T2 only
          to see K failures;
        - ``general-progressive(SCHEME, unseen=r)``: r failures precede the first that is seen;
        - ``adaptive(SCHEME, time=T)``: after T, withdraw nothing until the m-th failure;
        - ``improved-adaptive(SCHEME, times=(T1,T2))``: adaptive, and stop at T2 at the latest;
        - ``first-failure(PLAN, k=K)``: a plan for groups of K, each leaving at its first failure;
        - ``random-removals(n=30, m=10, p=0.2)``: binomial removals; beta-binomial with
          ``p=beta(a,b)``;
        - ``late-entry(PLAN, age=A)``: the units have already survived to the age A;
        - ``by(temp, 150=PLAN, 170=PLAN)``: a test of its own for each value of a covariate;
        - ``joint(SCHEME, A=20, B=20)``: the groups share one test and its removals;
        - ``balanced-joint(SCHEME)``: lines A and B share one test, and stay equally large.
    **arguments
        The plan's arguments as Python values, if ``spelling`` is its name alone. ``by`` takes
        ``covariate`` and a dict ``plans``; ``joint`` takes ``scheme`` and a dict ``sizes``.

    Returns
    -------
    plan
        It serves wherever a scheme is simulated, and its ``str`` is its spelling.

    Examples
    --------
    >>> plan("hybrid-i", scheme="(2,0,0,4)", time=1.5).sample([0.3, 0.8, 1.1])
    <Sample: 10 units, 3 failures, 7 withdrawn under hybrid-i((2,0*2,4), time=1.5)>
    """
    if not arguments:
        return as_plan(spelling)
    if (name := normal_name(str(spelling))) in _MIXED:
        first, rest = ("covariate", "plans") if name == "by" else ("scheme", "sizes")
        if set(arguments) != {first, rest} or not isinstance(arguments[rest], Mapping):
            raise InputError(f"plan {name} takes {first} and a dict {rest}")
        return _mixed(name, arguments[first], arguments[rest])
    kind = _kind(str(spelling))
    return _named(kind, _bound(kind, [], arguments))


def plain_scheme(found: Plan | None) -> Scheme | None:
    """Return the removals, in units, of a plan that fixes them beforehand; else None."""
    if isinstance(found, FirstFailure) and (groups := plain_scheme(found.plan)):
        return FirstFailure(groups, found.k).in_units
    if isinstance(found, HybridOne | GeneralizedHybrid | Adaptive) and found.time == float("inf"):
        return found.scheme
    return found if isinstance(found, Scheme) else None


def fixed_scheme(spelling: Any, purpose: str) -> Scheme:
    """Return the `plain_scheme` of a plan, or refuse a plan that has none."""
    if (scheme := plain_scheme(found := as_plan(spelling))) is None:
        timed = isinstance(found, TimedScheme | TypeOne)
        why = "runs against a clock" if timed else "has no one fixed scheme"
        raise InputError(
            f"{purpose} assumes plain progressive type-II censoring, or first-failure groups, but "
            f"{shown(str(found))} {why}; simulate that plan, or run a study of it"
        )
    return scheme
