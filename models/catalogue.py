"""Find the model that an object or a spelling stands for, and compose models in Python."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from censura.models.composed.blueprint import Part, as_part
from censura.models.composed.builders.competing import Competing
from censura.models.composed.builders.groups import Groups
from censura.models.composed.builders.regression import Regression
from censura.models.composed.spelling import fix, in_steps, mixed, read_model, wrap
from censura.models.data.sample import Sample, any_sample, as_sample
from censura.models.errors import InputError
from censura.models.families.family import Family
from censura.models.likelihood.model import Model
from censura.models.wrappers.limited import LIMITED
from censura.models.wrappers.shifted import SHIFTED
from censura.models.wrappers.wrapper import Wrapper

type ModelLike = Model | str


def as_model(model: ModelLike) -> Model:
    """Return a model as it is, or look a spelling up."""
    return model if isinstance(model, Model) else read_model(model)


def model_of(data: object, model: ModelLike, needs_failure: bool = True) -> tuple[Sample, Model]:
    """Check a user's data and model against each other, and return both ready for a method."""
    sample = as_sample(data) if needs_failure else any_sample(data)
    return sample, as_model(model).for_sample(sample)


def _part(model: ModelLike) -> Part:
    return as_part(as_model(model))


def family(name: str | Family) -> Family:
    """Look up a family.

    Parameters
    ----------
    name : str or Family
        A name or an alias, in any letter case, or the spelling of any model of one population,
        such as ``shifted(weibull)``. A family is returned as it is.

    Returns
    -------
    Family

    Examples
    --------
    >>> family("EVII").names
    ('alpha', 'beta')
    """
    if not isinstance(found := as_model(name), Family):
        raise InputError(f"this needs a family of one population, and {found.name} is not one")
    return found


def model(spelling: ModelLike, families: Iterable[Family | Wrapper] = ()) -> Model:
    """Read a model from its spelling. No code in it is ever run.

    Parameters
    ----------
    spelling : str
        Such as ``weibull(shape=2)``, ``shifted(weibull)``, ``weibull(scale ~ log(volts))``,
        ``groups(weibull, shared=shape)``, ``competing(a=weibull, b=lognormal)`` or
        ``step-stress(weibull, times=(5))``. They nest.
    families : list of Family or Generator, optional
        Your own families and generators, which the spelling may then name.

    Returns
    -------
    Family or model
        A model that depends on the data's levels or causes names its parameters once it is
        fitted, as ``fit.family.names``.

    Examples
    --------
    >>> model("limited(weibull(shape=2))").names
    ('scale', 'susceptible')
    """
    return spelling if isinstance(spelling, Model) else read_model(spelling, families)


def fixed(model: ModelLike, /, **values: float) -> Model:
    """Treat some parameters as known.

    Parameters
    ----------
    model : Family, model or str
        The family or model to build on, or its spelling.
    **values : float
        By parameter. ``threshold`` may be 0, and ``susceptible`` may be 1.

    Examples
    --------
    >>> fixed("weibull", shape=2).names
    ('scale',)
    """
    return fix(_part(model), values)


def shifted(model: ModelLike) -> Model:
    """Add a ``threshold`` before which nothing fails: S(x) = S₀(x - threshold).

    Parameters
    ----------
    model : Family, model or str
        The family or model to build on, or its spelling.

    Examples
    --------
    >>> shifted("weibull").at(shape=2, scale=1, threshold=5).cdf([4, 6]).round(4)
    array([0.    , 0.6321])
    """
    return wrap(SHIFTED, _part(model))


def limited(model: ModelLike) -> Model:
    """Let only a share ever fail: S(x) = 1 - ``susceptible`` × F₀(x).

    Parameters
    ----------
    model : Family, model or str
        The family or model to build on, or its spelling.

    Examples
    --------
    >>> limited("exponential").at(rate=1, susceptible=0.4).ppf(0.5)
    inf
    """
    return wrap(LIMITED, _part(model))


def regression(model: ModelLike, /, **formulas: str) -> Model:
    """Make parameters depend on covariates.

    Parameters
    ----------
    model : Family, model or str
        The family or model to build on, or its spelling.
    **formulas : str
        By parameter, the right side of a formula for its log (for a share its logit, and for an
        unbounded parameter itself). The functions are ``log``, ``log10``, ``log2``, ``exp``,
        ``sqrt``, ``arrhenius`` (of °C, unless the column is headed kelvin or °F), ``I`` for
        arithmetic and ``C`` for a category.

    Examples
    --------
    >>> regression("weibull", scale="log(volts)")
    <Model weibull(scale ~ log(volts))>
    """
    return Regression(_part(model), formulas)


def _labelled(word: str, model: Any, named: Mapping[str, ModelLike]) -> Part | dict[str, Part]:
    if (model is None) != bool(named):
        raise InputError(f"{word} takes one model for all, or a model for each by name")
    each = model if isinstance(model, Mapping) else named
    return {str(label): _part(item) for label, item in each.items()} if each else _part(model)


def _names(shared: str | Sequence[str] | None) -> list[str]:
    return [shared] if isinstance(shared, str) else list(shared or ())


def groups(
    model: ModelLike | Mapping[str, ModelLike] | None = None,
    /,
    *,
    shared: str | Sequence[str] | None = None,
    by: str = "group",
    **models: ModelLike,
) -> Model:
    """Give each group of units its own law.

    Parameters
    ----------
    model : Family, model, str or dict, optional
        One model for every group in the data, or a dict of models by group.
    shared : str or list of str, optional
        The parameters that the groups have in common. The others are named as ``A.scale``.
    by : str
        The covariate that holds each unit's group.
    **models
        A model for each group, by its label.

    Examples
    --------
    >>> groups("weibull", shared="shape")
    <Model groups(weibull, shared=shape)>
    """
    return Groups(_labelled("groups", model, models), _names(shared), by)


def competing(
    model: ModelLike | Mapping[str, ModelLike] | None = None,
    /,
    *,
    shared: str | Sequence[str] | None = None,
    **models: ModelLike,
) -> Model:
    """Let independent causes compete; a unit fails from the first.

    Parameters
    ----------
    model : Family, model, str or dict, optional
        One model for every cause in the data, or a dict of models by cause.
    shared : str or list of str, optional
        The parameters that the causes have in common. The others are named as ``wear.scale``.
    **models
        A model for each cause, by its label.

    Examples
    --------
    >>> competing(surge="weibull", wear="lognormal")
    <Model competing(surge=weibull, wear=lognormal)>
    """
    return Competing(_labelled("competing", model, models), _names(shared))


def mixture(components: Mapping[str, ModelLike] | None = None, /, **named: ModelLike) -> Model:
    """Let each unit be of one of several kinds, which is not seen: S = Σ weight × S_c.

    Parameters
    ----------
    components : dict, optional
        Two to four families by label, for labels that are no Python names.
    **named
        A family for each component, by its label. Each but the last has a ``weight``, its share of
        the units. Components of one family are in the order of their medians, the shortest first.

    Examples
    --------
    >>> mixture(early="exponential", late="lognormal").names
    ('early.rate', 'late.mu', 'late.sigma', 'early.weight')
    """
    if not isinstance(components, Mapping | None):
        raise InputError("mixture takes a family for each component by name, as in early='weibull'")
    return mixed({str(label): _part(own) for label, own in {**(components or {}), **named}.items()})


def step_stress(model: ModelLike, times: Any, **stresses: Sequence[float]) -> Model:
    """Change the stress at set times.

    Parameters
    ----------
    model : Family, model or str
        The life at a constant stress.
    times : float or sequence of float
        When the stress changes.
    **stresses : sequence of float
        Each stress of the model's formula, with one value for each step. The damage then adds up
        over the steps (cumulative exposure). Without any, each later step has a free
        ``acceleration``.

    Examples
    --------
    >>> step_stress("weibull", times=5).names
    ('shape', 'scale', 'acceleration')
    """
    return in_steps(_part(model), times, stresses)
