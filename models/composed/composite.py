"""A composed model that has seen its data: the terms, start and prior of any `Structure`."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from censura.models.arrays import Array
from censura.models.composed import quantities, simulation
from censura.models.composed.risk_layout import RiskLayout, first_to_fail
from censura.models.composed.structure import Layout, Linear, Risk, RiskArgument, Structure
from censura.models.data.batch import UNKNOWN_CAUSE, Batch, Plan
from censura.models.data.checks import labels
from censura.models.data.sample import Sample
from censura.models.errors import InputError, shown
from censura.models.families.family import Family
from censura.models.likelihood.components import Components, Source, in_order
from censura.models.likelihood.exposure import Exposure
from censura.models.likelihood.log_likelihood import LogDensity
from censura.models.likelihood.model import SHAPE_SPREAD, TIME_SPREAD, Model
from censura.models.likelihood.observations import competing, observed
from censura.models.likelihood.term import Term
from censura.models.quantities.quantity import Quantity, QuantityLike
from censura.models.spelling import Call
from censura.models.wrappers.series import log_share_within

# The default prior of a standardised slope is this much wider than its parameter's own. One
# standard deviation of a stress often changes the life tenfold.
_SLOPE_SPREAD = 1.5
# Only a covariate with this few values has levels worth naming in a note.
_FEW_LEVELS = 50


def layout_of(sample: Sample) -> Layout:
    """Return the covariates and the causes of a sample."""
    import pandas as pd

    causes = None if sample.cause is None else sample.batch.causes
    if (table := sample.records.covariates) is None:
        return Layout(pd.DataFrame(index=[0]), np.ones(1), causes)
    return Layout(table, (sample.failed + sample.removed).astype(float), causes)


class Composite(RiskLayout, Model):
    """Regression, groups, competing risks and step stress, in any nesting.

    Attributes
    ----------
    blueprint : Model
        The same model before it saw the data.
    """

    def __init__(self, blueprint: Model, structure: Structure) -> None:
        super().__init__(blueprint.name, structure, blueprint.covariates)
        self.blueprint, self.reads_causes = blueprint, blueprint.reads_causes
        self.groupings = blueprint.groupings
        self.may_spike = any(risk.law.may_spike for risk in structure.risks)

    def _source(self, argument: RiskArgument) -> Source:
        if isinstance(argument, str):
            return Source.at(self.index(argument))
        design, places = argument.design, tuple(self.places(argument.names))
        return Source(places, tuple(design.constant), columns=tuple(design.columns))

    @cached_property
    def mixtures(self) -> tuple[Components, ...]:  # type: ignore[override]
        found, risks = [], self.structure.risks
        sources = [[*map(self._source, risk.arguments)] for risk in risks]
        readers = Counter(i for own in sources for i in {i for s in own for i in s.places})
        for risk, own in zip(risks, sources, strict=True):
            for mixture in risk.law.mixtures:
                read = (s for part in (*mixture.sources, mixture.weights) for s in part if s.places)
                tied = any(readers[i] > 1 for s in read for i in own[s.places[0]].places)
                labels = (
                    ".".join(filter(None, (risk.group, risk.cause, c))) for c in mixture.labels
                )
                found.append(replace(mixture.within(own, tied), labels=tuple(labels)))
        return tuple(found)

    def for_sample(self, sample: Sample) -> Model:
        return self.blueprint.for_sample(sample)

    def check(self, sample: Sample) -> None:
        """Refuse a row that its group's laws cannot produce."""
        rows = sample.rows
        for group, (members,) in self.members(rows).items():
            risks = self.groups[group]
            first_to_fail(risks).check(sample, members)
            if sample.cause is not None and risks[0].cause:
                codes = np.unique(rows.columns["cause"][0, members])
                found = {rows.causes[code] for code in codes if code >= 0}
                if other := found - {risk.cause for risk in risks}:
                    raise InputError(f"group {shown(group)} has no cause {shown(min(other))}")

    def terms(self, batch: Batch) -> list[Term]:
        terms = []
        for group, members in self.members(batch).items():
            risks = self.groups[group]
            laws, arguments = [r.law for r in risks], [self.arguments(r, batch) for r in risks]
            if len(risks) == 1:
                terms += observed(laws[0], batch, arguments[0], members)
            else:
                shares = [log_share_within(tuple(laws), c) for c in range(len(laws))]
                parts = list(zip(laws, arguments, shares, strict=True))
                cause = self.cause_places(batch, risks)
                terms += competing(first_to_fail(risks), parts, batch, cause, members)
        return terms

    def exposures(self, batch: Batch) -> list[Exposure]:
        return [
            Exposure(risk.law, self.arguments(risk, batch), members)
            for group, members in self.members(batch).items()
            for risk in self.groups[group]
        ]

    def likelihood(self, batch: Batch) -> LogDensity:
        if self.designs and len(batch) == 1 and "setting" in batch.columns:
            # A long design is read far more quickly in the order of its own rows.
            order = np.argsort(batch.columns["setting"][0])
            batch = batch.select(lambda values: values.take(order, axis=1))
        return super().likelihood(batch)

    def _as_seen(self, batch: Batch) -> Iterator[tuple[Risk, Batch]]:
        """Yield each risk's own units, in which a failure from another cause is a withdrawal."""
        for group, members in self.members(batch).items():
            cause = self.cause_places(batch, self.groups[group])
            for place, risk in enumerate(self.groups[group]):
                failed = batch.failed * (members & (cause == place))
                removed = (batch.failed + batch.removed) * members - failed
                yield risk, replace(batch, failed=failed, removed=removed)

    def has_single_peak(self, batch: Batch) -> bool:
        """Whether the likelihood is a product of log-location-scale regressions.

        That needs time scales that no two risks share, no formula for any other parameter, and a
        known cause for each failure. Each factor's log is concave in (1, coefficients) / spread.
        """
        risks = self.structure.risks
        scales = [argument for risk in risks for argument, _ in risk.time_scales]
        formulas = [a for risk in risks for a in risk.arguments if isinstance(a, Linear)]
        names = [scale if isinstance(scale, str) else scale.names for scale in scales]
        concave = all(
            r.law.has_single_peak(batch) and (r.law.location_scale or r.law.shifts.all())
            for r in risks
        )
        factorises = len(self.causes) < 2 or (
            "lower" not in batch.columns
            and "cause" in batch.columns
            and not batch.failed[batch.columns["cause"] == UNKNOWN_CAUSE].any()
        )
        only_scales = len(formulas) == sum(isinstance(scale, Linear) for scale in scales)
        return concave and factorises and only_scales and len(set(names)) == len(names)

    def ceilings(self, batch: Batch) -> Array:
        ceilings = np.full((len(batch), len(self.names)), np.inf)
        if not any(parameter.role == "threshold" for parameter in self.parameters):
            return ceilings
        for risk, seen in self._as_seen(batch):
            for argument, own in zip(risk.arguments, risk.law.ceilings(seen).T, strict=True):
                if isinstance(argument, str):
                    place = self.index(argument)
                    ceilings[:, place] = np.minimum(ceilings[:, place], own)
        return ceilings

    def parts(self, batch: Batch) -> Array:
        found, (table, (setting,)) = [], self.table_of(batch)
        for risk, seen in self._as_seen(batch):
            found.append((seen.m[0], len(risk.arguments)))
            formulas = [argument for argument in risk.arguments if isinstance(argument, Linear)]
            for name in self.covariates:
                codes, levels = labels(table[name])
                # With no more levels than coefficients, each level can be fitted by itself.
                own = sum(name in f.covariates and len(levels) <= len(f.names) for f in formulas)
                if own:
                    failures = np.bincount(codes[setting], seen.failed[0], len(levels))
                    found += [(count, own) for count in failures[failures > 0]]
        return np.array(found)

    def missing_failures(self, batch: Batch) -> str:
        empty = []
        for risk, seen in self._as_seen(batch):
            kinds = {"cause": risk.cause, "group": risk.group}
            named = [f"{kind} {shown(label)}" for kind, label in kinds.items() if label]
            if not seen.m[0]:
                empty.append(" of ".join(named))
            elif part := risk.law.missing_failures(seen):
                empty.append(" of ".join([part, *named]))
        table, (setting,) = self.table_of(batch)
        for name in self.covariates:
            codes, levels = labels(table[name])
            if name != self.structure.by and len(levels) <= _FEW_LEVELS:
                failures = np.bincount(codes[setting], batch.failed[0], len(levels))
                unseen = np.flatnonzero(failures == 0)
                empty += [f"level {shown(levels[i])} of {name}" for i in unseen]
        return " or ".join(filter(None, empty))

    def _averaged(self, values: Iterable[tuple[Risk, Array, Array]]) -> Array:
        """Combine values of the laws' coordinates into one point (sample, d) of the model.

        Each risk comes with its coordinates (sample, k) and a weight (sample,). A shared parameter
        gets their weighted mean, and a formula gets the coefficients that make it that constant.
        """
        total: Any = 0.0
        weights: Any = 0.0
        for risk, own, weight in values:
            spread, read = np.zeros((2, len(risk.arguments), len(self.names)))
            for slot, argument in enumerate(risk.arguments):
                if isinstance(argument, str):
                    spread[slot, self.index(argument)] = read[slot, self.index(argument)] = 1.0
                elif len(argument.parts) == 1:
                    spread[slot, self.places(argument.names)] = argument.design.constant
                    read[slot, self.places(argument.names)] = 1.0
            total = total + weight[:, None] * (own @ spread)
            weights = weights + np.outer(weight, read.sum(0))
        return total / weights

    def _trend(self, argument: Linear, seen: Batch) -> tuple[Array, Array]:
        """Regress the failures' log times on a design; return the slopes and the fitted trend."""
        table, setting = self.table_of(seen)
        design = argument.rows(table, setting) @ argument.design.basis
        log_time = np.log(np.where(seen.time > 0, seen.time, 1.0)) - seen.log_typical_time[:, None]
        weighted = design.mT * seen.failed[:, None]
        # One unit's worth of shrinkage keeps a level with no failure finite.
        gram = weighted @ design + np.eye(design.shape[-1])
        slopes = np.linalg.solve(gram, np.matvec(weighted, log_time)[..., None])[..., 0]
        constant = argument.design.constant
        slopes -= np.outer(slopes @ constant, constant)
        return slopes, np.matvec(design, slopes)

    def start(self, batch: Batch) -> Array:
        return self._from_laws(batch, lambda law, rows: law.start(rows)[:, None])[:, 0]

    def starts(self, batch: Batch) -> Array:
        def each(law: Family, rows: Batch) -> Array:
            starts = in_order(law.mixtures, law.starts(rows))
            # A formula may tell like components apart, so each is tried in every place.
            for own in law.mixtures if self.designs else ():
                starts = np.hstack([own.relabelled(starts, o) for o in own.relabellings()])
            return starts

        return self._from_laws(batch, each)

    def _from_laws(self, batch: Batch, starts: Callable[[Family, Batch], Array]) -> Array:
        """Take any trend with the covariates out of the times, and start each law on the rest."""
        slopes, parts = np.zeros((len(batch), len(self.names))), []
        for risk, seen in self._as_seen(batch):
            law, rows = risk.law, Batch(seen.time, seen.failed, seen.removed)
            bounds = {name: c for name, c in seen.columns.items() if name in ("lower", "entry")}
            scales = risk.time_scales if len(risk.time_scales) == 1 or law.mixtures else []
            trends = []
            for scale, sign in scales:
                if isinstance(scale, Linear) and not scale.parts[0][1]:  # no stress is held
                    own, trend = self._trend(scale, seen)
                    slopes[:, self.places(scale.names)] = sign * own
                    trends.append(trend)
            if trends:
                trend = np.mean(trends, axis=0)
                rows = replace(rows, time=rows.time * np.exp(-trend))
                bounds = {name: values * np.exp(-trend) for name, values in bounds.items()}
            rows = rows.with_columns(**bounds).in_order()
            parts.append((risk, starts(law, rows), seen.m + 1e-6))
        each = [
            self._averaged((risk, own[:, k % own.shape[1]], m) for risk, own, m in parts) + slopes
            for k in range(max(own.shape[1] for _, own, _ in parts))
        ]
        start, ceilings = np.stack(each, axis=1), np.log(self.ceilings(batch))[:, None]
        return np.where(start < ceilings, start, ceilings - 1)

    @cached_property
    def shifts(self) -> Array:
        risks = self.structure.risks
        return self._averaged((r, r.law.shifts[None], np.ones(1)) for r in risks)[0]

    def default_prior(self, batch: Batch) -> tuple[Array, Array]:
        """Centre each law's prior as if all the units followed it, and each slope's on 0."""
        pooled, once = Batch(batch.time, batch.failed, batch.removed), np.ones(len(batch))
        risks = self.structure.risks
        centres = self._averaged((r, r.law.default_prior(pooled)[0], once) for r in risks)
        spreads = np.where(self.shifts, TIME_SPREAD, SHAPE_SPREAD)
        for risk in risks:
            for name, (_, spread) in risk.law.default_priors.items():
                own = risk.arguments[risk.law.index(name)]
                spreads[self.places([own] if isinstance(own, str) else own.names)] = spread
        for names, design in self.designs.items():
            places = self.places(names)
            spreads[places] = spreads[places].max() * np.where(design.constant, 1, _SLOPE_SPREAD)
        return centres, spreads

    def simulate(self, z: Array, plan: Plan, size: int, rng: np.random.Generator) -> Batch:
        return simulation.simulate(self, z, plan, size, rng)

    def redraw(self, z: Array, observed: Batch, size: int, rng: np.random.Generator) -> Batch:
        return simulation.redraw(self, z, observed, size, rng)

    def _spelt_quantity(self, call: Call) -> Quantity:
        return quantities.spelt(self, call)

    def quantity_at(self, quantity: QuantityLike, conditions: Mapping[str, Any]) -> Quantity:
        return quantities.at_conditions(self, quantity, conditions)

    def extrapolation(self, conditions: Mapping[str, Any]) -> str:
        return quantities.extrapolation(self, conditions)

    def __repr__(self) -> str:
        return f"<Model {self.name} of {', '.join(self.names)}>"
