"""Planning values: a point, or draws from a prior or an earlier posterior."""

from typing import NamedTuple

import numpy as np

from censura.inference.needs import as_family
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models import catalogue
from censura.models.arrays import Array, whole_number
from censura.models.errors import InputError
from censura.models.families.distribution import Distribution
from censura.models.families.expectations import check_regular
from censura.models.families.family import Family
from censura.models.priors.hierarchical import prior_quantiles
from censura.models.priors.notation import PriorLike, read_statement
from censura.models.space import Space, Support

DRAWS = 200
MAX_DRAWS = 5000

type Life = Distribution | Fit | Posterior | Family | str


class PlanningValues(NamedTuple):
    """Equally likely points ``z`` (point, d), where they come from, and their status."""

    family: Family
    z: Array
    origin: str
    status: str = "ok"
    note: str = ""


def _plannable(model: Space) -> Family:
    """Refuse a model whose tests the expected information and duration do not describe."""
    check_regular(family := as_family(model, "planning"))
    return family


def _from_prior(
    family: Family, prior: PriorLike, draws: int, rng: np.random.Generator
) -> PlanningValues:
    priors, stated = statement = read_statement(prior, family)
    for name in stated.names:
        if name not in priors or not priors[name].proper:
            found = f"the improper prior {priors[name]}" if name in priors else "no prior"
            raise InputError(
                f"{name} has {found}; planning needs a proper prior for every parameter, "
                "or their values"
            )
    # A Latin hypercube: each parameter takes its own evenly spaced quantiles.
    p = np.array([(rng.permutation(draws) + 0.5) / draws for _ in stated.names])
    space = statement.support(statement.domains)
    drawn = prior_quantiles(priors, dict(zip(space.names, space.domains, strict=True)), p)
    z = space.unconstrain(np.column_stack([drawn[name] for name in space.names]))
    z = space.point(z) if isinstance(space, Support) else z
    if not np.isfinite(z).all():
        raise InputError(
            "the prior reaches values that a float cannot hold; plan with a tighter one"
        )
    spelt = ", ".join(f"{name} ~ {priors[name]}" for name in space.names)
    return PlanningValues(family, z, f"{draws} draws from the prior {spelt}")


def _thinned(life: Distribution, draws: int, rng: np.random.Generator) -> Array:
    values = np.stack(np.broadcast_arrays(*life.params.values()), axis=-1)
    z = life.family.unconstrain(values.reshape(-1, values.shape[-1]))
    if not len(z):
        raise InputError("the parameters are empty arrays; planning needs at least one value")
    return z if len(z) <= draws else rng.choice(z, draws, replace=False)


def planning_values(
    life: Life, prior: PriorLike, draws: int, rng: np.random.Generator
) -> PlanningValues:
    """Return the points that a user's planning values stand for."""
    draws = whole_number("draws", draws, 1, MAX_DRAWS)
    if isinstance(life, Family | str):
        return _from_prior(_plannable(catalogue.as_model(life)), prior, draws, rng)
    if not isinstance(life, Distribution | Fit | Posterior):
        raise InputError(
            f"the planning values are a {type(life).__name__}; give family.at(...), a fit, "
            "a posterior, or a family with a prior"
        )
    if prior is not None:
        raise InputError(f"a prior goes with a bare family, not with a {type(life).__name__}")
    family, statuses = _plannable(life.family), ("ok", "")
    if not isinstance(life, Distribution) and life.status != "ok":
        statuses = life.status, f"the planning values are in doubt: {life.note}"
    if isinstance(life, Posterior):
        z = _thinned(family.at(*map(life.draws, family.names)), draws, rng)
        return PlanningValues(family, z, f"{len(z)} draws from the posterior", *statuses)
    z = _thinned(life.distribution if isinstance(life, Fit) else life, draws, rng)
    pairs = zip(family.names, family.constrain(z[0]), strict=True)
    point = ", ".join(f"{name} = {value:.6g}" for name, value in pairs)
    return PlanningValues(family, z, point if len(z) == 1 else f"{len(z)} draws", *statuses)
