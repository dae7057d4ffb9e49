"""A wrapper: a rule that makes a new family from any other, held as one record.

The generators, ``shifted``, ``limited`` and free step stress are wrappers. Once a record is listed
in `registry.WRAPPERS`, its spelling is read, it wraps composed models, likelihood-ratio tests know
that the base is nested in it, its posteriors are saved by name, and it has a row in the manual.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count
from typing import Any, Literal, NamedTuple

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.errors import InputError
from censura.models.families.family import Family
from censura.models.likelihood.components import Components
from censura.models.parameter import Parameter
from censura.models.spelling import spell
from censura.models.wrappers.derived import Derived, ignoring


class NewParameter(NamedTuple):
    """A parameter that a wrapper adds after those of its base.

    Attributes
    ----------
    parameter : Parameter
        Its name, domain and unit.
    identity : float, optional
        Its value where the wrapper leaves the base as it is, if there is such a place.
    prior : tuple of float, optional
        For a positive parameter, the mean and standard deviation of its log under the default
        prior. Any other has the usual default, which between two bounds is uniform.
    limits : tuple of (float, Family)
        The family that a log-location-scale base tends to as this parameter reaches an end of its
        domain, if that can be too slow for a search to follow. See `Family.distant_limits`.
    """

    parameter: Parameter
    identity: float | None = None
    prior: tuple[float, float] | None = None
    limits: tuple[tuple[float, Family], ...] = ()


@dataclass(frozen=True, kw_only=True)
class Wrapper:
    """All that is known of one way to make a family from another, the base.

    Attributes
    ----------
    name : str
        Its word in a spelling, in lower case.
    formula : str
        Its definition as a line of text, in which S₀, and F₀ or G, are the base's.
    adds : tuple of NewParameter
    rewrite : callable
        Takes the base, and returns attributes of the new `Family` by name: ``logpdf``,
        ``logcdf`` and ``logsf``, and any other that differs from its default in `wrapped_family`.
        The formulas take the base's parameters and then the new ones. ``parameters`` may hold
        the base's alone.
    acts_on : {"time", "probability", ""}
        ``time`` if S(x) = S₀(g(x)), and ``probability`` if F(x) = g(F₀(x)), for an increasing g.
        Wrappers of these two kinds can be applied in either order, and only one that acts on time
        can wrap competing causes.
    start : callable, optional
        Takes the base and a batch, and returns a rough fit in working coordinates (sample, d).
        By default the search starts from the base's own start, at the identity.
    times : tuple of float
        Where each new parameter governs one period of time, when those periods begin. They are
        part of the spelling, and `rewrite` gets them after the base.
    """

    name: str
    formula: str
    adds: tuple[NewParameter, ...] = ()
    rewrite: Callable[..., Mapping[str, Any]]
    acts_on: Literal["time", "probability", ""] = ""
    start: Callable[[Family, Batch], Array] | None = None
    times: tuple[float, ...] = ()

    @property
    def identity(self) -> Array | None:
        """The new working coordinates that give the base, infinite on a boundary; else None."""
        if not self.adds or any(new.identity is None for new in self.adds):
            return None
        return np.array([p.domain.unconstrain(np.array(value)) for p, value, *_ in self.adds])

    def spelling(self, base: str) -> str:
        """Return the spelling of the wrapped model, given that of its base."""
        times = f", times={spell('', *self.times)}" if self.times else ""
        return f"{self.name}({base}{times})"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Wrapped(Derived):
    """The family that ``wrapper`` makes of ``base``.

    ``empty_parts``, if given, is its `missing_failures`.
    """

    wrapper: Wrapper
    base: Family
    empty_parts: Callable[[Batch], str] | None = None

    @property
    def new_names(self) -> tuple[str, ...]:
        """The names of the parameters that the wrapper added."""
        return self.names[len(self.base.names) :]

    def start(self, batch: Batch) -> Array:
        if self.wrapper.start is not None:
            return self.wrapper.start(self.base, batch)
        if (identity := self.wrapper.identity) is None or np.isinf(identity).any():
            return super().start(batch)
        return np.column_stack([self.base.start(batch), np.tile(identity, (len(batch), 1))])

    @property
    def mixtures(self) -> tuple[Components, ...]:  # type: ignore[override]
        return self.base.mixtures

    def starts(self, batch: Batch) -> Array:
        own = super().starts(batch)
        if not self.mixtures:
            return own
        others = self.base.starts(batch)
        added = np.repeat(own[..., len(self.base.names) :], others.shape[1], axis=1)
        return np.hstack([own, np.dstack([others, added])])

    def missing_failures(self, batch: Batch) -> str:
        return "" if self.empty_parts is None else self.empty_parts(batch)

    def __reduce__(self) -> Any:
        return wrapped_family, (self.wrapper, self.base)


def with_free_name(parameter: Parameter, taken: Collection[str], owner: str) -> Parameter:
    """Number a name that the model ``owner`` has taken, as in ``power2``.

    A parameter with a role, such as a threshold, cannot be added twice.
    """
    if parameter.name not in taken:
        return parameter
    if parameter.role:
        raise InputError(f"{owner} already has a parameter named {parameter.name}")
    numbered = (f"{parameter.name}{number}" for number in count(2))
    return replace(parameter, name=next(name for name in numbered if name not in taken))


@lru_cache(maxsize=512)
def wrapped_family(wrapper: Wrapper, base: Family) -> Family:
    """Apply a wrapper to a family. The same pair gives the same object, which compiles once."""
    rewritten = dict(wrapper.rewrite(base, *wrapper.times))
    if base.log_never and not rewritten.get("log_never"):
        raise InputError(f"{wrapper.name} cannot take {base.name}, in which some units never fail")
    added = [with_free_name(new.parameter, base.names, base.name) for new in wrapper.adds]
    records = {p.name: new for p, new in zip(added, wrapper.adds, strict=True)}
    priors = {name: new.prior for name, new in records.items() if new.prior}
    limits = {(name, end): law for name, new in records.items() for end, law in new.limits}
    limits = limits if base.location_scale else {}
    changed = rewritten.pop("parameters", base.parameters)
    defaults = {
        "name": wrapper.spelling(base.name),
        "formula": wrapper.formula,
        "parameters": (*changed, *added[len(changed) - len(base.names) :]),
        "default_priors": {**base.default_priors, **priors},
        "support": base.support,
        "integration_step": base.integration_step,
        "kinks": tuple(ignoring(kink, len(added)) if added else kink for kink in base.kinks),
        "may_spike": base.may_spike,
        "limits": {end: f"the {law.name} family" for end, law in limits.items()},
        "distant_limits": limits
        | {
            end: wrapped_family(wrapper, limit)
            for end, limit in base.distant_limits.items()
            if isinstance(limit, Family)
        },
        "empty_parts": base.missing_failures if wrapper.acts_on == "probability" else None,
    }
    return Wrapped(wrapper=wrapper, base=base, **{**defaults, **rewritten})
