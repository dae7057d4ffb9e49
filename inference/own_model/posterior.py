"""The posterior of an analyst's own PyMC model."""

from typing import Any, NoReturn

import numpy as np
import pymc as pm

from censura.inference.bayes.method import Method
from censura.inference.doubts import doubted, with_doubt
from censura.inference.estimates import Estimate, Interval
from censura.inference.own_model import trace
from censura.inference.own_model.coordinates import Layout
from censura.inference.own_model.factors import Factors
from censura.inference.own_model.graphs import Batched, frozen
from censura.inference.own_model.lifetimes import LawChart
from censura.inference.own_model.methods import EXPANSIONS, GivenDraws, advised
from censura.inference.own_model.model import OwnModel
from censura.inference.own_model.problem import OwnProblem
from censura.inference.results.posterior import Posterior
from censura.models.arrays import Array
from censura.models.backends.pymc_model import unstandardised
from censura.models.errors import InputError, NoEstimateError
from censura.models.quantities.quantity import ParameterValue, QuantityLike


def _watched(own: OwnModel) -> tuple[Array, list[str]]:
    """Return the draws that must have converged, with their names.

    An element may be constant by construction, as the diagonal of a correlation matrix is.
    """
    assert own.draws is not None
    kept = np.ptp(own.draws, axis=(0, 1)) > 1e-12 * np.abs(own.draws).max(axis=(0, 1))
    for free in own.layout.free:
        if free.domains is not None or not (free.discrete or kept[free.columns].any()):
            kept[free.columns] = True
    return own.draws[..., kept], [own.layout.columns[i] for i in np.flatnonzero(kept)]


def _refusal(what: str, instead: str) -> Any:
    def refuse(*arguments: Any, **options: Any) -> NoReturn:
        raise InputError(f"the posterior of your own model cannot {what}; use {instead}")

    return refuse


class _OneLaw(Posterior):
    """The draws of a model, carried over to the coordinates of the law that it observes."""

    def __init__(self, whole: "OwnPosterior", chart: LawChart) -> None:
        assert chart.sample is not None
        self.sample, self.family, self._method = chart.sample, chart.law, whole._method
        self.method, self.status, self.note = whole.method, whole.status, whole.note
        statistics = whole._draws[1]
        assert whole.family.draws is not None
        self._draws = chart.of_named(whole.family.draws), statistics

    def draws(self, quantity: QuantityLike) -> Array:
        return self.family.quantity(quantity).value(self._draws[0])


class OwnPosterior(Posterior):
    """The result of `from_pymc`. Its ``sample`` is None and its ``prior`` empty: see ``model``."""

    family: OwnModel

    def __init__(self, idata: Any, model: Any, method: str, likelihood: Any) -> None:
        self._idata, self._model = idata, model
        model = unstandardised(model)
        layout, factors = Layout(model), Factors(model, likelihood)
        draws = None if idata is None else trace.read_draws(idata, layout)
        self.family = own = OwnModel(model, factors, layout, draws)
        problem = OwnProblem(own)
        self._data = {
            variable.name: variable.get_value()
            for variable in model.data_vars
            if hasattr(variable, "get_value")
        }
        if method in EXPANSIONS:
            self._method = EXPANSIONS[method](problem)
        else:
            assert draws is not None
            watched, self._watched_names = _watched(own)
            statistics = trace.divergences(idata, draws)
            self._method = GivenDraws(problem, watched, own.at_draws, statistics)
        doubts = [
            *factors.reading_doubts,
            "" if idata is None else trace.mismatch(idata, model, own),
        ]
        self._doubt = "; ".join(filter(None, doubts))
        self.sample, self.method, self.prior = None, method, {}  # type: ignore[assignment]
        status, note = self._method.statuses.at(0)
        self.status, note = with_doubt(status, note, self._doubt)
        self.note = advised(note)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # PyMC's own way with a model, whose variables hold local functions

        model, factors = cloudpickle.dumps(self._model), self.family.factors
        return _restored, (type(self), self._idata, model, self._data, self.method, factors.named)

    def _finish[Result: (Estimate, Interval)](self, result: Result) -> Result:
        return doubted(result._replace(note=advised(result.note)), self._doubt)

    def _baseline(self, name: str) -> Method:
        return EXPANSIONS[name](self._method.problem)

    def _parameter_draws(self) -> tuple[Array, list[str]]:
        return self._draws[0], self._watched_names

    def heading(self) -> tuple[str, ...]:
        """Say which of the model's factors count as likelihood, and which as prior."""
        return (self.family.factors.describe(),)

    def of_one_law(self) -> Posterior:
        """Return the posterior of the law that all the units share, for the plots of lifetimes."""
        if (chart := self.family.chart) is None or chart.sample is None:
            raise InputError(
                "this plot needs a model with one family whose parameters are scalars, and "
                "observed=Sample(...)"
            )
        return _OneLaw(self, chart)

    def prior_density(self, quantity: ParameterValue, values: Array) -> Array | None:
        """Return a free variable's prior density, if it has one of its own."""
        layout = self.family.layout
        column = layout.columns.index(str(quantity))
        free = next(free for free in layout.free if column < free.columns.stop)
        if not self.family.factors.has_own_prior(free.variable):
            return None
        logp = pm.logp(free.variable, layout.of_named([free.variable])[0], warn_rvs=False)
        graph = frozen([logp.ravel()[column - free.columns.start]])
        points = np.tile(layout.initial, (len(values), 1))
        points[:, column] = values
        return np.exp(Batched(layout.named, graph).tried_at(layout.initial)(points)[0])

    @property
    def _draws(self) -> tuple[Array, dict[str, Any]]:
        """The draws as they are named, and the sampler's statistics."""
        if not isinstance(self._method, GivenDraws):
            raise InputError(f"{self.method} gives no draws; call from_pymc(idata, model)")
        if (draws := self._method.draws(0)) is None:
            raise NoEstimateError(f"the draws have no meaning, since {self.note}")
        return draws

    def draws(self, quantity: QuantityLike) -> Array:
        """Return a quantity at each posterior draw, as an array (chain, draw)."""
        shape = self._draws[0].shape[:2]
        return np.array(self.family.at_draws(self.family.quantity(quantity))).reshape(shape)

    @property
    def idata(self) -> Any:
        """The result of ``pm.sample``, as it was given."""
        if self._idata is None:
            raise InputError(f"{self.method} gives no draws; call from_pymc(idata, model)")
        return self._idata

    @property
    def model(self) -> Any:
        """The PyMC model, as it was given."""
        return self._model

    log_evidence = property(_refusal("give the evidence", "pm.sample_smc"))
    predictive = _refusal("repeat the test", "pm.sample_posterior_predictive")
    predict_withdrawn = predict_new = predict_future = predict = _refusal(
        "predict a life", "pm.sample_posterior_predictive"
    )
    save = _refusal("be saved without its model", "idata.to_netcdf, and from_pymc on loading")


def _restored(
    kind: type, idata: Any, pickled: bytes, data: dict[str, Array], method: str, named: Any
) -> Any:
    import cloudpickle

    model = cloudpickle.loads(pickled)
    for name, values in data.items():
        model[name].set_value(values)
    return kind(idata, model, method, named)
