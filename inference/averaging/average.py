"""The weighted mixture of several posteriors of one sample.

A loss's estimate solves g(estimate) = Σ w E[g], from the parts' own estimates. Quantiles are those
of the mixture's distribution function Σ w F, for which each part tabulates its own.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from censura.inference.averaging.stacking import aligned, left_out, stacking_weights
from censura.inference.bayes.decision import modes
from censura.inference.bayes.decision.integrands import IDENTITY, Transform, log_average
from censura.inference.bayes.decision.losses import LossLike, as_loss
from censura.inference.bayes.importance.marginal import shortest
from censura.inference.bayes.method import INTERVAL_KINDS, SHARES
from censura.inference.display import Displayed, Footnotes, Section
from censura.inference.estimates import STATUS_NAMES, BayesEstimate, Estimate, Interval, Statuses
from censura.inference.notes import Note
from censura.inference.results.posterior import Posterior
from censura.inference.sides import TWO_SIDED, Tails
from censura.models.arrays import Array
from censura.models.errors import InputError, NoEstimateError, shown
from censura.models.quantities.quantity import Quantity, QuantityLike
from censura.models.spelling import choose

MAX_PARTS = 100
# This stands for infinity in a table of quantiles, so that it can be interpolated.
_HUGE = 1e300
# Even correlated draws fill this many cells of equal mass, in which a trough is sought.
_CELLS = 25


class _Mixture:
    """A mixture of laws, each given by its weight and its quantiles at `SHARES`."""

    def __init__(self, weights: Iterable[float], tables: Sequence[Array]) -> None:
        tables = [np.clip(table, -_HUGE, _HUGE) for table in tables]
        # The value just below each keeps an atom's step upright.
        self._values = np.unique([*tables, *np.nextafter(tables, -np.inf)])
        self._below = sum(
            weight * np.interp(self._values, table, SHARES, 0.0, 1.0)
            for weight, table in zip(weights, tables, strict=True)
        )
        self._least = np.min(tables)

    def capped(self, shares: Array) -> Array:
        """Return quantiles, with a huge number for infinity."""
        return np.maximum(np.interp(shares, self._below, self._values), self._least)

    def quantiles(self, shares: Array) -> Array:
        """Return the quantiles at these probabilities."""
        found = self.capped(shares)
        return np.where(np.abs(found) > _HUGE / 1e12, np.copysign(np.inf, found), found)


def _mixed_mean(transform: Transform, weights: Array, values: Array) -> tuple[float, Array]:
    """Solve g(estimate) = Σ weight × g(value); also return its slope in each value."""
    if transform == IDENTITY:
        return float(weights @ values), weights
    log_mean = log_average(logs := transform.log(values), weights)
    value = transform.invert(log_mean)
    with np.errstate(invalid="ignore", divide="ignore"):  # a value of 0 has no error to pass on
        slopes = (
            np.exp(logs - log_mean) * transform.sensitivity(value) / transform.sensitivity(values)
        )
    return float(value), weights * np.nan_to_num(slopes)


class Average(Displayed):
    """Rival posteriors of one sample, weighed by stacking. Make one with `censura.average`.

    Attributes
    ----------
    sample : Sample
    status, note : str
        ``unreliable`` if the weights, or a posterior that has weight, cannot be trusted.
    """

    def __init__(self, parts: Mapping[str, Posterior]) -> None:
        self._parts, self.sample = dict(parts), next(iter(parts.values())).sample
        found = {name: left_out(parts[name], own) for name, own in aligned(parts).items()}
        count = next(iter(found.values())).count
        densities = np.column_stack([own.log_density for own in found.values()])
        self._elpd = count @ densities
        self._all_weights = dict(
            zip(parts, stacking_weights(densities, count).tolist(), strict=True)
        )
        self._weights = {name: weight for name, weight in self._all_weights.items() if weight}
        # These faults flatter a model, so they cannot be why it has no weight.
        self._doubts = {}
        for name in self._weights if len(parts) > 1 else ():
            if (parts[name].family.ceilings(self.sample.batch) < np.inf).any():
                self._doubts[name] = (
                    "its weight may be too high: without the first failure its threshold could lie "
                    "beyond that, and no draw does"
                )
            elif swaying := found[name].swaying:
                self._doubts[name] = (
                    f"its weight may be too high: leaving out some units ({swaying}) changes its "
                    "posterior too much for importance sampling (Pareto k above 0.7)"
                )
        self.status, self.note = self._verdict({name: parts[name] for name in self._weights})

    @property
    def weights(self) -> dict[str, float]:
        """The weight of each posterior, by its label. They add up to 1."""
        return dict(self._all_weights)

    def _verdict(self, results: Mapping[str, Any]) -> tuple[str, str]:
        """Return the gravest status among the parts' results, and the notes that go with it."""
        found = [(name, own.status, own.note) for name, own in results.items()]
        found += [(name, "unreliable", note) for name, note in self._doubts.items()]
        status, note = max((own[1] for own in found), key=STATUS_NAMES.index), Note("")
        for name, own, cause in found:
            if cause and own == status:
                note = note.and_also(
                    Note(f"in {name} (weight {self._weights[name]:.2g}), ", cause=cause)
                )
        return status, note

    def _quantities(self, quantity: QuantityLike) -> dict[str, Quantity]:
        """Read a quantity in every model, and keep it for those that have weight."""
        found = {}
        for name, part in self._parts.items():
            try:
                found[name] = part.family.quantity(quantity)
            except InputError as error:
                raise InputError(
                    f"every model of an average needs the quantity; in {name}, {error}"
                ) from None
        return {name: found[name] for name in self._weights}

    def _finished[Result: (Estimate, Interval)](self, result: Result, asked: Any) -> Result:
        """Say where an answer mixes the parameters of different models."""
        models = [self._parts[name].family for name in self._weights]
        if len({model.name for model in models}) == 1 or str(asked).strip() not in models[0].names:
            return result
        remark = f"{asked} is a parameter, which need not mean the same in each model"
        return result._replace(note=Note.of(result.note).and_also(remark))

    def _mixture(self, quantities: Mapping[str, Quantity], at_mle: float = 0.0) -> _Mixture:
        """Mix the quantity's posteriors, each with the share ``at_mle`` moved to its MLE."""
        weights, tables = [], []
        for name, own in quantities.items():
            method, weight = self._parts[name]._method, self._weights[name]
            weights.append(weight * (1 - at_mle))
            tables.append(method.quantile_table(method.problem.quantity(own)))
            if at_mle:
                weights.append(weight * at_mle)
                tables.append(np.full(SHARES.size, method.problem.at_mle(own).value[0]))
        return _Mixture(weights, tables)

    def estimate(self, quantity: QuantityLike, loss: LossLike = "squared") -> Estimate:
        """Give the Bayes estimate of a quantity under a loss.

        Parameters
        ----------
        quantity : str or callable
            One that every model has, such as ``b10`` or ``survival(500)``.
        loss : str or Loss
            As in `Posterior.estimate`. A balanced loss draws each model towards its own MLE.

        Returns
        -------
        Estimate
            It has the gravest status of the models that have weight, so it is ``undefined`` if it
            is so in any of them. Its ``error`` is that of computing it with the weights as given.
        """
        own, chosen = self._quantities(quantity), as_loss(loss)
        found = {name: self._parts[name].estimate(own[name], chosen) for name in own}
        status, note = self._verdict(found)
        if status == "undefined":
            return Estimate(np.nan, status, note, np.nan)
        values, errors = np.array([(each.value, each.error) for each in found.values()]).T
        slopes = weights = np.array([*self._weights.values()])
        if len(values) == 1:
            value = float(values[0])
        elif chosen.transform is None:
            (value,) = self._mixture(own, chosen.weight).quantiles(np.array([0.5])).tolist()
        else:
            value, slopes = _mixed_mean(chosen.transform, weights, values)
        estimate = self._finished(Estimate(value, status, note, float(slopes @ errors)), quantity)
        ends = self.interval(quantity, "equal-tail")[:2]
        return BayesEstimate.of(estimate, "computing error", ends=ends)

    def interval(
        self,
        quantity: QuantityLike,
        method: str = "hpd",
        level: float = 0.95,
        *,
        side: str = TWO_SIDED,
    ) -> Interval:
        """Give a credible interval of the mixture, with the gravest status of its parts.

        Parameters
        ----------
        quantity : str or callable
            One that every model has, such as ``b10`` or ``survival(500)``.
        method : {"hpd", "equal-tail"}
            The shortest interval, or the one that leaves the same probability on each side.
        level : float
            The posterior probability that the interval holds.
        side : {"two-sided", "lower", "upper"}
            A one-sided bound is a quantile, whatever the ``method``.

        Returns
        -------
        Interval
        """
        own, tails = self._quantities(quantity), Tails(level, side)
        kind = choose("interval method", method, INTERVAL_KINDS)
        found = {n: self._parts[n].interval(own[n], kind, level, side=side) for n in own}
        status, note = self._verdict(found)
        if status == "undefined":
            return Interval(np.nan, np.nan, status, note)
        ends = np.array([each[:2] for each in found.values()])
        # The open side of a bound runs to the end of the widest range.
        lower, upper = ends[:, 0].min(), ends[:, 1].max()
        statuses = Statuses.of(1, STATUS_NAMES.index(status), note)
        if len(ends) > 1:
            mixture, hpd = self._mixture(own), kind == "hpd" and tails.side == TWO_SIDED
            shares = shortest(mixture.capped, tails.level) if hpd else tails.shares
            kept = [tails.side == "upper", tails.side == "lower"]
            lower, upper = np.where(kept, [lower, upper], mixture.quantiles(shares))
            if hpd:
                trough = modes.trough(mixture.quantiles(modes.cell_edges(_CELLS)), lower, upper)
                statuses = modes.flag_troughs(statuses, str(quantity), np.array([trough]))
        return self._finished(Interval(float(lower), float(upper), *statuses.at(0)), quantity)

    def sections(self) -> list[Section]:
        """Return what is shown when the average is printed."""
        import pandas as pd

        footnotes, rows = Footnotes(), {}
        for (name, part), elpd in zip(self._parts.items(), self._elpd, strict=True):
            weight = footnotes.mark(f"{self._all_weights[name]:.3f}", part.status, part.note)
            marked = footnotes.mark(f"{elpd:.2f}", "unreliable", self._doubts.get(name, ""))
            rows[name] = weight, marked, part.method
        table = pd.DataFrame.from_dict(rows, "index", columns=["weight", "elpd_loo", "method"])
        text = (
            f"{self.sample}.",
            "The weights are those that best predict each unit from the others. They are not the "
            "probabilities that the models are true.",
        )
        return [Section("Average by stacking", text, table.rename_axis("model"), footnotes.notes)]


def _labelled(posteriors: Any) -> dict[str, Posterior]:
    """Label the posteriors, and refuse any that cannot be averaged."""
    if not isinstance(posteriors, Mapping | list | tuple) or not posteriors:
        raise InputError("posteriors must be a dict of posteriors by label, or a list of them")
    if len(posteriors) > MAX_PARTS:
        raise InputError(f"there are {len(posteriors):,} posteriors; the limit is {MAX_PARTS}")
    named, parts = isinstance(posteriors, Mapping), dict[str, Posterior]()
    for key, part in (
        posteriors.items() if isinstance(posteriors, Mapping) else enumerate(posteriors)
    ):
        if not isinstance(part, Posterior) or part.sample is None:
            raise InputError(
                f"posteriors[{shown(key)}] is a {type(part).__name__}; it must be a posterior of a "
                "sample, from censura.posterior"
            )
        if (name := str(key) if named else part.family.name) in parts:
            raise InputError(f"two posteriors have the label {shown(name)}; label them in a dict")
        if part.status == "undefined":
            raise NoEstimateError(f"{name} cannot be weighed, since {part.note}")
        if not part._method.has_quantiles:
            raise InputError(
                f"{name} is by {part.method}, which gives no draws to weigh it by; "
                f"use {part._method.problem.reference_method} or nuts"
            )
        parts[name] = part
    return parts


def average(posteriors: Mapping[str, Posterior] | Sequence[Posterior]) -> Average:
    """Average the posteriors of rival models for one sample, by stacking.

    Families that fit the data alike can differ widely in the tail. The average carries that doubt
    into its estimates and intervals.

    Parameters
    ----------
    posteriors : dict or list of Posterior
        All of the same sample, by any method that gives draws. A list is labelled by its models.

    Returns
    -------
    Average

    References
    ----------
    Yao, Vehtari, Simpson and Gelman (2018). Using stacking to average Bayesian predictive
    distributions. Bayesian Analysis, 13, 917-1007.

    Examples
    --------
    >>> import censura as cs
    >>> rivals = [
    ...     cs.posterior("bladder-cancer", name, method="quadrature", seed=1)
    ...     for name in ("weibull", "lognormal")
    ... ]
    >>> round(cs.average(rivals).estimate("median").value)
    6
    """
    return Average(_labelled(posteriors))
