"""Generators as users hold them: look one up, or define your own from one formula."""

from collections.abc import Mapping, Sequence
from typing import Any

import pytensor.tensor as pt

from censura.models.arrays import Formula
from censura.models.catalogue import ModelLike, as_model
from censura.models.compiler.kernel import NO_DERIVATIVE
from censura.models.composed.blueprint import as_part
from censura.models.composed.spelling import wrap
from censura.models.errors import InputError, shown
from censura.models.families.define import declared_parameters, traced
from censura.models.spelling import choose, normal_name
from censura.models.symbolic.translate import Graph
from censura.models.wrappers.generators.builtin import GENERATORS
from censura.models.wrappers.generators.from_formula import identity_of, odds_map
from censura.models.wrappers.wrapper import NewParameter, Wrapper

_BUILT_IN = {entry.name: entry for entry in GENERATORS}


class Generator(Wrapper):
    """A rule that makes a new family from any other. Call it on a family or a model.

    Get one from `censura.generator` or `censura.define_generator`.
    """

    def __call__(self, base: ModelLike) -> Any:
        """Apply the generator.

        Parameters
        ----------
        base : Family, model or str
            Its parameters come first in the result. A new name that it has taken gets a 2.

        Returns
        -------
        Family or model
        """
        own = _BUILT_IN.get(self.name, self)
        return wrap(own if own.rewrite is self.rewrite else self, as_part(as_model(base)))

    def __repr__(self) -> str:
        names = ", ".join(("G", *(new.parameter.name for new in self.adds)))
        return f"<Generator {self.name}({names}){self.formula and ': '}{self.formula}>"


def generators() -> list[str]:
    """List the names of the built-in generators."""
    return list(_BUILT_IN)


def generator(name: str) -> Generator:
    """Look up a generator, to apply it to a family of your own.

    Parameters
    ----------
    name : str
        One of `generators`.

    Examples
    --------
    >>> generator("marshall-olkin")("weibull").names
    ('shape', 'scale', 'tilt')
    """
    return Generator(**vars(choose("generator", name, _BUILT_IN)))


def define_generator(
    name: str,
    parameters: Sequence[str],
    *,
    cdf: Formula,
    domains: Mapping[str, tuple[float, float]] | None = None,
) -> Generator:
    """Define a generator F = g(G), for any base distribution function G.

    Parameters
    ----------
    name : str
        A word of letters, digits and hyphens. Pass the generator among the ``families`` of
        `censura.model` to use that word in a spelling.
    parameters : list of str
        The names of the new parameters, if there are any.
    cdf : callable
        A function of ``(G, *parameters)`` that rises from 0 to 1 as G does, written with operators
        and the functions of ``pytensor.tensor``.
    domains : dict, optional
        ``(low, high)`` for each parameter whose range is not (0, inf).

    Returns
    -------
    Generator
        If it leaves the base as it is where each parameter is 1 or 0, `censura.compare` knows that
        the base is nested in the result.

    Raises
    ------
    InputError
        If the formula does not rise from 0 to 1 at a few moderate parameter values.

    Notes
    -----
    Write the formula as the paper prints it. It may be 0/0 where a parameter is 1 or 0. Both tails
    keep about nine digits, unless the formula cancels at an end where it has no Taylor series, as
    sin(π/2 (1 - (1 - G)^b)) does. Write such a formula as two generators, one inside the other.

    Examples
    --------
    >>> import numpy as np
    >>> import pytensor.tensor as pt
    >>> sine = define_generator("sine", [], cdf=lambda G: pt.sin(np.pi / 2 * G))
    >>> round(sine("exponential").at(rate=1).logsf(100.0), 6)
    -199.789982
    """
    if not isinstance(name, str) or not normal_name(name).replace("-", "_").isidentifier():
        raise InputError(f"name is {shown(name)}; it must be one word, such as 'sine'")
    declared = (
        declared_parameters(parameters, {} if domains is None else domains) if parameters else ()
    )
    what, inputs = f"the cdf of {name}", [pt.dscalar(own) for own in ("G", *parameters)]
    try:
        rewrite = odds_map(what, Graph(inputs, traced(what, cdf, inputs)), declared)
    except NO_DERIVATIVE as error:
        raise InputError(
            f"{what} must be a differentiable formula of single numbers, but {error}"
        ) from error
    adds = tuple(map(NewParameter, declared, identity_of(rewrite, declared)))
    return Generator(name=name, formula="", adds=adds, rewrite=rewrite, acts_on="probability")
