"""Whether one model is a special case of another, on the rows of one sample.

Each law is taken apart into a plain family and what was added to it. Every working coordinate of
that whole is then an affine function of a model's own, and one model lies within another if its
functions lie in the span of the other's.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from censura.models.arrays import Array
from censura.models.composed.risk_layout import RiskLayout
from censura.models.composed.structure import Risk, Structure
from censura.models.data.sample import Sample
from censura.models.families.builtin.special_cases import SPECIAL_CASES
from censura.models.families.family import Family
from censura.models.likelihood.model import Model
from censura.models.wrappers.derived import Derived
from censura.models.wrappers.fixed import _fixed
from censura.models.wrappers.limited import limited_family
from censura.models.wrappers.shifted import shifted_family
from censura.models.wrappers.stepped import stepped_family

# This coordinate stands for a boundary: to a float, a threshold is then 0 and a share is 1.
_FAR = 700.0
_NEUTRAL = {"threshold": -_FAR, "share": _FAR}
_EXTENSIONS = {shifted_family: "threshold", limited_family: "share", stepped_family: "pace"}
# Rounding in a nearly collinear design stays below this.
_TOLERANCE = 1e-7

# One coordinate at each setting, as coefficients (setting, d + 1) of the model's own and of 1.
type Slot = Array


class Form(NamedTuple):
    """A plain family, its coordinates, and those of its extensions, innermost first.

    An extension's key is its kind, and for a step's pace the time at which the step begins.
    """

    base: Family
    slots: Mapping[str, Slot]
    added: Mapping[tuple[str, float], Slot]

    def point(self, z: Array) -> Array:
        """Return the plain family's coordinates (setting, slot) at a point of the model."""
        point = np.append(np.clip(z, -_FAR, _FAR), 1.0)
        return np.stack([self.slots[name] @ point for name in self.base.names], axis=-1)


class Nesting(NamedTuple):
    """How one model lies within another.

    Attributes
    ----------
    df : int
        How many more parameters the larger has.
    boundary : tuple of int
        The larger model's parameters that the simpler one puts on a boundary.
    matrix : ndarray
        From the simpler model's coordinates, and 1, to the larger's.
    forms : tuple of Form
        The simpler model's laws.
    """

    df: int
    boundary: tuple[int, ...]
    matrix: Array
    forms: tuple[Form, ...]

    def embed(self, z: Array) -> Array:
        """Return the point of the larger model that is the same as one of the simpler."""
        return self.matrix @ np.append(np.clip(z, -_FAR, _FAR), 1.0)


def risk_layout_of(model: Model) -> RiskLayout | None:
    """Return the risk_layout of a composed model or of a family, in the model's own coordinates."""
    if isinstance(model, Family):
        return RiskLayout(model.name, Structure.of(model))
    return model if isinstance(model, RiskLayout) else None


def _constant(like: Slot, value: float) -> Slot:
    slot = np.zeros_like(like)
    slot[:, -1] = np.clip(value, -_FAR, _FAR)
    return slot


def _taken_apart(law: Family, slots: Mapping[str, Slot]) -> Form:
    maker, arguments = law.recipe if isinstance(law, Derived) else (None, ())
    if maker is _fixed:
        (whole, pairs), like = arguments, next(iter(slots.values()))
        known = {
            name: _constant(like, whole.domains[whole.index(name)].unconstrain(np.array(value)))
            for name, value in pairs
        }
        return _taken_apart(whole, {**slots, **known})
    if maker in _EXTENSIONS:
        inner, kind = arguments[0], _EXTENSIONS[maker]
        form = _taken_apart(inner, {name: slots[name] for name in inner.names})
        keys = [(kind, time) for time in (arguments[1] if kind == "pace" else [0.0])]
        if all(other != kind for other, _ in form.added):
            own = zip(keys, law.names[len(inner.names) :], strict=True)
            return form._replace(added={**form.added, **{key: slots[name] for key, name in own}})
    return Form(law, slots, {})


def form_of(model: RiskLayout, risk: Risk, table: object) -> Form:
    """Take a risk's law apart, at each row of a table of covariates."""
    charts = np.pad(model.charts([risk], table), ((0, 0), (0, 0), (0, 1)))
    return _taken_apart(risk.law, dict(zip(risk.law.names, charts.swapaxes(0, 1), strict=True)))


def _added(form: Form, kind: str, time: float) -> Slot:
    """Return an extension's coordinate, or that at which it does nothing."""
    begun = [slot for key, slot in form.added.items() if key[0] == kind and key[1] <= time]
    return begun[-1] if begun else _constant(next(iter(form.slots.values())), _NEUTRAL.get(kind, 0))


def _paired(simpler: Form, larger: Form) -> list[tuple[Slot, Slot]] | None:
    """Pair the coordinates of two laws, if the first can be written as the second."""
    sources = SPECIAL_CASES.get((simpler.base, larger.base))
    if simpler.base is larger.base:
        sources = {name: (name, 1) for name in larger.base.names}
    # A share commutes with the others, but a threshold and steps do not.
    first, second = (
        list(dict.fromkeys(kind for kind, _ in form.added if kind != "share"))
        for form in (simpler, larger)
    )
    if sources is None or (len(first) == len(second) == 2 and first != second):
        return None
    pairs = []
    for name, slot in larger.slots.items():
        source, power = sources.get(name, (simpler.base.names[0], 0))
        pairs.append((power * simpler.slots[source], slot))
    keys = dict.fromkeys([*simpler.added, *larger.added])
    return pairs + [(_added(simpler, *key), _added(larger, *key)) for key in keys]


def _rivals(
    simpler: RiskLayout, larger: RiskLayout, sample: Sample
) -> Iterator[tuple[list[Risk], list[Risk], object]]:
    """Yield each model's risks for the units that share a group in both, with their covariates."""
    rows, used = sample.rows, sample.failed + sample.removed > 0
    designs = [*simpler.designs.values(), *larger.designs.values()]
    table, (setting,) = simpler.table_of(rows)
    read = [name for name in table if any(name in d.predictors.covariates for d in designs)]
    for first, (ours,) in simpler.members(rows).items():
        for second, (theirs,) in larger.members(rows).items():
            if (places := np.unique(setting[ours & theirs & used])).size:
                own = table.iloc[places].drop_duplicates(read) if read else table.iloc[:1]
                yield simpler.groups[first], larger.groups[second], own.reset_index(drop=True)


def nesting(simpler: Model, larger: Model, sample: Sample) -> Nesting | None:
    """Say how ``simpler`` lies within ``larger``; None if it does not, or if that is not known."""
    inner, outer = risk_layout_of(simpler), risk_layout_of(larger)
    if inner is None or outer is None or (df := len(outer.names) - len(inner.names)) <= 0:
        return None
    pairs, forms = [], []
    for ours, theirs, table in _rivals(inner, outer, sample):
        ours, theirs = (sorted(risks, key=lambda risk: risk.cause) for risks in (ours, theirs))
        if len(ours + theirs) > 2 and [r.cause for r in ours] != [r.cause for r in theirs]:
            return None
        for first, second in zip(ours, theirs, strict=True):
            forms.append(form_of(inner, first, table))
            if (found := _paired(forms[-1], form_of(outer, second, table))) is None:
                return None
            pairs += found
    goal, whole = (np.vstack(side) for side in zip(*pairs, strict=True))
    span, far = whole[:, :-1], np.abs(goal[:, -1]) == _FAR
    goal[:, -1] -= whole[:, -1]
    matrix = np.linalg.lstsq(span, goal)[0]
    if np.abs(span @ matrix - goal).max() > _TOLERANCE:
        return None
    return Nesting(df, tuple(np.flatnonzero(span[far].any(axis=0)).tolist()), matrix, tuple(forms))


def causes_read(model: Model, sample: Sample) -> Array:
    """Mark the rows whose cause of failure enters a model's likelihood."""
    known = np.zeros(sample.time.size, bool) if sample.cause is None else sample.cause.astype(bool)
    if (risk_layout := risk_layout_of(model)) is None:
        return known & model.reads_causes
    several = [
        own[0] for g, own in risk_layout.members(sample.rows).items() if risk_layout.groups[g][1:]
    ]
    return known & np.any(several, axis=0)
