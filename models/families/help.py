"""The text that ``help`` shows for one family."""

import numpy as np

from censura.models.families.family import Family
from censura.models.parameter import Domain

_KINDS = {
    "none": "A parameter that shapes the law.",
    "time": "A parameter in the unit of time.",
    "1/time": "A rate, per unit of time.",
    "log time": "The log of a time.",
    "log 1/time": "The log of a rate.",
}


def documented(family: Family, expression: str) -> Family:
    """Give a family a docstring of its own; ``expression`` is the code that yields it."""
    definition = f": {family.formula}" if family.formula else ""
    aliases = f" It is also spelt {', '.join(family.aliases)}." if family.aliases else ""
    parameters = "\n".join(
        f"{p.name} : float in {p.domain}\n    {_KINDS[p.unit]}" for p in family.parameters
    )
    typical = family.constrain(np.full(len(family.names), np.log(2)))
    values = ", ".join(f"{n}={v:.3g}" for n, v in zip(family.names, typical, strict=True))
    text = f"""The {family.name} family{definition}.

Its lifetimes lie in {Domain(*family.support)}.{aliases} Pass it to `censura.fit` or
`censura.posterior`, fix its parameters with ``at``, or call it inside a PyMC model.
`censura.Family` describes its methods.

Parameters
----------
{parameters}
name, **kwargs
    In a PyMC model, the variable's name, and ``observed`` or any other argument of a distribution.

Examples
--------
>>> import censura as cs
>>> life = {expression}.at({values})
>>> round(life.cdf(life.ppf(0.1)), 6)
0.1
>>> life.simulate("(0*9,10)", seed=1)
<Sample: 20 units, 10 failures, 10 withdrawn under (0*9,10)>
"""
    object.__setattr__(family, "__doc__", text)
    return family
