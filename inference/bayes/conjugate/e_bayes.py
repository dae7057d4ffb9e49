"""E-Bayes: the Bayes estimate under gamma(a, b), averaged over a prior for a and b.

    E-Bayes estimate = ∫∫ δ(a, b) π(b) da db,        over 0 < a < 1 and 0 < b < bound.

δ(a, b) is the Bayes estimate under the chosen loss, which `gamma` has in closed form, and π is one
of `HYPERPRIORS`. Unlike in a hierarchical model, the data do not update π. The integral is taken by
Gauss-Legendre quadrature, and its error is the difference from a cruder rule.

References
----------
Han (2009). E-Bayesian estimation and hierarchical Bayesian estimation of failure rate. Applied
    Mathematical Modelling 33.
Azimi, Yaghmaei and Fasihi. E-Bayesian estimation based on generalized half logistic progressive
    type-II censored data.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from censura.inference.bayes.conjugate import gamma as conjugate
from censura.inference.bayes.decision.integrands import Exponential, Integrand
from censura.inference.bayes.decision.linex_unit import LANDMARKS, Outlying, flag_outlying
from censura.inference.bayes.decision.losses import (
    Linex,
    Loss,
    LossLike,
    as_loss,
    balance,
    balanced_median,
)
from censura.inference.bayes.existence.verdicts import no_expectation
from censura.inference.bayes.method import limited_by_mle
from censura.inference.classical.estimators.mle import maximum_likelihood
from censura.inference.classical.fits import Fits
from censura.inference.display import Displayed, Section, rounded
from censura.inference.doubts import doubted
from censura.inference.estimates import UNDEFINED, BayesEstimate, Estimate, Estimates, Statuses
from censura.inference.targets.lifetimes import exposure_of
from censura.models import catalogue
from censura.models.arrays import Array, real_number
from censura.models.data.batch import Batch
from censura.models.data.rows import blocks
from censura.models.data.sample import Sample, any_sample
from censura.models.errors import InputError, shown
from censura.models.families.builtin import BUILT_IN
from censura.models.families.family import Family
from censura.models.quantities.quantity import Quantity, QuantityLike
from censura.models.spelling import choose, normal_name

# The density of b / bound on (0, 1).
HYPERPRIORS: dict[str, Callable[[Array], Array]] = {
    "decreasing": lambda share: 2 * (1 - share),
    "uniform": np.ones_like,
    "increasing": lambda share: 2 * share,
}
# Gauss-Legendre nodes for a and for b, and those of the cruder rule that measures the error.
_RULE, _CRUDE_RULE = (8, 24), (6, 16)
# This rule is enough to tell the posterior's bulk from its tail.
_ROUGH_RULE = (1, 8)
_SAMPLES_AT_ONCE = 50


def _legendre(count: int) -> tuple[Array, Array]:
    """Return the nodes and weights of the Gauss-Legendre rule on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


class EBayesBatch:
    """E-Bayes estimates for a batch of samples, with a ~ U(0, 1) and b on (0, bound)."""

    def __init__(
        self, family: Family, batch: Batch, hyperprior: str, bound: float, fits: Fits | None = None
    ) -> None:
        if not family.conjugate:
            offered = ", ".join(entry.name for entry in BUILT_IN if entry.conjugate)
            raise InputError(
                f"E-Bayes needs a family with S = S₀^θ, such as {offered}; {family.name} is not "
                "one. Use a posterior by quadrature, nuts or metropolis"
            )
        if batch.has_intervals:  # the posterior is then no gamma law
            raise InputError(
                "E-Bayes needs exact failure times, and some of these lie in intervals; "
                "use a posterior by quadrature, nuts or metropolis"
            )
        self._density = choose("hyperprior", hyperprior, HYPERPRIORS)
        self.bound = real_number("bound", bound)
        if self.bound <= 0:
            raise InputError(f"bound is {shown(self.bound)}; it must be positive")
        self.family, self._batch, self._fits = family, batch, fits
        self._m, self._exposure = batch.m, exposure_of(family, batch)

    def _bayes(
        self, quantity: Quantity, loss: Loss, mle: Array, shape: Array, rate: Array
    ) -> Array:
        """Return the Bayes estimates under Gamma(shape, rate); NaN where there is none."""
        if (transform := loss.transform) is None:
            return balanced_median(
                loss.weight, mle, lambda p: conjugate.quantile(quantity, p, shape, rate)
            )
        log_mean = conjugate.log_expectation(Integrand(quantity, transform), shape, rate)
        plain = transform.invert(np.where(log_mean < np.inf, log_mean, np.nan))
        return balance(transform, loss.weight, mle, plain)[0] if loss.weight else plain

    def _integrate(
        self, answer: Callable[[Array, Array, Array], Array], mle: Array, rule: tuple[int, int]
    ) -> Array:
        """Average ``answer(mle, shape, rate)``, a figure of the gamma posterior, over a and b."""
        (a, a_weight), (v, v_weight) = map(_legendre, rule)
        if not self._m.all():
            # With no failure the shape is a itself, and the estimates are not smooth at a = 0.
            root, root_weight = _legendre(4 * rule[0])
            a, a_weight = root**2, 2 * root * root_weight
        result = np.empty(len(self._m))
        for part in blocks(len(result), 1, _SAMPLES_AT_ONCE):
            exposure = self._exposure[part, None, None]
            shape = self._m[part, None, None] + a[:, None]
            # The estimate is smooth in log(b + W), however small W is beside the bound.
            span = np.log1p(self.bound / exposure)
            b = exposure * np.expm1(span * v)
            weight = v_weight * span * (b + exposure) / self.bound * self._density(b / self.bound)
            values = answer(mle[part, None, None], shape, b + exposure)
            result[part] = np.vecdot(values, weight) @ a_weight
        return result

    def _quantile(self, quantity: Quantity, p: float) -> Array:
        """Return the posterior quantile, averaged over a and b as the estimates are."""
        return self._integrate(
            lambda _, shape, rate: conjugate.quantile(quantity, p, shape, rate),
            self._exposure,
            _ROUGH_RULE,
        )

    def estimates(self, quantity: Quantity, loss: Loss) -> Estimates:
        """Return the E-Bayes estimates of a quantity under a loss."""
        count = len(self._m)
        if not conjugate.has_closed_form(quantity):
            return Estimates.undefined(
                count,
                f"E-Bayes gives the parameter, survival(t) and hazard(t), not {quantity}; "
                "use a posterior by quadrature",
            )
        statuses, mle = Statuses.of(count), np.zeros(count)
        if loss.transform is not None:
            # The expectation is largest at the corner a = b = 0, which no node reaches.
            integrand, inside = Integrand(quantity, loss.transform), 1 + 1e-12
            corner = conjugate.log_expectation(integrand, self._m + 1e-12, self._exposure * inside)
            note = f"{no_expectation(integrand)} for small a and b; use a milder loss"
            statuses = statuses.flag(corner == np.inf, UNDEFINED, note)
        if loss.weight:
            self._fits = self._fits or maximum_likelihood(self.family, self._batch)
            fitted = self._fits.estimates(quantity)
            statuses, mle = limited_by_mle(statuses, fitted), fitted.value
        bayes = partial(self._bayes, quantity, loss)
        value, crude = (self._integrate(bayes, mle, rule) for rule in (_RULE, _CRUDE_RULE))
        found = Estimates(value, np.abs(value - crude), statuses)
        if not isinstance(loss.transform, Exponential):
            return found
        c, rows = loss.transform.c, np.arange(count)
        if loss.weight:
            value = self._integrate(partial(self._bayes, quantity, Linex(c)), mle, _CRUDE_RULE)
        outlying = Outlying.among(value, np.array([self._quantile(quantity, p) for p in LANDMARKS]))
        return flag_outlying(found, str(quantity), c, rows, outlying)


class EBayes(Displayed):
    """E-Bayes estimates for one sample. Make one with `censura.e_bayes`.

    Attributes
    ----------
    sample : Sample
    family : Family
    hyperprior : str
    bound : float
    """

    def __init__(self, sample: Sample, family: Family, hyperprior: str, bound: float) -> None:
        self._batch = EBayesBatch(family, sample.batch, hyperprior, bound)
        self.sample, self.family = sample, family
        self.hyperprior, self.bound = normal_name(hyperprior), self._batch.bound

    def estimate(self, quantity: QuantityLike, loss: LossLike = "squared") -> Estimate:
        """Give the E-Bayes estimate of a quantity under a loss.

        Parameters
        ----------
        quantity : str
            The parameter's name, ``survival(t)`` (``reliability(t)``) or ``hazard(t)``.
        loss : str or Loss
            The loss under which to estimate, such as ``squared`` or ``linex(1)``.

        Returns
        -------
        Estimate
            Its ``error`` is that of the integration over a and b.
        """
        found = self._batch.estimates(self.family.quantity(quantity), as_loss(loss))[0]
        return BayesEstimate.of(doubted(found, self.sample.doubt), "quadrature error")

    def sections(self) -> list[Section]:
        """Return what is shown when the estimates are printed."""
        import pandas as pd

        name, losses = self.family.names[0], ["squared", "absolute", "precautionary"]
        values = [rounded(self.estimate(name, loss).value) for loss in losses]
        prior = f"{name} ~ gamma(a, b), a ~ U(0, 1), b {self.hyperprior} on (0, {self.bound:g})."
        table = pd.DataFrame({name: values}, pd.Index(losses, name="loss"))
        title = f"E-Bayes estimates for {self.family.name}"
        notes = (f"unreliable: {self.sample.doubt}",) if self.sample.doubt else ()
        return [Section(title, (f"{self.sample}.", prior), table, notes)]


def e_bayes(
    sample: Sample, family: Family | str, hyperprior: str = "uniform", bound: float = 4.0
) -> EBayes:
    """Average the Bayes estimate under a gamma(a, b) prior over a ~ U(0, 1) and b on (0, bound).

    Parameters
    ----------
    sample : Sample
    family : Family or str
        One with S = S₀^θ, such as the generalized half-logistic or the exponential.
    hyperprior : {"decreasing", "uniform", "increasing"}
        The density of b: 2(c - b)/c², 1/c or 2b/c², with c the bound.
    bound : float
        In the unit of 1/θ. The default is the half-logistic paper's.

    Returns
    -------
    EBayes

    Examples
    --------
    >>> import censura as cs
    >>> sample = cs.Sample([0.4, 1.1, 2.5], [2, 0, 0])
    >>> round(cs.e_bayes(sample, "exponential", "uniform", bound=4).estimate("rate").value, 4)
    0.5304
    """
    sample, family = any_sample(sample), catalogue.family(family)
    family.check(sample)
    return EBayes(sample, family, hyperprior, bound)
