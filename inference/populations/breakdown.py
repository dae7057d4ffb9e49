"""The whole workflow of an accelerated test, and its like for groups and causes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from censura.inference.classical.likelihood_ratio import simulation_generator
from censura.inference.display import Displayed, Footnotes, Section, figures, rounded
from censura.inference.doubts import doubted_table
from censura.inference.populations import hypotheses, lives
from censura.inference.populations.levels import (
    MOST_LEVELS,
    Conditions,
    Level,
    checked_conditions,
    distinct,
    groups_of,
    has_free_steps,
    levels_of,
    numeric_covariates,
    risk_layout,
    spelt,
    steps_of,
    typical,
    under,
)
from censura.inference.results.fit import Fit
from censura.inference.results.fit import fit as fit_model
from censura.inference.results.new_data import written_conditions
from censura.models.arrays import Seed, probability
from censura.models.catalogue import ModelLike, model_of
from censura.models.composed.composite import Composite
from censura.models.data.sample import Sample
from censura.models.errors import InputError, shown
from censura.models.likelihood.model import Model
from censura.models.quantities.quantity import Quantity
from censura.models.spelling import quoted

_LIVES = ("b10", "median")
# More settings than these would make the tables of lives and incidences slow, and too long to read.
_MOST_SETTINGS = 6
_HEADINGS = {
    "p_value": "p",
    "simulated": "simulated p",
    "lower_bound": "at least",
    "upper_bound": "at most",
}
_MEANINGS = {
    hypotheses.COMMON_SHAPE: "the levels differ in scale alone",
    hypotheses.CAUSES_ALIKE: "the causes differ in scale alone",
    hypotheses.LAW: "the formula fits as well as a free value at each level",
    hypotheses.NO_EFFECT: "all units have one law",
}


class Panel(NamedTuple):
    """A table as it is shown, with the columns ``status`` and ``note`` last."""

    title: str
    text: str
    table: pd.DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class Breakdown(Displayed):
    """A model's fit by level of stress, group and cause. Make one with `accelerated_test`.

    All its numbers are by maximum likelihood, with default intervals. Each table has a ``status``
    and a ``note``, and is empty where it has no meaning for the model.

    Attributes
    ----------
    fit : Fit or None
        None in an `Analysis` whose model has no estimate.
    level : float
    use : dict
        The conditions of use that the acceleration factors refer to, as text.
    levels : DataFrame
        Each level's ``units`` and ``failures``, and the parameters and ``loglik`` of its own fit.
    tests : DataFrame
        The ``statistic``, ``df`` and ``p_value`` of the likelihood-ratio tests. Where failures are
        few, the ``simulated`` p-value is the one to go by. ``assumed`` says whether the model
        itself rests on the hypothesis.
    acceleration : DataFrame
        The ``value``, ``lower`` and ``upper`` of the life in use over that at each level.
    life : DataFrame
        The same of each quantity, and its one-sided ``lower_bound``; for a share failed or a
        hazard, its ``upper_bound``. With causes, it also has the life without each.
    exceeds, incidence : DataFrame
        The same of the chance that one group outlives another, and of each cause's cumulative
        incidence beside its ``nonparametric`` estimate.
    """

    fit: Fit | None
    level: float
    use: dict[str, str]
    levels: pd.DataFrame
    tests: pd.DataFrame
    acceleration: pd.DataFrame
    life: pd.DataFrame
    exceeds: pd.DataFrame
    incidence: pd.DataFrame

    def panels(self) -> list[Panel]:
        """Return the tables that have rows, each with its title and what it means."""
        percent = f"{100 * self.level:g}%"
        ends = f"By maximum likelihood, with {percent} intervals."
        meanings = " ".join(f"{name.capitalize()}: {_MEANINGS[name]}." for name in self.tests.index)
        removal = " Removing a cause is taken to leave the others as they are."
        every = [
            Panel("A fit at each level", "Each level's units alone.", self.levels),
            Panel(
                "Likelihood-ratio tests",
                f"A small p speaks against the hypothesis. {meanings}",
                self.tests.drop(columns="assumed"),
            ),
            Panel(
                "Acceleration factors",
                f"The median life at {spelt(self.use)} over that at each level. {ends}",
                self.acceleration.drop(columns="quantity", errors="ignore"),
            ),
            Panel(
                "Life",
                f"{ends} The last figure is a one-sided bound, also at {percent}."
                + removal * any("without=" in name for name in self.life.index),
                self.life,
            ),
            Panel(
                "Which group lasts longer",
                f"exceeds(A, B) is the chance that a unit of A outlives one of B. {ends}",
                self.exceeds,
            ),
            Panel(
                "Cumulative incidence",
                f"The share that fails from each cause by the last failure's time. {ends} The "
                "non-parametric estimate is Aalen and Johansen's.",
                self.incidence,
            ),
        ]
        return [
            panel._replace(table=panel.table.dropna(axis=1, how="all").rename(columns=_HEADINGS))
            for panel in every
            if len(panel.table)
        ]

    def panel_sections(self) -> list[Section]:
        """Return the tables for printing."""
        sections = []
        for title, text, table in self.panels():
            named = table.iloc[:, :-2].rename(columns={v: k for k, v in _HEADINGS.items()})
            footnotes, cells = Footnotes(), figures(named, rounded).rename(columns=_HEADINGS)
            if cells.columns.empty:
                cells["value"] = "-"
            last = map(str, cells.iloc[:, -1])
            cells[cells.columns[-1]] = [*map(footnotes.mark, last, table.status, table.note)]
            sections.append(Section(title, (text,), cells, footnotes.notes))
        return sections

    def sections(self) -> list[Section]:
        """Return what is shown when the result is printed."""
        return [*(self.fit.sections() if self.fit else []), *self.panel_sections()]


def has_parts(model: Model) -> bool:
    """Whether a model has covariates, groups, causes or steps, and so has a `Breakdown`."""
    # Only a Composite has several laws. Free steps rewrite one law, which is still a family.
    return isinstance(model, Composite) or has_free_steps(model)


def _tested(model: Model, sample: Sample, levels: Sequence[Level]) -> list[Conditions]:
    """Return the conditions of each level and step; for continuous covariates, a typical unit's."""
    settings = [level.conditions for level in levels] or [
        typical(model, sample) | dict(group.conditions) for group in groups_of(model, sample)
    ]
    first = {"step": "1"} if has_free_steps(model) else {}
    return [{**own, **step, **first} for own in settings for step in steps_of(model)]


def _mildest(fit: Fit, tested: Sequence[Conditions]) -> dict[str, str]:
    """Return the numeric covariates of the level at which units last longest."""
    early = [under(fit.family, "b0.1", own).log_value(fit._fits.z[0]) for own in tested]
    best = tested[int(np.argmax(np.nan_to_num(early, nan=-np.inf)))]
    return {name: best[name] for name in numeric_covariates(fit.family)}


def _lives(model: Model, settings: Sequence[Conditions]) -> list[Quantity]:
    """Return b10 and the median under each setting and, with causes, without each cause."""
    quantities, layout = [], risk_layout(model)
    for setting in settings[:_MOST_SETTINGS]:
        risks = layout.risks_of(setting.get(layout.structure.by, ""))
        removals = [f"(without={quoted(risk.cause)})" for risk in risks if len(risks) > 1]
        for ending in ["", *(removals if len(settings) == 1 or len(risks) == 2 else ())]:
            quantities += [under(model, name + ending, setting) for name in _LIVES]
    return quantities


def _unspaced(quantity: Quantity) -> str:
    return str(quantity).replace(" ", "")


def breakdown(
    sample: Sample,
    model: Model,
    fit: Fit | None,
    uses: Sequence[Conditions],
    asked: Mapping[str, Quantity],
    level: float,
    seed: Seed,
) -> Breakdown:
    """Fit each level, test the model, and tabulate what its fit implies under each of ``uses``."""
    levels = levels_of(model, sample)
    fits = [hypotheses.own_fit(each) for each in levels]
    tables = dict.fromkeys(["acceleration", "life", "exceeds", "incidence"], pd.DataFrame())
    tables["levels"] = hypotheses.level_table(levels, fits) if len(levels) > 1 else pd.DataFrame()
    tables["tests"] = hypotheses.tests(model, sample, levels, fits, simulation_generator(seed))
    use = dict(uses[0]) if uses else {}
    if fit is not None:
        tested, numeric = _tested(model, sample, levels), numeric_covariates(model)
        settings = distinct([{**each, **given} for given in uses or [{}] for each in tested])
        told = {_unspaced(own) for own in asked.values()}
        usual = {str(own): own for own in _lives(model, settings) if _unspaced(own) not in told}
        tables["life"] = lives.life_table(fit, {**asked, **usual}, level)
        if len(settings) > _MOST_SETTINGS:
            notes, cut = tables["life"].note, "predict gives the lives at the other levels"
            tables["life"].loc[notes.index[-1], "note"] = "; ".join(
                filter(None, [notes.iloc[-1], cut])
            )
        if numeric and levels:
            use = _mildest(fit, tested) | {name: use[name] for name in numeric if name in use}
            pairs = [({**each, **use}, each) for each in tested if {**each, **use} != each]
            tables["acceleration"] = lives.acceleration_table(fit, pairs[:MOST_LEVELS], level)
        tables["exceeds"] = lives.exceeds_table(fit, settings, level)
        tables["incidence"] = lives.incidence_table(fit, levels[:_MOST_SETTINGS], level)
    doubted = {name: doubted_table(table, sample.doubt) for name, table in tables.items()}
    return Breakdown(fit, level, use, **doubted)


def uses_in(model: Model, quantities: Sequence[Quantity]) -> list[Conditions]:
    """Return the different values that some quantities give to a model's numeric covariates."""
    given = [written_conditions(model, quantity) for quantity in quantities]
    numeric = numeric_covariates(model)
    found = [{name: own[name] for name in numeric if name in own} for own in given]
    return distinct([use for use in found if use])


def accelerated_test(
    sample: Sample,
    family: ModelLike,
    use: Mapping[str, Any] | None = None,
    quantities: Sequence[str] | str = (),
    level: float = 0.95,
    seed: Seed = None,
) -> Breakdown:
    """Fit each stress, test the common shape and the law, and give the life in use.

    Parameters
    ----------
    sample : Sample
    family : model or str
        A regression, such as ``weibull(scale ~ arrhenius(temp))``, or a model of groups, causes
        or steps.
    use : dict, optional
        The covariates in use, such as ``{"temp": 130}``. Without them the lives are those at the
        tested levels, and the acceleration factors refer to the mildest.
    quantities : list of str, optional
        What to estimate besides ``b10`` and the ``median``. ``use`` adds its conditions.
    level : float
        The level of the intervals, between 0 and 1.
    seed : int or Generator, optional
        For the tests that are simulated. By default they use the same random numbers each time.

    Returns
    -------
    Breakdown

    Examples
    --------
    >>> import censura as cs
    >>> data = {"time": [9, 14, 22, 2, 3, 5], "volts": [20, 20, 20, 30, 30, 30]}
    >>> found = cs.accelerated_test(data, "exponential(rate ~ log(volts))", seed=1)
    >>> found.acceleration.value.round(3).to_dict()
    {'volts=30': 4.5}
    """
    sample, model = model_of(sample, family)
    if not has_parts(model):
        raise InputError(
            f"{model.name} is one population; give it a life-stress law, as in "
            "weibull(scale ~ arrhenius(temp)), or groups, causes or steps"
        )
    level, rng = probability("level", level), simulation_generator(seed)
    given = checked_conditions(model, "use", use)
    if given and (missing := [name for name in numeric_covariates(model) if name not in given]):
        raise InputError(f"use must also give the value of {shown(missing[0])}")
    fitted = fit_model(sample, model)
    model, listed = fitted.family, [quantities] if isinstance(quantities, str) else quantities
    asked = model.quantities(
        [model.quantity_at(item, given) if isinstance(item, str) else item for item in listed]
    )
    uses = distinct([*filter(None, [given]), *uses_in(model, [*asked.values()])])
    return breakdown(sample, model, fitted, uses, asked, level, rng)
