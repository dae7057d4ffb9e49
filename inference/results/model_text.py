"""The lines that tell the reader of a result what a composed model's parameters mean."""

import numpy as np

from censura.models.composed.as_released import earlier_meaning
from censura.models.composed.composite import Composite
from censura.models.composed.design import Design
from censura.models.composed.structure import Linear
from censura.models.data.checks import labels
from censura.models.data.sample import Sample
from censura.models.likelihood.model import Model
from censura.models.parameter import POSITIVE, REAL, Domain

_LINKS = {POSITIVE: "log({})", REAL: "{}", Domain(0.0, 1.0): "logit({})"}
_TERMS_SHOWN, _COUNTS_SHOWN = 4, 12


def _equation(argument: Linear, domain: Domain) -> str:
    name = argument.names[0].removesuffix(f"[{argument.design.columns[0]}]")
    left = _LINKS.get(domain, "the working coordinate of {}").format(name)
    terms = [
        own if column == "Intercept" else f"{own} × {column}"
        for own, column in zip(argument.names, argument.design.columns, strict=True)
    ]
    terms[_TERMS_SHOWN:] = ["…"] * (len(terms) > _TERMS_SHOWN)
    terms += [own.name for own in argument.groupings]
    laws = "".join(
        f" {own.name} ~ normal(0, {own.spread}), for each of {len(own.levels):,} levels."
        for own in argument.groupings
    )
    return f"{left} = {' + '.join(terms)}.{laws}"


def _covariates(designs: list[Design]) -> list[str]:
    spans = {
        name: f"{name} from {low:g} to {high:g}"
        for design in designs
        for name, (low, high) in design.ranges.items()
    }
    spans |= {
        name: f"{len(levels)} levels of {name} (the first is {levels[0]})"
        for design in designs
        for name, levels in design.levels.items()
    }
    lines = [f"The data have {', '.join(spans.values())}."] * bool(spans)
    if any("arrhenius(" in column for design in designs for column in design.columns):
        units = {name: unit.name for d in designs for name, unit in d.temperatures.items()}
        taken = " and ".join(f"{name} in {unit}" for name, unit in units.items())
        taken = "a temperature in °C" if set(units.values()) <= {"°C"} else taken
        lines.append(f"arrhenius is 1/kT for {taken}, so its coefficient is in eV.")
    return lines


def _counted(kind: str, parts: list[str]) -> str:
    parts[_COUNTS_SHOWN:] = ["…"] * (len(parts) > _COUNTS_SHOWN)
    return f"Failures by {kind}: {', '.join(parts)}."


def _failures(model: Composite, sample: Sample) -> list[str]:
    lines, units = [], sample.failed + sample.removed
    if model.structure.by:
        groups = model.members(sample.rows).items()
        parts = [f"{g} {sample.failed[own].sum()} of {units[own].sum()}" for g, (own,) in groups]
        lines.append(_counted(model.structure.by, parts))
    if model.causes and sample.cause is not None:
        codes, names = labels(sample.cause[sample.failed])
        counts = np.bincount(codes + 1, minlength=len(names) + 1)
        parts = [f"{name} {count}" for name, count in zip(names, counts[1:], strict=True)]
        lines.append(_counted("cause", parts + [f"{counts[0]} unknown"] * bool(counts[0])))
    return lines


def model_lines(model: Model, sample: Sample) -> tuple[str, ...]:
    """Give a composed model's counts of failures, its equations and its covariates' ranges."""
    if not isinstance(model, Composite):  # no other model has groups, causes or formulas
        return ()
    equations: dict[tuple[str, ...], str] = {}
    for risk in model.structure.risks:
        for argument, domain in zip(risk.arguments, risk.law.domains, strict=True):
            if isinstance(argument, Linear):
                equations.setdefault(argument.names, _equation(argument, domain))
    designs = list(model.designs.values())
    kept = [f"Note: {meaning}."] if (meaning := earlier_meaning(model)) else []
    return (*_failures(model, sample), *equations.values(), *_covariates(designs), *kept)


def pooling_line(model: Model, sample: Sample) -> tuple[str, ...]:
    """Name what tells the sample's units apart, and the model leaves out."""
    table = {} if sample.covariates is None else sample.covariates
    unused = [str(n) for n in table if n not in model.covariates and table[n].nunique() > 1]
    if sample.cause is not None and len(sample.batch.causes) > 1 and not model.reads_causes:
        unused.append("the causes of failure")
    return (f"The model pools the units over {', '.join(unused)}.",) if unused else ()
