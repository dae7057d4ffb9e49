"""Put a study's questions to the posteriors of one chunk."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from operator import methodcaller
from typing import Any

import numpy as np

from censura.inference.bayes import registry as bayes
from censura.inference.bayes.mcmc.metropolis import NoStartError
from censura.inference.bayes.method import Method
from censura.inference.bayes.problem import Problem
from censura.inference.classical.fits import Fits
from censura.inference.classical.intervals.registry import INTERVALS
from censura.inference.estimates import UNDEFINED, Estimates, Intervals, Statuses
from censura.inference.studies.running.chunks import Chunk, stream
from censura.inference.studies.spec import Spec
from censura.inference.studies.tally import Row
from censura.inference.targets.lifetimes import LifetimeTarget
from censura.models.data.batch import Batch
from censura.models.errors import InputError
from censura.models.priors.joint import check_defaults

type Answers = dict[Row, Estimates | Intervals]


def _joined(parts: list[Any]) -> Estimates | Intervals:
    """Join the estimates, or the intervals, of several batches."""
    *numbers, statuses = zip(*(vars(part).values() for part in parts), strict=True)
    codes, notes = zip(*((s.code, s.note) for s in statuses), strict=True)
    joined = Statuses(np.concatenate(codes), np.concatenate(notes))
    return type(parts[0])(*map(np.concatenate, numbers), joined)


def _unanswered(rows: Iterable[Row], count: int, error: InputError) -> Answers:
    kinds: Mapping[str, Any] = {"estimates": Estimates, "intervals": Intervals}
    return {row: kinds[row.table].undefined(count, str(error)) for row in rows}


class Posteriors:
    """One chunk's posteriors under one of the study's priors."""

    def __init__(self, spec: Spec, chunk: Chunk, prior: str) -> None:
        self._spec, self._chunk, self._label = spec, chunk, prior
        self._model = spec.models[chunk.scheme]
        self._prior = spec.prior(prior, chunk.truth, chunk.scheme)
        self._questions = {label: dict(self._ask(label)) for label in spec.bayes_methods}

    def _ask(self, method: str) -> Iterator[tuple[Row, Callable[[Method], Any]]]:
        spec, prior = self._spec, self._label
        quantities = spec.quantities_under[self._chunk.scheme]
        for label, quantity in quantities.items():
            for spelling, loss in spec.losses.items():
                row = Row("estimates", label, prior, method, spelling)
                yield row, methodcaller("estimates", quantity, loss)
        if not bayes.METHODS[spec.methods[method].name].has_quantiles:
            return
        for kind, interval in spec.intervals.items():
            for label, quantity in quantities.items() if interval.name not in INTERVALS else ():
                row = Row("intervals", label, prior, method, kind)
                yield row, methodcaller("intervals", quantity, interval.name, spec.level)

    def _answer(self, problem: Problem, part: str = "") -> Answers:
        answers: Answers = {}
        for label, questions in self._questions.items():
            method = self._spec.methods[label]
            seed = stream(self._spec, self._chunk, f"{method}{part}")
            try:
                solved = bayes.solve(method.name, problem, seed, **method.options)
            except NoStartError as error:
                answers |= _unanswered(questions, len(problem), error)
            else:
                answers |= {row: question(solved) for row, question in questions.items()}
        return answers

    def _target(self, batch: Batch) -> LifetimeTarget:
        check = self._spec.check_default
        return LifetimeTarget(self._model, batch, self._prior, check_default=check)

    def _alone(self, batch: Batch, sample: int) -> Answers:
        one = slice(sample, sample + 1)
        try:
            problem = Problem(self._target(batch.take(one)))
        except InputError as error:  # the prior rules this sample's thresholds out
            rows = (row for questions in self._questions.values() for row in questions)
            return _unanswered(rows, 1, error)
        return self._answer(problem, f"|{sample}")

    def _refusals(self, batch: Batch) -> Statuses:
        """Give no answer where a single posterior would be refused for want of a failure."""
        statuses = Statuses.of(len(batch))
        try:
            check_defaults(self._model, self._prior, batch)
        except InputError as error:
            return statuses.flag(batch.m == 0, UNDEFINED, str(error))
        return statuses

    def answers(self, batch: Batch, fits: Fits | None) -> Answers:
        """Return every Bayes method's estimates and intervals, in the order of the tables."""
        if self._spec.has_threshold:
            # A threshold ends at its sample's first failure, so no two samples share a space.
            parts = [self._alone(batch, sample) for sample in range(len(batch))]
            found = {row: _joined([part[row] for part in parts]) for row in parts[0]}
        else:
            found = self._answer(
                Problem(self._target(batch), None if fits is None else fits.optimum)
            )
        refusals = self._refusals(batch)
        return {row: answer.under(refusals) for row, answer in found.items()}
