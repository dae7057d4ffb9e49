"""Simulate a setting's tests on the study engine, and count how often ``ok`` answers are wrong."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from scipy import stats

import censura as cs
from audit.settings import Setting, read_model
from censura.inference.bayes.reference_method import reference_method
from censura.inference.checks.goodness_of_fit import p_values
from censura.inference.classical.estimators.mle import maximum_likelihood
from censura.inference.classical.fits import Fits
from censura.inference.classical.intervals.default import default
from censura.inference.classical.intervals.few_failures import with_few_failures
from censura.inference.estimates import OK, UNDEFINED, Intervals, Statuses
from censura.inference.studies.running.chunks import Chunk, chunks, draw
from censura.inference.studies.running.posteriors import Posteriors
from censura.inference.studies.spec import Spec
from censura.inference.studies.tally import Row
from censura.inference.workload import repeated
from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.data.rows import stack

# With this many failures a parameter, most answers must be ok; and intervals are held more closely.
SOME_FAILURES, MANY_FAILURES = 10, 30
# The share of ok answers that may be wrong.
ALLOWED = {"interval": 0.10, "interval from many failures": 0.07, "test": 0.08}
# A test by simulation has the same size with few resamples as with many. With 19 it rejects only
# if none is as extreme as the sample, so most tests are settled by the first few.
_RESAMPLES = 4, 15
_AT_ONCE = 100  # posteriors
_LEVEL, _SIZE = 0.95, 0.05

# What was asked, its kind, and for each test whether the answer is ok and whether it is wrong.
type _Answers = Iterator[tuple[str, str, Array, Array]]


def as_study(setting: Setting, tests: int, seed: int) -> Spec:
    """Return the study that asks for the setting's quantities, with the default settings."""
    given = {"truth": setting.truth, "schemes": [setting.plan], "prior": None, "priors": None}
    given |= {"losses": "squared", "level": _LEVEL, "replications": tests, "seed": seed}
    read = partial(Spec.read, read_model(setting.model), **given)
    model = read(methods="mle", quantities=None, intervals=None).model
    quantities = setting.quantities
    return read(methods=reference_method(model), quantities=quantities, intervals="equal-tail")


def _interval_answers(spec: Spec, label: str, kind: str, found: Intervals) -> _Answers:
    truth = spec.true_values[next(iter(spec.truths)), label]
    missed = (truth < found.lower) | (truth > found.upper)
    yield f"the {kind} interval of {label}", "interval", found.statuses.code == OK, missed


def _ratio_tests(spec: Spec, setting: Setting, batch: Batch) -> _Answers:
    ok, rejected = np.zeros((2, len(batch)), dtype=bool)
    for i in np.flatnonzero(batch.m).tolist():
        sample, models = cs.Sample.from_batch(batch, i), [spec.family, read_model(setting.larger)]
        test = cs.likelihood_ratio(sample, models, seed=i)
        ok[i], rejected[i] = test.status == "ok", test.p_value <= _SIZE
    yield f"the test against {setting.larger}", "test", ok, rejected


def _only_ok(fits: Fits, statuses: Statuses) -> Fits:
    """Spare the slow work on the fits from which no answer can be ok."""
    return replace(fits, statuses=statuses.flag(statuses.code != OK, UNDEFINED, "not ok"))


def _test_of_fit(fits: Fits, seed: int) -> tuple[Array, Array]:
    """Mark the tests that are ok, and those that reject."""
    first, rest = _RESAMPLES
    _, p_value, statuses = p_values(fits, first, seed)
    extreme = p_value[:, -1] <= 1 / (1 + first)
    settled = (statuses.code == OK) & ~extreme
    others = replace(fits, statuses=fits.statuses.flag(settled, UNDEFINED, "settled"))
    _, p_value, statuses = p_values(others, rest, np.random.SeedSequence([seed, rest]))
    return settled | (statuses.code == OK), extreme & (p_value[:, -1] <= 1 / (1 + rest))


def _classical(spec: Spec, setting: Setting, batch: Batch) -> _Answers:
    fits = maximum_likelihood(spec.model, batch)
    fits = _only_ok(fits, fits.statuses)
    for label, quantity in spec.quantities.items():
        anything = Intervals(*np.zeros((2, len(batch))), fits.statuses)
        sound = _only_ok(fits, with_few_failures(anything, fits, quantity).statuses)
        yield from _interval_answers(spec, label, "default", default(sound, quantity, _LEVEL))
    yield "the Anderson-Darling test", "test", *_test_of_fit(fits, spec.seed)
    if setting.larger:
        yield from _ratio_tests(spec, setting, batch)


class _CredibleIntervals(Posteriors):
    """A study's posteriors, without their estimates."""

    def _ask(self, method: str) -> Iterator[tuple[Row, Any]]:
        return ((row, ask) for row, ask in super()._ask(method) if row.table == "intervals")


def _credible(spec: Spec, chunk: Chunk, batch: Batch) -> _Answers:
    posteriors = _CredibleIntervals(spec, chunk, next(iter(spec.priors)))
    for row, found in posteriors.answers(batch, None).items():
        yield from _interval_answers(spec, row.quantity, "credible", found)


def count_answers(setting: Setting, spec: Spec, only: str = "") -> dict[str, Counter]:
    """Count for each question the answers that are ok and wrong, and those from enough failures.

    ``only`` leaves out the methods that this question does not need.
    """
    counts: dict[str, Counter] = {}

    def add(answers: _Answers, batch: Batch) -> None:
        each = batch.m / len(spec.model.names)
        for question, kind, ok, wrong in answers:
            many = (each >= MANY_FAILURES) & (kind == "interval")
            allowed = np.where(many, ALLOWED["interval from many failures"], ALLOWED[kind])
            enough = each >= SOME_FAILURES
            sums = {
                "asked": np.ones_like(ok),
                "ok": ok,
                "wrong": ok & wrong,
                "allowed": ok * allowed,
            }
            sums |= {"enough": enough, "ok of enough": ok & enough}
            counts.setdefault(question, Counter()).update(
                {k: v.sum().item() for k, v in sums.items()}
            )

    parts = [(chunk, draw(spec, chunk)) for chunk in chunks(spec)]
    whole = replace(stack([batch for _, batch in parts]), plan=parts[0][1].plan)
    # The tests of fit need the machine code, so the other fits may as well have it.
    with repeated(max(spec.replications, 400)):
        if "credible" not in only:
            add(_classical(spec, setting, whole), whole)
        for first in range(0, len(whole), _AT_ONCE) if not only or "credible" in only else ():
            batch = whole.take(slice(first, first + _AT_ONCE))
            add(_credible(spec, parts[0][0]._replace(start=first), batch), batch)
    return counts


def first_sample(spec: Spec) -> cs.Sample | None:
    """Return the first simulated test that has a failure."""
    for batch in (draw(spec, chunk) for chunk in islice(chunks(spec), 5)):
        for index in np.flatnonzero(batch.m).tolist():
            return cs.Sample.from_batch(batch, index)
    return None


def chance(count: Counter) -> float:
    """Return the chance of so many wrong answers, if the promise were only just kept."""
    if not count["ok"]:
        return 1.0
    return float(stats.binom.sf(count["wrong"] - 1, count["ok"], count["allowed"] / count["ok"]))
