"""Whether one model is a special case of another, on the rows of one sample.

Each law is taken apart into a plain family and the wrappers around it. A wrapper that only one of
the two models has is given to the other at its identity, and a plain family is rewritten as the
more general one by `SPECIAL_CASES`. At every setting of the covariates, each working coordinate of
the law is then an affine function of a model's own coordinates: A z + a in the simpler model, and
B w + b in the larger. The first is nested in the second if B M = [A, a - b] has a solution M, which
least squares finds. Then w = M [z, 1]. Where a special case is affine only in the log of a
coordinate, that log takes the coordinate's place in w.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from censura.models.arrays import Array
from censura.models.composed.risk_layout import RiskLayout
from censura.models.composed.structure import Risk, Structure
from censura.models.data.sample import Sample
from censura.models.families.builtin.special_cases import affine_map
from censura.models.families.family import Family
from censura.models.likelihood.model import Model
from censura.models.wrappers.fixed import Fixed
from censura.models.wrappers.wrapper import Wrapped, Wrapper

# This coordinate stands for a boundary: to a float, a threshold is then 0 and a share is 1.
_FAR = 700.0
# Rounding in a nearly collinear design stays below this.
_TOLERANCE = 1e-7

# One of a law's coordinates at each setting of the covariates, as coefficients (setting, d + 1) of
# the model's own coordinates and of 1.
type Slot = Array


class Layer(NamedTuple):
    """A wrapper around a law, with the coordinates of the parameters that it adds."""

    wrapper: Wrapper
    slots: list[Slot]

    @property
    def keys(self) -> tuple[float, ...]:
        """When each parameter begins to act, under step stress; otherwise its position."""
        return self.wrapper.times or tuple(range(len(self.slots)))


class Form(NamedTuple):
    """A plain family and its coordinates, with its wrappers by `_kind`, innermost first."""

    base: Family
    slots: Mapping[str, Slot]
    layers: Mapping[object, Layer]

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
    logged : tuple of int
        The larger model's coordinates of which ``matrix`` gives the log.
    """

    df: int
    boundary: tuple[int, ...]
    matrix: Array
    forms: tuple[Form, ...]
    logged: tuple[int, ...] = ()

    def embed(self, z: Array) -> Array:
        """Return the point of the larger model that is the same as one of the simpler."""
        point = self.matrix @ np.append(np.clip(z, -_FAR, _FAR), 1.0)
        point[list(self.logged)] = np.exp(point[list(self.logged)])
        return point


def risk_layout_of(model: Model) -> RiskLayout | None:
    """Return a composed model as it is, a family as a model of one risk, and else None."""
    if isinstance(model, Family):
        return RiskLayout(model.name, Structure.of(model))
    return model if isinstance(model, RiskLayout) else None


def _constant(like: Slot, value: Array | float) -> Slot:
    slot = np.zeros_like(like)
    slot[:, -1] = np.clip(value, -_FAR, _FAR)
    return slot


def _kind(wrapper: Wrapper) -> object:
    """Tell wrappers apart. Step stress is of one kind, whatever its times."""
    return wrapper.name, wrapper.rewrite


def _taken_apart(law: Family, slots: Mapping[str, Slot]) -> Form:
    """Peel the wrappers off a law. One that is applied a second time stays on."""
    if isinstance(law, Fixed):
        whole, like = law.base, next(iter(slots.values()))
        known = {
            name: _constant(like, whole.domains[whole.index(name)].unconstrain(np.array(value)))
            for name, value in law.known
        }
        return _taken_apart(whole, {**slots, **known})
    if isinstance(law, Wrapped):
        form = _taken_apart(law.base, {name: slots[name] for name in law.base.names})
        if (kind := _kind(law.wrapper)) not in form.layers:
            layer = Layer(law.wrapper, [slots[name] for name in law.new_names])
            return form._replace(layers={**form.layers, kind: layer})
    return Form(law, slots, {})


def form_of(model: RiskLayout, risk: Risk, table: object) -> Form:
    """Take a risk's law apart, at each row of a table of covariates."""
    matrices = np.pad(model.matrices([risk], table), ((0, 0), (0, 0), (0, 1)))
    return _taken_apart(risk.law, dict(zip(risk.law.names, matrices.swapaxes(0, 1), strict=True)))


def _in_the_same_order(simpler: Form, larger: Form) -> bool:
    """Whether the wrappers that both laws have come in the same order, where order matters."""
    places = {kind: place for place, kind in enumerate(larger.layers)}
    common = [(places[k], own.wrapper.acts_on) for k, own in simpler.layers.items() if k in places]
    return all(
        inner < outer or {first, second} == {"time", "probability"}
        for (inner, first), (outer, second) in combinations(common, 2)
    )


def _added(form: Form, kind: object, key: float, identity: float) -> Slot:
    """Return the coordinate that a wrapper has at one of `Layer.keys`, or else its identity."""
    if layer := form.layers.get(kind):
        begun = [slot for own, slot in zip(layer.keys, layer.slots, strict=True) if own <= key]
        if begun:
            return begun[-1]
    return _constant(next(iter(form.slots.values())), identity)


def _paired(simpler: Form, larger: Form, logged: set[int]) -> list[tuple[Slot, Slot]] | None:
    """Pair the coordinates of two laws, if the first can be written as the second.

    The larger model's coordinates whose logs are meant are added to ``logged``.
    """
    case = affine_map(simpler.base, larger.base)
    if case is None or not _in_the_same_order(simpler, larger):
        return None
    pairs, identities = [], {}
    own = [simpler.slots[name] for name in simpler.base.names]
    goals = np.tensordot(case[0], [*own, _constant(own[0], 1.0)], 1)
    for name, goal, by_log in zip(larger.base.names, goals, case[1], strict=True):
        slot = larger.slots[name]
        if by_log:
            # The log of a sum of coefficients, or of a known number, is no coordinate.
            if slot[:, -1].any() or not np.isin(slot, (0, 1)).all() or (slot.sum(1) != 1).any():
                return None
            logged.update(slot.argmax(axis=1).tolist())
        pairs.append((goal, slot))
    for kind, layer in (*simpler.layers.items(), *larger.layers.items()):
        identity = layer.wrapper.identity
        if identity is None and not (kind in simpler.layers and kind in larger.layers):
            return None
        for place, key in enumerate(layer.keys):
            identities[kind, key] = np.nan if identity is None else identity[place]
    for (kind, key), value in identities.items():
        pairs.append((_added(simpler, kind, key, value), _added(larger, kind, key, value)))
    return pairs


def _matched_risks(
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
    pairs, forms, logged = [], [], set[int]()
    for ours, theirs, table in _matched_risks(inner, outer, sample):
        ours, theirs = (sorted(risks, key=lambda risk: risk.cause) for risks in (ours, theirs))
        if len(ours + theirs) > 2 and [r.cause for r in ours] != [r.cause for r in theirs]:
            return None
        for first, second in zip(ours, theirs, strict=True):
            forms.append(form_of(inner, first, table))
            if (found := _paired(forms[-1], form_of(outer, second, table), logged)) is None:
                return None
            pairs += found
    goal, whole = (np.vstack(side) for side in zip(*pairs, strict=True))
    span, far = whole[:, :-1], np.abs(goal[:, -1]) == _FAR
    goal[:, -1] -= whole[:, -1]
    matrix = np.linalg.lstsq(span, goal)[0]
    if np.abs(span @ matrix - goal).max() > _TOLERANCE:
        return None
    boundary = tuple(np.flatnonzero(span[far].any(axis=0)).tolist())
    return Nesting(df, boundary, matrix, tuple(forms), tuple(logged))


def causes_read(model: Model, sample: Sample) -> Array:
    """Mark the rows whose cause of failure enters a model's likelihood."""
    known = np.zeros(sample.time.size, bool) if sample.cause is None else sample.cause.astype(bool)
    if (layout := risk_layout_of(model)) is None:
        return known & model.reads_causes
    several = [rows[0] for g, rows in layout.members(sample.rows).items() if layout.groups[g][1:]]
    return known & np.any(several, axis=0)
