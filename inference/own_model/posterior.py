"""The posterior of an analyst's own PyMC model."""

from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pymc.data import MinibatchOp
from pymc.model.transform.basic import remove_minibatched_nodes
from pytensor.graph.traversal import toposort
from pytensor.tensor import TensorType

from censura.inference.bayes.decision.losses import LossLike
from censura.inference.bayes.existence.verdicts import ANY_QUANTILE
from censura.inference.bayes.mcmc.given_draws import NO_OTHER_METHOD, GivenDraws
from censura.inference.bayes.method import Method
from censura.inference.bayes.problem import Problem
from censura.inference.bayes.registry import solve
from censura.inference.classical.fits import A_QUANTILE
from censura.inference.classical.refits import RESAMPLES
from censura.inference.estimates import Estimate
from censura.inference.notes import Vocabulary
from censura.inference.own_model import trace
from censura.inference.own_model.coordinates import Layout
from censura.inference.own_model.factors import Factors, listed
from censura.inference.own_model.graphs import Batched
from censura.inference.own_model.lifetimes import LawChart
from censura.inference.own_model.pointwise import add_own_prior_predictive, log_densities
from censura.inference.own_model.snapshot import Snapshot
from censura.inference.own_model.target import PyMCTarget
from censura.inference.own_model.variables import Variables
from censura.inference.results.general_posterior import GeneralPosterior
from censura.inference.results.posterior import Posterior
from censura.models.arrays import Array, Seed
from censura.models.backends.pymc_model import unstandardised
from censura.models.errors import InputError
from censura.models.quantities.quantity import ParameterValue, QuantityLike


def _plain(model: pm.Model) -> pm.Model:
    """Return the model with all of its data in the likelihood, and with plain tensors only."""
    if labelled := [v.name for v in model.basic_RVs if not isinstance(v.type, TensorType)]:
        raise InputError(
            f"{listed(labelled)} comes from pymc.dims, which from_pymc does not take; write the "
            "model with pymc's own distributions, or pass the draws to censura.estimate"
        )
    if any(isinstance(node.op, MinibatchOp) for node in toposort(list(model.named_vars.values()))):
        model = remove_minibatched_nodes(model)
    return unstandardised(model)


def _watched(own: Variables) -> tuple[Array, list[str]]:
    """Return the draws that must have converged, with their names.

    An element may be constant by construction, as the diagonal of a correlation matrix is.
    """
    assert own.draws is not None
    kept = np.ptp(own.draws, axis=(0, 1)) > 1e-12 * np.abs(own.draws).max(axis=(0, 1))
    for free in own.layout.free:
        if free.domains is not None or not (free.discrete or kept[free.columns].any()):
            kept[free.columns] = True
    return own.draws[..., kept], [own.layout.columns[i] for i in np.flatnonzero(kept)]


class _OneLaw(Posterior):
    """The draws of a model, carried over to the coordinates of the law that it observes."""

    def __init__(self, whole: "OwnPosterior", chart: LawChart) -> None:
        assert chart.sample is not None
        self.sample, self.family, self._method = chart.sample, chart.law, whole._method
        self.method, self.status, self.note = whole.method, whole.status, whole.note
        self._draws = chart.of_named(whole._named_draws), whole._draws[1]
        self._whole, self._chart = whole, chart

    def _estimates(self, loss: LossLike) -> list[Estimate]:
        own = self._whole.family
        return [self._whole.estimate(own.of_law(name), loss) for name in self.family.names]

    def draws(self, quantity: QuantityLike) -> Array:
        return self.family.quantity(quantity).value(self._draws[0])


class _Absent(InputError, AttributeError):
    """What only the posterior of a sample of lifetimes has."""


def _vocabulary(method: Method, own: Variables) -> Vocabulary:
    """Name the remedies that `censura.from_pymc` has for this model."""
    words: Vocabulary = {} if own.chart else dict.fromkeys((ANY_QUANTILE, A_QUANTILE))
    if isinstance(method, GivenDraws):
        return {**words, **NO_OTHER_METHOD}
    if method.problem.target.no_profiles:
        return {**words, **dict.fromkeys(NO_OTHER_METHOD, "the draws of pm.sample")}
    return words


@Posterior.register
class OwnPosterior(GeneralPosterior):
    """The result of `from_pymc`. Its ``sample`` is None and its ``prior`` empty: see ``model``."""

    family: Variables
    sample = None

    def __init__(
        self,
        idata: Any,
        model: Any,
        method: str,
        likelihood: Any,
        options: dict[str, Any],
        read: trace.Trace | None = None,
    ) -> None:
        self._idata, self.model, self._options = idata, model, options
        self.prior: dict[str, Any] = {}
        self._snapshot = Snapshot.of(model)
        model = _plain(self._snapshot.model)
        layout, self._factors = Layout(model), Factors(model, likelihood)
        draws = read.draws if read else None if idata is None else trace.read_draws(idata, layout)
        target = PyMCTarget(layout, self._factors, draws)
        own, problem = target.variables, Problem(target)
        if idata is not None:
            read = read or trace.read_trace(idata, model, target)
        self._read = read
        solved: Method
        if method == GivenDraws.name:
            assert read is not None
            watched, self._watched_names = _watched(own)
            evaluate = partial(own.at_draws, draws=read.draws)
            solved = GivenDraws(problem, watched, evaluate, read.statistics)
        else:
            solved = solve(method, problem, **options)
        doubts = [*self._factors.reading_doubts, read.doubt if read else ""]
        super().__init__(own, solved, "; ".join(filter(None, doubts)), _vocabulary(solved, own))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(Posterior, name):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        raise _Absent(
            f"the posterior of your own model has no {name}; PyMC predicts from it with "
            "pm.sample_posterior_predictive, and idata.to_netcdf keeps its draws"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.method, self._factors.named, self._options, self._read
        return _restored, (type(self), self._idata, self._snapshot.pickled(), *arguments)

    @property
    def _named_draws(self) -> Array:
        """The draws of the free variables, as a `Layout` names them."""
        z, given = self._draws[0], self.family.draws
        return (
            given if given is not None and self.method == GivenDraws.name else self.family.named(z)
        )

    def _parameter_draws(self) -> tuple[Array, list[str]]:
        if self.method == GivenDraws.name:
            return self._draws[0], self._watched_names
        return super()._parameter_draws()

    def heading(self) -> tuple[str, ...]:
        """Say which of the model's factors count as likelihood, and which as prior."""
        return (self._factors.describe(),)

    def of_one_law(self) -> Posterior:
        """Return the posterior of the law that all the units share, for the plots of lifetimes."""
        if (chart := self.family.chart) is None or chart.sample is None:
            raise InputError(
                "this needs a model with one family whose parameters are scalars, and "
                "observed=Sample(...)"
            )
        return _OneLaw(self, chart)

    def goodness_of_fit(
        self, loss: LossLike = "squared", *, resamples: int = RESAMPLES, seed: Seed = None
    ) -> pd.DataFrame:
        """Test the law that all the units share, as `Posterior.goodness_of_fit` does."""
        return self.of_one_law().goodness_of_fit(loss, resamples=resamples, seed=seed)

    def prior_density(self, quantity: ParameterValue, values: Array) -> Array | None:
        """Return a free variable's prior density, if it has one of its own."""
        layout = self.family.layout
        column = layout.columns.index(str(quantity))
        free = next(free for free in layout.free if column < free.columns.stop)
        if not self._factors.has_own_prior(free.variable):
            return None
        logp = pm.logp(free.variable, layout.of_named([free.variable])[0], warn_rvs=False)
        graph = layout.frozen([logp.ravel()[column - free.columns.start]])
        points = np.tile(layout.initial, (len(values), 1))
        points[:, column] = values
        return np.exp(Batched(layout.named, graph, layout.initial)(points)[0])

    def draws(self, quantity: QuantityLike) -> Array:
        """Return a quantity at each posterior draw, as an array (chain, draw)."""
        named = self._named_draws
        return np.array(self.family.at_draws(self.family.quantity(quantity), named)).reshape(
            named.shape[:2]
        )

    @cached_property
    def idata(self) -> Any:
        """The result of ``pm.sample``, as it was given; or else the method's own draws."""
        from arviz_base import from_dict

        if self._idata is not None:
            return self._idata
        own, named, model = self.family, self._named_draws.copy(), self._snapshot.model
        values = {f.labels.name: own.variable(f.labels.name, named) for f in own.layout.free}
        coords = {dim: list(labels) for dim, labels in model.coords.items() if labels is not None}
        return from_dict({"posterior": values}, coords=coords, dims=model.named_vars_to_dims)

    def sample_prior_predictive(self, draws: int = 500, seed: Seed = None) -> Any:
        """Add the group ``prior_predictive`` to `idata`, for ``az.plot_ppc_censored``.

        Parameters
        ----------
        draws : int
            From the prior, which must be proper. Each gives every unit an uncensored lifetime.
        seed : int or Generator, optional

        Returns
        -------
        DataTree
            `idata` itself.
        """
        model = _plain(Snapshot.restored(self._snapshot.pickled()))  # with the data as they were
        return add_own_prior_predictive(self.idata, model, self._factors.named, draws, seed)

    def _log_densities(self) -> tuple[dict[str, Array], Array]:
        """Return the log prior by factor, and the log-likelihood, at each draw."""
        return log_densities(self.family.layout, self._factors, self._named_draws)


def _restored(kind: type, idata: Any, model: bytes, *arguments: Any) -> Any:
    return kind(idata, Snapshot.restored(model), *arguments)
