"""What a study's tables say in words: their subject, the priors, the counts and the schemes."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import pandas as pd

from censura.inference.studies.spec import Spec, describe_prior
from censura.inference.studies.truth_priors import TruthPrior
from censura.models.data.batch import Plan
from censura.models.errors import InputError
from censura.models.plans.spelling import as_plan

# How a parameter's name is written.
type Naming = Callable[[str], str]

_SHORT_LABEL = 12


def subject(spec: Spec, truth: str, quantity: str, named: Naming) -> str:
    """Name a quantity with its true value, and then the other parameters with theirs."""
    values = spec.true_parameters(truth)
    is_parameter = quantity in values and str(spec.quantities[quantity]) == quantity
    value = values.pop(quantity) if is_parameter else f"{spec.true_values[truth, quantity]:.6g}"
    others = ", ".join(f"{named(name)} = {text}" for name, text in values.items())
    return f"{named(quantity)} = {value}" + f" {'with' if is_parameter else 'at'} {others}" * bool(
        others
    )


def methods(spec: Spec, rows: pd.DataFrame, named: Naming) -> Iterator[str]:
    """State the priors behind some rows, and their loss if the study has only one."""
    for label in filter(None, rows["prior"].unique()):
        prior = describe_prior(spec.priors[label], spec.model, named)
        unnamed = label == describe_prior(spec.priors[label], spec.model)
        if any(isinstance(own, TruthPrior) for own in spec.priors[label].values()):
            prior += "; this prior uses the truth"
        yield f"Prior: {prior}." if unnamed else f"Prior {label}: {prior}."
    if len(spec.losses) == 1 and "loss" in rows and rows["loss"].fillna("").any():
        yield f"Loss: {next(iter(spec.losses))}."


def derived_priors(spec: Spec, truth: str, keys: dict[str, str], named: Naming) -> Iterator[str]:
    """List the gamma laws that the rules gave at a truth, by scheme where they differ."""
    for label in spec.priors:
        schemes: dict[str, list[str]] = {}
        for scheme, key in keys.items():
            found = spec.derived_priors.get((label, truth, scheme), {})
            laws = [
                f"{named(n)} ~ gamma({p.shape:.6g}, {p.rate:.6g})" for n, (p, _) in found.items()
            ]
            if failed := max((own.failed for own in found.values()), default=0):
                laws.append(f"leaving out {failed} simulated tests with no MLE")
            schemes.setdefault(", ".join(laws), []).append(key)
        for text, own in schemes.items() if "" not in schemes else ():
            under = f" under {', '.join(own)}" * (len(schemes) > 1)
            at = f" at {truth}" * (len(spec.truths) > 1)
            yield f"The prior{f' {label}' * (len(spec.priors) > 1)}{at}{under} is {text}."


def replications(spec: Spec, rows: pd.DataFrame) -> str:
    """State the replications and the seed, and how many in a cell failed or are in doubt."""
    failed, unreliable = rows["failed"].max(), rows["unreliable"].max()
    text = f"up to {failed:,} in a cell" if failed else "none"
    doubts = f", and up to {unreliable:,} in a cell were unreliable" * bool(unreliable)
    run = f"Of {spec.replications:,} replications a scheme, with seed {spec.seed}"
    return f"{run}, {text} failed{doubts}."


def legend(spec: Spec, rows: pd.DataFrame, keys: dict[str, str]) -> Iterator[str]:
    """Explain the marks in a table's cells, and count the tests in which no unit failed."""
    if rows["failed"].any():
        yield "[!k] k replications have no value and are left out."
    if rows["unreliable"].any():
        yield "[?k] k replications have an unreliable value and are included."
    for row in rows[rows["no_failure"] > 0].drop_duplicates("scheme").to_dict("records"):
        under = keys[row["scheme"]] + f" at {row['truth']}" * (len(spec.truths) > 1)
        yield f"No unit failed in {row['no_failure']} of the tests under {under}."


def reasons(rows: pd.DataFrame) -> Iterator[str]:
    """Give one reason for the missing values, and one for the unreliable ones."""
    if rows["failed"].any():
        yield f"One reason for no value: {rows['note'].iloc[rows['failed'].argmax()]}."
    if len(doubts := rows["note"][(rows["failed"] == 0) & (rows["unreliable"] > 0)]):
        yield f"One reason for an unreliable value: {doubts.iloc[0]}."


def planned_failures(plan: Plan) -> int | None:
    """Return the m of the scheme inside a plan, or None if it fixes no number of failures."""
    if hasattr(plan, "plans"):
        parts = list(map(planned_failures, plan.plans.values()))
        return None if None in parts else sum(filter(None, parts))
    inner = getattr(plan, "scheme", None) or getattr(plan, "plan", None)
    return getattr(plan, "m", None) or (inner and planned_failures(inner))


def _is_spelling(label: str, plan: Plan) -> bool:
    with suppress(InputError):
        return label == str(plan) or str(as_plan(label)) == str(plan)
    return False


def scheme_key(spec: Spec) -> tuple[dict[str, str], str]:
    """Return a short label for each scheme, and their key. A user's are kept if all are short."""
    own = [label for label, plan in spec.plans.items() if not _is_spelling(label, plan)]
    kept = len(own) == len(spec.plans) and max(map(len, own)) <= _SHORT_LABEL
    keys = {label: label if kept else f"S{i}" for i, label in enumerate(spec.plans, 1)}
    entries = (
        f"{keys[label]} = {f'{label}, ' * (label in own and not kept)}{plan}"
        for label, plan in spec.plans.items()
    )
    repeats = any("*" in str(plan) for plan in spec.plans.values())
    return keys, f"Schemes: {'; '.join(entries)}." + " r*k is r, repeated k times." * repeats
