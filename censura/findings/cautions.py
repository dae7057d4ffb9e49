"""The warnings that bear on the leading answers. Those on other values stand under their tables."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from censura.findings.answers import MEDIAN, Answer, answer
from censura.findings.checks import remembered
from censura.findings.leading import method_name, sample_of
from censura.findings.phrases import Remark, amount, listed, sentence
from censura.findings.questions import is_life
from censura.inference.bayes.problem import Problem
from censura.inference.bayes.registry import solve
from censura.inference.notes import Note
from censura.inference.results.fit import Fit
from censura.inference.results.new_data import extrapolation_of
from censura.inference.results.posterior import Posterior
from censura.inference.targets.lifetimes import LifetimeTarget
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.priors.joint import check_defaults

_FEW_FAILURES = 10
# A prior has moved an answer if it shifts it by this share of its interval, which at 95% is half a
# standard deviation; or if it leaves the interval no more than this share of its width.
_SHIFTED, _NARROWED = 1 / 8, 2 / 3


def reason(note: str) -> str:
    """Give a note as a sentence, less the doubt about the reading that every result carries."""
    own = Note.of(note).changed(doubt="")
    return own and f"The reason: {sentence(own)}"


def of_reading(sample: Sample | None) -> Iterator[Remark]:
    """Pass on a doubt about how the data were read."""
    if sample is not None and sample.doubt:
        lead = "The data may have been misread, so every result is unreliable."
        yield Remark(lead, f"The reason: {sentence(sample.doubt)}")


def of_method(source: Fit | Posterior) -> Iterator[Remark]:
    """Say what is in doubt about the method that gives the answers, as a whole."""
    # A sound fit's note only describes it, where a posterior's says what the prior decides.
    if (why := reason(source.note)) and not (isinstance(source, Fit) and source.status == "ok"):
        leads = {"unreliable": "Results by {} are unreliable.", "ok": "Results by {} need care."}
        lead = leads.get(source.status, "There is no estimate by {}.")
        yield Remark(lead.format(method_name(source.method)), why)
    elif not isinstance(source, Fit) and source.sample is not None and source.sample.m:
        if source.family.groupings:  # that there is no MLE says nothing of these data
            return
        mle = source._method.problem.mle.of_data(source.family, source.sample.batch)
        if (found := mle.statuses.at(0))[0] == "undefined":
            why = reason(Note.of(found[1]).changed(remedies=()))
            yield Remark("The data alone give no estimate, so these rest on the prior too.", why)


def of_values(found: list[Answer], source: Fit | Posterior | None) -> Iterator[Remark]:
    """Give each reason for doubting an estimate or an interval once."""
    groups: dict[tuple[str, str], list[str]] = {}
    for own in found:
        for result, name in zip(own.results, ("", "the interval of "), strict=False):
            why = reason(result.note)
            told = ("", source and reason(source.note), name and reason(own.estimate.note))
            if result.status != "ok" and why not in told:
                groups.setdefault((result.status, why), []).append(name + own.question.phrase)
    for (status, why), names in groups.items():
        yield Remark(f"{status.capitalize()}: {listed(names)}.", why)
    if outside := [own.question.phrase for own in found if not own.inside]:
        yield Remark(f"The loss moves {listed(outside)} out of the interval.")


def of_reach(found: list[Answer], source: Fit | Posterior, unit: str) -> Iterator[Remark]:
    """Name the answers that lie beyond the conditions, or the times, of the data."""
    model, sample = source.family, sample_of(source)
    reasons = [extrapolation_of(model, own.quantity) for own in found]
    if beyond := [own.question.phrase for own, why in zip(found, reasons, strict=True) if why]:
        outside = next(filter(None, reasons)).partition(", so this")[0]
        detail = f"{sentence(outside)} The intervals hold only if the formula still does there."
        yield Remark(f"Extrapolated: {listed(beyond)}.", detail)
    last = np.inf if sample is None or not sample.m else float(sample.time.max())
    late = [own for own in found if is_life(own.quantity) and last < own.estimate.value]
    if names := [own.question.phrase for own in late if own.question.phrase not in beyond]:
        detail = (
            f"No unit was seen past {amount(last, unit)}, so later times rest on the model alone."
        )
        yield Remark(f"Beyond the data: {listed(names)}.", detail)


def of_size(sample: Sample | None, source: Fit | Posterior | None) -> Iterator[Remark]:
    """Warn where there are few failures, or none."""
    if sample is None or sample.m >= _FEW_FAILURES:
        return
    if sample.m:
        lead = (
            f"There are only {sample.m} failures." if sample.m > 1 else "There is only 1 failure."
        )
        yield Remark(lead, "So few cannot show whether the family is the right one.")
    else:
        prior = " How long units last beyond it comes from the prior." * (source is not None)
        detail = f"The test can rule out short lives, but cannot check the family.{prior}"
        yield Remark("There is no failure.", detail)


def has_stated_prior(source: Posterior) -> bool:
    """Whether any part of a posterior's prior is the user's own."""
    return source.sample is None or not set(source.family.population.names) <= set(
        source._target.prior.defaults
    )


@remembered
def _under_default_prior(source: Posterior) -> Posterior | None:
    with suppress(InputError):  # there may be no default, or no exact method for it
        check_defaults(source.family, None, source.sample.batch)
        problem = Problem(LifetimeTarget(source.family, source.sample, None))
        return Posterior(source.sample, solve(problem.reference_method, problem, seed=0))
    return None


@np.errstate(all="ignore")  # an end at 0 or infinity gives no verdict
def _change(stated: Answer, weak: Answer) -> str:
    """Say what a prior does to an answer. A positive quantity is compared on the log scale."""
    assert stated.interval is not None
    assert weak.interval is not None
    positive, name = stated.quantity.domain.low >= 0, stated.question.phrase
    points = np.array([[own.estimate.value, *own.interval[:2]] for own in (stated, weak)])  # type: ignore[index]
    value, lower, upper = (np.log(points) if positive else points).T
    shift, width = value[0] - value[1], upper - lower
    if abs(shift) > _SHIFTED * width.min():
        size = f" by {abs(np.expm1(shift)):.0%}" if positive else ""
        return f"{'raises' if shift > 0 else 'lowers'} {name}{size}"
    return f"narrows the interval of {name}" if width[0] < _NARROWED * width[1] else ""


def of_prior(found: list[Answer], source: Fit | Posterior) -> Iterator[Remark]:
    """Say how a stated prior moves the answers from what the weak default would give."""
    if isinstance(source, Fit) or source.sample is None or not has_stated_prior(source):
        return
    if not source._method.has_quantiles or (weak := _under_default_prior(source)) is None:
        return
    hyperparameters = source._method.problem.hyperparameters  # the default prior has none
    found = [own for own in found if str(own.quantity) not in hyperparameters]
    pairs = ([answer(p, own.question, MEDIAN, 0.95, "") for p in (source, weak)] for own in found)
    if changes := [change for pair in pairs if (change := _change(*pair))]:
        detail = f"Against the weak default prior, it {listed(changes)}."
        advice = "Check that it says what you know."
        yield Remark("The stated prior moves the answers.", f"{detail} {advice}")
