"""The posterior of an analyst's own PyMC model."""

from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np

from censura.inference.bayes.method import Method
from censura.inference.doubts import doubted, with_doubt
from censura.inference.estimates import Estimate, Interval
from censura.inference.own_model import trace
from censura.inference.own_model.coordinates import Layout
from censura.inference.own_model.factors import Factors, listed
from censura.inference.own_model.methods import EXPANSIONS, GivenDraws, advised
from censura.inference.own_model.model import OwnModel
from censura.inference.own_model.problem import OwnProblem
from censura.inference.results.posterior import Posterior
from censura.models.arrays import Array
from censura.models.errors import InputError, NoEstimateError
from censura.models.likelihood.quantities import QuantityLike
from censura.models.spelling import choose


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


class OwnPosterior(Posterior):
    """The result of `from_pymc`. Its ``sample`` is None and its ``prior`` empty: see ``model``."""

    family: OwnModel

    def __init__(self, idata: Any, model: Any, method: str, likelihood: Any) -> None:
        layout, factors = Layout(model), Factors(model, likelihood)
        draws = None if idata is None else trace.read_draws(idata, layout)
        self.family = own = OwnModel(model, factors, layout, draws)
        self._idata, self._model, problem = idata, model, OwnProblem(own)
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
        self.status, note = with_doubt(*self._method.statuses.at(0), self._doubt)
        self.note = advised(note)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # PyMC's own way with a model, whose variables hold local functions

        model, factors = cloudpickle.dumps(self._model), self.family.factors
        return _restored, (self._idata, model, self._data, self.method, factors.named)

    def _finish[Result: (Estimate, Interval)](self, result: Result) -> Result:
        return doubted(result._replace(note=advised(result.note)), self._doubt)

    def _baseline(self, name: str) -> Method:
        return EXPANSIONS[name](self._method.problem)

    def _parameter_draws(self) -> tuple[Array, list[str]]:
        return self._draws[0], self._watched_names

    def _heading(self) -> tuple[str, ...]:
        return (self.family.factors.describe(),)

    @property
    def _draws(self) -> tuple[Array, dict[str, Any]]:  # type: ignore[override]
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
    def idata(self) -> Any:  # type: ignore[override]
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


def _restored(idata: Any, pickled: bytes, data: dict[str, Array], method: str, named: Any) -> Any:
    import cloudpickle

    model = cloudpickle.loads(pickled)
    for name, values in data.items():
        model[name].set_value(values)
    return OwnPosterior(idata, model, method, named)


def from_pymc(
    idata: Any,
    model: Any = None,
    method: str = "mcmc",
    *,
    likelihood: Iterable[str] | str | None = None,
) -> Posterior:
    """Turn your own PyMC model, and its draws, into a `Posterior`.

    A quantity is then the name of a free variable or a Deterministic, an element such as
    ``"slope[1]"`` or ``"effect[north]"``, or a function that takes variables by name.

    Parameters
    ----------
    idata : DataTree or None
        The result of ``pm.sample``. The two approximations need none.
    model : pymc.Model, optional
        By default, the model of the enclosing ``with`` block.
    method : {"mcmc", "lindley", "tierney-kadane"}
        The draws, or an approximation in the free variables as they are named.
    likelihood : list of str, optional
        The Potentials that belong to the likelihood, beside those of censura's families. The rest
        belong to the prior. That decides the MLE, which Lindley and the balanced losses need.

    Returns
    -------
    Posterior

    Examples
    --------
    >>> import pymc as pm
    >>> import censura as cs
    >>> with pm.Model() as model:
    ...     rate = pm.Gamma("rate", 2, 1)
    ...     count = pm.Poisson("count", rate, observed=[3, 5, 4, 6, 2, 4, 5, 3, 4])
    >>> round(cs.from_pymc(None, model, "tierney-kadane").estimate("rate").value, 2)
    3.8
    """
    import pymc as pm

    if isinstance(idata, pm.Model):
        raise InputError("the draws come first and the model second: from_pymc(idata, model)")
    model = pm.Model.get_context(error_if_none=False) if model is None else model
    if not isinstance(model, pm.Model):
        given = "no model was given" if model is None else f"model is a {type(model).__name__}"
        raise InputError(f"{given}; pass the pm.Model, or call this inside `with model:`")
    if not model.continuous_value_vars:
        raise InputError("the model has no continuous free variable; use censura.estimate on draws")
    names = {name: name for name in (GivenDraws.name, *EXPANSIONS)} | {"nuts": GivenDraws.name}
    method = choose("method", method, names)
    if idata is None and method not in EXPANSIONS:
        raise InputError(f"there are no draws; pass idata, or a method of {listed(EXPANSIONS)}")
    return OwnPosterior(idata, model, method, likelihood)
