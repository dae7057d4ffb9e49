"""The Target of a lifetime model, a batch of samples and a prior."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, cast

import numpy as np

from censura.inference.estimates import UNRELIABLE, Statuses
from censura.inference.notes import Note
from censura.inference.targets.default_prior import Default, checked_default
from censura.inference.targets.effects.defaults import confounded, with_spreads
from censura.inference.targets.effects.prior import MultilevelPrior
from censura.inference.targets.effects.rough_fit import RoughFit
from censura.inference.targets.lifetime_likelihood import (
    LifetimeLikelihood,
    pilot_fit,
    spiking_thresholds,
)
from censura.inference.targets.nearby_peak import nearby_peak, noncentred
from censura.inference.targets.target import Target
from censura.inference.targets.weak_data import first_entry, starts_unseen
from censura.inference.targets.weak_mixtures import unneeded_components, with_improper_components
from censura.models.arrays import Array
from censura.models.backends.sampling_form import SamplingForm, has_formulas
from censura.models.composed.multilevel import Multilevel
from censura.models.data.batch import UNKNOWN_CAUSE, Batch
from censura.models.data.sample import Sample
from censura.models.families.family import Family
from censura.models.likelihood.components import in_order
from censura.models.likelihood.model import Model
from censura.models.likelihood.term import Term
from censura.models.priors.joint import ModelPrior, PriorLike
from censura.models.priors.marginal import Gamma, Reciprocal
from censura.models.quantities.lifetime import Quantile
from censura.models.quantities.quantity import Quantity, of_law

if TYPE_CHECKING:
    import pymc as pm

# In working coordinates: enough to tell two parameters apart, and too little to spoil a start.
_NUDGE = 0.01


def exposure_of(family: Family, batch: Batch) -> Array:
    """Return W = -Σ (failed + removed) log S₀(x), for a family with S = S₀^θ."""
    clock = family.functions.clock(np.zeros(1))  # the working coordinate of θ = 1
    hazard = clock.cumulative_hazard(batch.time)
    if batch.has_late_entry:  # else the hazard at entry is 0, and need not be computed
        hazard = hazard - clock.cumulative_hazard(batch.entry)
    units = batch.failed + batch.removed
    return np.vecdot(units, np.where(units > 0, hazard, 0.0))


def _has_like_parts(model: Model, batch: Batch) -> bool:
    """Whether a failure may have come from either of two parts: components, or unknown causes."""
    if (
        model.reads_causes
        and batch.failed[batch.columns.get("cause", UNKNOWN_CAUSE) == UNKNOWN_CAUSE].any()
    ):
        return True
    scales = sum(p.shift != 0 and not p.role for p in model.parameters)
    return model.may_spike or bool(model.mixtures) or (isinstance(model, Family) and scales > 1)


class LifetimeTarget(LifetimeLikelihood, Target):
    """The posterior of a ``model`` under a ``prior``, given one sample or each of a batch.

    Without ``check_default``, the default prior is the model's own even where it argues with the
    data, as it is for a study that began before there was such a check.
    """

    prior: ModelPrior

    def __init__(
        self,
        model: Model,
        data: Sample | Batch,
        prior: PriorLike | ModelPrior,
        *,
        check_default: bool = True,
    ) -> None:
        self._sample = data if isinstance(data, Sample) else None
        batch = data.batch if isinstance(data, Sample) else data
        super().__init__(model, batch)
        self._check_default = check_default
        if not isinstance(prior, ModelPrior):
            default = (lambda: self._default[:2]) if check_default else None
            prior = ModelPrior(model.population, prior, batch, default=default)
        if prior.funnels and (fit := self.effects):
            prior = noncentred(prior, fit.z[None, : len(model.population.names)], fit.covariance())
        elif prior.funnels:
            prior = noncentred(prior, *nearby_peak(self, self.start))
        if isinstance(model, Multilevel):
            self.prior = cast(ModelPrior, MultilevelPrior(model, prior))
            self.no_maximum = "the model has random effects"
        else:
            self.prior = prior
        self.may_have_peaks = not self._single_peak and _has_like_parts(model, batch)
        self.rows = batch.time.shape[1]
        self._shown: pm.Model | None = None

    @cached_property
    def effects(self) -> RoughFit | None:  # type: ignore[override]
        """A rough fit of the model, if it has random effects."""
        return RoughFit(self.model, self.batch) if isinstance(self.model, Multilevel) else None

    @cached_property
    def start_on_support(self) -> Array:
        # From a start with equal components, a climb keeps them equal and ends on a saddle.
        start = super().start_on_support
        return start - _NUDGE * np.arange(start.shape[1]) if self.may_have_peaks else start

    @property
    def starts_on_support(self) -> Array:
        starts = np.hstack([self.start[:, None], self._starts])
        return self.prior.adopt(in_order(self.model.mixtures, starts))

    def weakly_identified(self) -> str:
        if isinstance(self.model, Multilevel):
            return confounded(self.model, self.batch)
        if not self.model.mixtures:
            return ""
        height = self.likelihood.value(self.start, np.arange(len(self)))
        note = unneeded_components(self.model, self.likelihood, self.start, height)[0]
        return note and f"{note}, so the prior has a large say"

    @cached_property
    def _default(self) -> Default:
        if fit := self.effects:
            return with_spreads(LifetimeTarget(fit.model.pooled, self.batch, "flat")._default, fit)
        start = self.start if (pilot := pilot_fit(self.model, self.batch)) is None else pilot
        return checked_default(self.model, self.batch, self.likelihood, start)

    def posterior_doubts(self) -> Statuses:
        statuses = with_improper_components(self._tied_thresholds(), self.prior)
        if isinstance(self.model, Multilevel) and self.model.pooled.mixtures:
            reason = "a mixture may have other peaks, which are not sought beside random effects"
            statuses = statuses.flag(True, UNRELIABLE, reason)
        if not (self._check_default and self.prior.defaults):
            return statuses
        remedy = f"Give a prior for {' and '.join(self.prior.defaults)}"
        for rows, reason in self._left_to_the_default():
            statuses = statuses.flag(rows, UNRELIABLE, Note(reason, remedy))
        return statuses

    def _left_to_the_default(self) -> Iterator[tuple[Array, str]]:
        """Yield the samples in which a default prior decides what the data should, and why."""
        model, batch, decides = self.model, self.batch, "so the default prior decides"
        if any(p.role == "threshold" and p.name in self.prior.defaults for p in model.parameters):
            reason = "the units were watched only from long after the failures may have begun"
            yield starts_unseen(batch), f"{reason}, {decides} where that was"
        reason = "most units may have failed before the first one entered"
        yield self._default.hidden, f"{reason}, {decides} the chance of reaching any age"
        for sample in np.flatnonzero(batch.m < len(self.prior.defaults)).tolist():
            if empty := model.missing_failures(batch.take(slice(sample, sample + 1))):
                reason = f"there are fewer failures than parameters, and none in {empty}"
                yield np.arange(len(batch)) == sample, f"{reason}, {decides} their values"
        reason = f"since {model.name} has no scale and its likelihood shows no peak"
        yield ~self._default.found, f"no weak default prior was found, {reason}"

    def answer_doubts(self, quantity: Quantity, value: Array) -> Statuses:
        statuses, defaults = Statuses.of(len(self)), self._check_default and self.prior.defaults
        if not (defaults and self.batch.has_late_entry and isinstance(of_law(quantity), Quantile)):
            return statuses
        note = Note(
            "this age is before the first unit entered, so the family and the default prior set it",
            "Give a prior, or ask for survival(t, given=age)",
        )
        return statuses.flag(value < first_entry(self.batch), UNRELIABLE, note)

    def _tied_thresholds(self) -> Statuses:
        """Doubt a posterior whose threshold can reach several failures at once.

        One density that is infinite at the threshold has a finite integral, but a product of two
        need not. The mass lies nearer to the failures than floats can tell.
        """
        model, batch, statuses = self.model, self.batch, Statuses.of(len(self))
        if not any(parameter.spikes for parameter in model.parameters):
            return statuses
        ceilings, spiking = model.ceilings(batch), spiking_thresholds(model, batch)
        first = np.isclose(batch.time[..., None], ceilings[:, None], rtol=1e-12, atol=0)
        exact = batch.failed * (batch.lower == batch.time)
        tied = (exact[..., None] * first).sum(axis=1) > 1
        reached = ceilings == [
            domain.high for domain in self.prior.space.domains[: len(model.names)]
        ]
        note = Note(
            "several failures share the first time, so the posterior can have infinite mass as the "
            "threshold nears it. This value is that of the main region alone",
            "If the times are rounded, give them as intervals",
            "end the threshold's prior before that time",
        )
        return statuses.flag((tied & spiking & reached).any(axis=1), UNRELIABLE, note)

    def terms(self) -> list[Term]:
        return self.model.terms(self.batch)

    def sampling_form(self, terms: list[Term]) -> SamplingForm | None:
        effects = self.model.effect_terms() if isinstance(self.model, Multilevel) else []
        prior = self.prior.population
        return SamplingForm([*terms, *effects], prior) if has_formulas(prior.space) else None

    def gamma_posterior(self) -> tuple[Array, Array] | None:
        """With S = S₀^θ, the prior Gamma(a, b) gives the posterior Gamma(m + a, b + W)."""
        family, kind, batch = self.prior.space, self.prior.kinds[0], self.batch
        if not (isinstance(family, Family) and family.conjugate and kind in (Gamma, Reciprocal)):
            return None
        if batch.has_intervals:  # an interval's term S(l) - S(u) is no gamma kernel in θ
            return None
        a, b = self.prior.hyperparameters[0].T if kind is Gamma else (0.0, 0.0)
        return (batch.m + a, b + exposure_of(family, batch)) if np.all(batch.m + a > 0) else None

    def pymc_model(self, sample: int) -> "pm.Model":
        """Return the model that `censura.build_model` describes. One sample's is built once."""
        from censura.models.backends.pymc_model import pymc_model

        if self._sample is None:
            one = Sample.from_batch(self.batch, sample)
            prior = ModelPrior(
                self.model, self.prior.of_sample(sample), one.batch, self.prior.defaults
            )
            return pymc_model(self.model, one, prior)
        if self._shown is None:
            from censura.inference.targets.effects.pymc_variables import add_effects

            model, prior = self.model.population, self.prior.population
            latent = partial(add_effects, self.effects, self._sample.rows) if self.effects else None
            self._shown = pymc_model(model, self._sample, prior, latent)
        return self._shown


def lifetime_target(target: Target) -> LifetimeTarget:
    """Return the target of a result that only lifetimes have, such as a prediction."""
    assert isinstance(target, LifetimeTarget)
    return target
