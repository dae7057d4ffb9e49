"""A posterior as a netCDF file: its ArviZ groups, its sample, and what is needed to go on.

It has the groups of `Posterior.idata`, a group ``sample`` with the rows, and one JSON attribute
``censura``. Nothing in it is executable. Format 1 lacks the prior's groups and the variable
``lifetime``, which are made from its draws as it is read. Its rows have no bounds, entry times,
causes or covariates. Format 3 adds the checksum of `netcdf`, and to the record ``left_out`` for a
compact file, ``first_draw``, and ``formulas_as_released``, which is true of all earlier formats.
"""

import json
import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from censura.inference.bayes.mcmc.chains import Chains, working_draws
from censura.inference.bayes.method import Method
from censura.inference.bayes.problem import Problem
from censura.inference.bayes.registry import METHODS, solve
from censura.inference.files import PathLike
from censura.inference.results.inference_data import add_missing, parameter_values
from censura.inference.results.predictive_checks import drop_units, restore_units
from censura.inference.results.saved.compact import Groups
from censura.inference.results.saved.netcdf import read_tree, write_tree
from censura.inference.results.saved.sample import (
    plan_record,
    sample_group,
    stored_plan,
    stored_sample,
)
from censura.inference.targets.lifetimes import LifetimeTarget, lifetime_target
from censura.models.arrays import Array
from censura.models.catalogue import ModelLike, as_model
from censura.models.catalogue import family as as_family
from censura.models.catalogue import model as spelt_model
from censura.models.composed.as_released import as_released, is_as_released
from censura.models.composed.nesting import risk_layout_of
from censura.models.composed.spelling import read_model
from censura.models.data.sample import Sample, Scheme
from censura.models.errors import InputError, shown
from censura.models.families import builtin as families
from censura.models.families.family import Family
from censura.models.likelihood.cause_shares import on_one_panel
from censura.models.likelihood.log_likelihood import Likelihood
from censura.models.likelihood.model import Model
from censura.models.priors.joint import ModelPrior
from censura.models.wrappers.wrapper import Wrapper

FORMAT = 3
# A save of this many bytes points to the compact form, if that would be less than half of it.
_LARGE = 50_000_000

# What a file cannot hold: the whole model, or the user's families and generators in its spelling.
type Given = ModelLike | Wrapper | Sequence[Family | Wrapper] | None


class _Stored(Chains):
    """Chains that were run before."""

    def __init__(self, problem: Problem, name: str, z: Array, statistics: dict[str, Array]) -> None:
        super().__init__(problem)
        vars(self)["name"] = name
        self._stored = z[None], {key: values[None] for key, values in statistics.items()}

    def run(self, samples: Array) -> tuple[Array, dict[str, Array]]:
        return self._stored


def _fingerprint(problem: Problem, point: Array) -> float:
    """Return the log-likelihood at parameter values, by which a family can be recognised."""
    z = problem.space.unconstrain(point)[None]
    return float(problem.density.likelihood.value(z, problem.samples)[0])


def _earlier_fingerprint(model: Model, sample: Sample, point: Array) -> float:
    """Return `_fingerprint` as in the files whose shares of causes came from a cruder rule."""
    likelihood = Likelihood(model, map(on_one_panel, model.terms(sample.batch)))
    return float(likelihood.value(model.unconstrain(point)[None], np.zeros(1, dtype=int))[0])


def _has_namesake(model: Model) -> bool:
    """Whether a user's family in the model has the name of a built-in one that came later.

    Its formula may be the built-in one's too, but its file is still to be opened with the user's.
    """
    layout = risk_layout_of(model)
    for law in [risk.law for risks in layout.groups.values() for risk in risks] if layout else ():
        while hasattr(law, "base"):
            law = law.base
        with suppress(InputError):
            ours = as_family(law.name)
            if type(law) is Family and ours not in (law, *families.COMPARED_BY_DEFAULT):
                return True
    return False


def _is_spelt(problem: Problem, sample: Sample) -> bool:
    """Whether the model's name is a spelling of it, as it is unless a user's family is in it."""
    model = lifetime_target(problem.target).model
    if model in families.BUILT_IN:
        return True
    if _has_namesake(model):
        return False
    try:
        spelt = as_model(model.name)
        spelt = (as_released(spelt) if is_as_released(model) else spelt).for_sample(sample)
    except InputError:
        return False
    if spelt.names != model.names:
        return False
    point = problem.space.constrain(problem.peaks.z[0])
    found = spelt.likelihood(sample.batch).value(spelt.unconstrain(point)[None], problem.samples)
    return bool(np.isclose(found[0], _fingerprint(problem, point), rtol=1e-9))


def write_posterior(
    path: PathLike, sample: Sample, method: Method, groups: Groups | None, z: Array | None
) -> None:
    """Write the file. The ``groups`` and the draws ``z`` are None for a posterior without draws."""
    import xarray as xr

    problem, target = method.problem, lifetime_target(method.problem.target)
    for name, prior in target.prior.of_sample().items():
        if not prior.spelt:
            raise InputError(
                f"the prior of {name} is code, which a file never holds, so this posterior cannot "
                "be saved; pickle it, or keep its draws with idata.to_netcdf"
            )
    point = problem.space.constrain(problem.peaks.z[0])
    record = {
        "format": FORMAT,
        "written_by": version("censura"),
        "family": target.model.name,
        "built_in": _is_spelt(problem, sample),
        "formulas_as_released": is_as_released(target.model),
        "parameters": target.model.names,
        "prior": {name: str(prior) for name, prior in target.prior.of_sample().items()},
        "default_prior": target.prior.defaults,
        "method": method.name,
        "options": method.options,
        "plan": None if isinstance(sample.plan, Scheme | None) else plan_record(sample.plan),
        "source": sample.source,
        "doubt": sample.doubt,
        "point": point.tolist(),
        "loglik_at_point": _fingerprint(problem, point),
        "left_out": () if groups is None else groups.left_out,
        "first_draw": None if z is None else z[0, 0].tolist(),
    }
    tree = xr.DataTree() if groups is None else groups.tree.copy()
    drop_units(tree)
    tree["sample"] = xr.DataTree(sample_group(sample))
    tree.attrs = {**tree.attrs, "censura": json.dumps(record)}
    size = write_tree(path, tree)
    if groups is not None and size > _LARGE and 2 * groups.compact().tree.nbytes < tree.nbytes:
        logging.getLogger("censura").warning(
            "%s takes %d MB. save(path, compact=True) leaves out the values by draw and unit, "
            "which load_posterior computes again.",
            os.fspath(path),
            size // 10**6,
        )


def _named_model(record: dict[str, Any], given: Given) -> Model:
    """Return the model that was given, or read the stored spelling with the given families."""
    spelling = record["family"]
    if isinstance(given, Family) and given.name != spelling:
        with suppress(InputError):  # it may be the whole model under a new name
            if given.name in spelling:
                return read_model(spelling, [given])
    if isinstance(given, Wrapper):
        given = [given]
    if isinstance(given, list | tuple):
        return spelt_model(spelling, given)
    return as_model(spelling if given is None else given)  # type: ignore[arg-type]


def _family(record: dict[str, Any], given: Given, sample: Sample) -> Model:
    if given is None and not record["built_in"]:
        raise InputError(
            f"this posterior is of {shown(record['family'])}, with a user-defined family whose "
            "code is not stored; define it again and pass it as family="
        )
    family = _named_model(record, given)
    if record.get("formulas_as_released", True):
        family = as_released(family)
    family = family.for_sample(sample)
    if list(family.names) != record["parameters"]:
        raise InputError(
            f"this posterior is of {shown(record['family'])} with parameters "
            f"{', '.join(record['parameters'])}, but {family.name} has {', '.join(family.names)}"
        )
    return family


class Reopened(NamedTuple):
    """A file's sample, its method ready for new losses, and its groups and draws if it has any."""

    sample: Sample
    method: Method
    groups: Groups | None = None
    draws: tuple[Array, dict[str, Array]] | None = None


def _restore(tree: Any, given: Given) -> Reopened:
    record = json.loads(tree.attrs.pop("censura"))
    if record["format"] not in range(1, FORMAT + 1):
        raise InputError(
            f"the posterior has format {shown(record['format'])}, and this release reads formats "
            f"up to {FORMAT}; upgrade censura"
        )
    plan = None if record["plan"] is None else stored_plan(record["plan"])
    sample = stored_sample(tree["sample"], plan)
    family = _family(record, given, sample)
    sample.source, sample.doubt = record["source"], record.get("doubt", "")
    del tree["sample"]
    prior = ModelPrior(family.population, record["prior"], sample.batch, record["default_prior"])
    problem = Problem(LifetimeTarget(family, sample, prior))
    point = np.array(record["point"])
    found = _fingerprint(problem, point)
    same = partial(np.isclose, b=record["loglik_at_point"], rtol=1e-6, atol=1e-6, equal_nan=True)
    if not (same(found) or same(_earlier_fingerprint(family, sample, point))):
        raise InputError(
            f"{family.name} is not the family that this posterior was computed with: its "
            f"log-likelihood at the mode is {found:.6g}, not {record['loglik_at_point']:.6g}"
        )
    groups = draws = None
    if "posterior" in tree.children:
        groups = Groups(tree, tuple(record.get("left_out", ())))
        draws = _stored_draws(problem, tree, record.get("first_draw"))
        if record["format"] == 1:
            add_missing(tree, sample, problem, draws[0])
        restore_units(tree)
    if draws is not None and issubclass(METHODS[record["method"]], Chains):
        return Reopened(sample, _Stored(problem, record["method"], *draws), groups, draws)
    return Reopened(sample, solve(record["method"], problem, 0, **record["options"]), groups, draws)


def _stored_draws(
    problem: Problem, idata: Any, first: list[float] | None
) -> tuple[Array, dict[str, Array]]:
    """Return the draws of an ArviZ result in working coordinates, and its sampler statistics."""
    statistics = idata["sample_stats"].data_vars if "sample_stats" in idata.children else {}
    z = working_draws(problem.space, parameter_values(problem, idata["posterior"]))
    # The first draw's bits seed the predictive draws, and the way through the file rounds them.
    if first is not None and np.allclose(z[0, 0], first, rtol=1e-9, atol=1e-9):
        z[0, 0] = first
    return z, {name: variable.values.copy() for name, variable in statistics.items()}


def read_posterior(path: PathLike, family: Given) -> Reopened:
    """Read a file of any format, or refuse it."""
    if not isinstance(path, str | os.PathLike) or not os.path.isfile(os.path.expanduser(path)):
        raise InputError(f"there is no file {shown(path)}")
    try:
        return _restore(read_tree(path), family)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, RuntimeError, AttributeError) as error:
        raise InputError(
            f"{shown(os.fspath(path))} is damaged, or not a posterior saved by censura ({error})"
        ) from error
