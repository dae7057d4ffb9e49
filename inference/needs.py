"""What a method can need beyond the seam, and the refusal that names the methods that work."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from censura.models.composed.multilevel import Multilevel
from censura.models.data.batch import Batch
from censura.models.errors import InputError
from censura.models.families.builtin import BUILT_IN
from censura.models.families.family import Family
from censura.models.likelihood.model import Model
from censura.models.space import Space

# A need gives the rest of the sentence "the method needs ...", or nothing where it is met.
type Need = Callable[[Model, Batch], str]


class Needy(Protocol):
    """A method that declares its needs."""

    @property
    def needs(self) -> Sequence[Need]: ...


def one_population(model: Model, batch: Batch) -> str:
    """One law on one time axis, as plotting positions and predictions assume."""
    return "" if isinstance(model, Family) else f"one population, and {model.name} is not one"


def exact_times(model: Model, batch: Batch) -> str:
    """Every unit watched from time 0, as ranks and spacings assume."""
    if "lower" in batch.columns:
        return "exact failure times, and some of these lie in intervals"
    return "" if batch.is_right_censored else "units watched from time 0, and some entered late"


def location_scale(model: Model, batch: Batch | None = None) -> str:
    """A family in which log X = location + scale Z."""
    if isinstance(model, Family) and model.location_scale:
        return ""
    suited = ", ".join(family.name for family in BUILT_IN if family.location_scale)
    return f"a log-location-scale family ({suited}), and {model.name} is not declared as one"


def unmet(needs: Sequence[Need], model: Model, batch: Batch) -> str:
    """Say which need comes first among those that are not met, if any."""
    return next(filter(None, (need(model, batch) for need in needs)), "")


def working(methods: Mapping[str, Needy], model: Model, batch: Batch) -> list[str]:
    """Name the methods that can take a model and its data."""
    return [name for name, method in methods.items() if not unmet(method.needs, model, batch)]


def check_needs(name: str, methods: Mapping[str, Needy], model: Model, batch: Batch) -> None:
    """Refuse one of ``methods`` if it cannot take a model and its data."""
    if lacking := unmet(methods[name].needs, model, batch):
        raise refusal(name, lacking, working(methods, model, batch))


def refusal(name: str, lacking: str, others: Sequence[str]) -> InputError:
    """Say what a method needs, and which ``others`` work without it."""
    listed = ", ".join(map(repr, others))
    return InputError(f"method {name!r} needs {lacking}; these methods work here: {listed}")


def check_no_random_effects(model: Space, what: str, remedy: str = "use cs.posterior") -> None:
    """Refuse ``what``, which needs a maximum of the likelihood, for a model with random effects."""
    if isinstance(model, Multilevel):
        terms = " and ".join(dict.fromkeys(f"(1 | {own.column})" for own in model.effect_places))
        raise InputError(
            f"{what} needs a model without random effects, and {model.name} has {terms}; {remedy}"
        )


def as_family(model: Space, what: str) -> Family:
    """Return a model of one population, or refuse ``what`` for any other."""
    if not isinstance(model, Family):
        raise InputError(
            f"{what} needs one population, and {model.name} is not one; "
            "estimate a quantity of the model instead"
        )
    return model
