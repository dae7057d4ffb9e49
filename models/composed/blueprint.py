"""A composed model before it has seen data, which fix its levels and so its parameters."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from censura.models.arrays import Tensor
from censura.models.composed.composite import Composite, layout_of
from censura.models.composed.multilevel import Multilevel
from censura.models.composed.structure import Layout, Structure
from censura.models.data.batch import Batch
from censura.models.data.sample import Sample, any_sample
from censura.models.errors import InputError, unknown
from censura.models.families.family import Family
from censura.models.likelihood.model import Model
from censura.models.likelihood.term import Term
from censura.models.wrappers.fixed import fixed_family, with_values
from censura.models.wrappers.wrapper import Wrapper


class Blueprint(Model):
    """A model whose parameters get their names from a sample, or from a plan."""

    parameters = ()
    # The covariate that holds each unit's group, if there are groups.
    grouped_by = ""

    def _describe(
        self, name: str, parts: list[Model], *covariates: str, groupings: Sequence[str] = ()
    ) -> None:
        """Set the name, and gather what the parts read of the data."""
        self.name = name
        inner = (covariate for part in parts for covariate in part.covariates)
        self.covariates = tuple(dict.fromkeys([*inner, *covariates, *groupings]))
        fixed = {*covariates, *(name for part in parts for name in part.fixed_covariates)}
        self.groupings = tuple(name for name in self.covariates if name not in fixed)
        self.reads_causes = any(part.reads_causes for part in parts)
        self.grouped_by = max(p.grouped_by if isinstance(p, Blueprint) else "" for p in parts)

    @abstractmethod
    def arrange(self, layout: Layout) -> Structure:
        """Name the parameters, and say which laws they enter."""

    def for_layout(self, layout: Layout) -> Composite:
        """Return the model of data that have these covariates and causes."""
        structure = self.arrange(layout)
        return (Multilevel if structure.groupings else Composite)(self, structure)

    def for_sample(self, sample: Sample) -> Composite:
        model = self.for_layout(layout_of(sample))
        model.check(sample)
        return model

    def __call__(self, name: str, /, *, observed: Sample, **arguments: Any) -> Tensor:
        """Add the model of a sample to the current PyMC model, as one observed variable.

        Parameters
        ----------
        name : str
        observed : Sample
        **arguments
            The parameters by name, as in ``**{"A.scale": a}``, each a scalar or a vector with one
            entry for each row of the sample; and ``dims``.

        Returns
        -------
        TensorVariable
            An entry for each row, whose log density is that row's whole log-likelihood.
        """
        from censura.models.backends.pymc_variable import add_rows

        sample = any_sample(observed)
        if isinstance(model := self.for_sample(sample), Multilevel):
            raise InputError(
                f"{self.name} has random effects, which censura.build_model writes for PyMC. In a "
                "model of your own, leave them out and give the intercept an entry for each row"
            )
        return add_rows(model, name, sample, arguments)

    def terms(self, batch: Batch) -> list[Term]:
        raise InputError(f"{self.name} has no terms until for_sample has given it its data")

    def __repr__(self) -> str:
        return f"<Model {self.name}>"


# What a composed model can be built on.
type Part = Family | Blueprint


def as_part(model: Model) -> Part:
    """Refuse a model that cannot be built on."""
    found = model.blueprint if isinstance(model, Composite) else model
    if not isinstance(found, Family | Blueprint):
        raise InputError(f"{model.name} is not built from families, so it cannot be composed")
    return found


def arranged(model: Part, layout: Layout) -> Structure:
    """Return the structure of a family or of a composed model."""
    return Structure.of(model) if isinstance(model, Family) else model.arrange(layout)


class WithWrapper(Blueprint):
    """A composed model in which every law is wrapped alike, and shares the new parameters."""

    def __init__(self, inner: Blueprint, wrapper: Wrapper) -> None:
        self._inner, self._wrapper = inner, wrapper
        self._describe(wrapper.spelling(inner.name), [inner])
        # Only for a change of time is the first of the wrapped lives the wrapped first life.
        if wrapper.acts_on != "time" and inner.reads_causes:
            raise InputError(
                f"{wrapper.name} cannot take competing causes; apply it to a cause's own law, "
                f"as in competing(a={wrapper.spelling('weibull')}, b=weibull)"
            )

    def arrange(self, layout: Layout) -> Structure:
        return self._inner.arrange(layout).wrapped(self._wrapper)


class WithValues(Blueprint):
    """A composed model with some of its parameters known."""

    def __init__(self, inner: Blueprint, values: Mapping[str, float]) -> None:
        self._inner, self._values = inner, dict(values)
        self._describe(with_values(f"fixed({inner.name})", values), [inner])

    def arrange(self, layout: Layout) -> Structure:
        structure, values, risks = self._inner.arrange(layout), self._values, []
        for name in values:
            if name not in structure.parameters:
                raise unknown(f"{self._inner.name} parameter", name, structure.parameters)
            if (role := structure.parameters[name].role) in ("coefficient", "spread", "effect"):
                raise InputError(f"{name} is a {role}, which cannot be fixed; give it a prior")
        for risk in structure.risks:
            pairs = list(zip(risk.law.names, risk.arguments, strict=True))
            known = {own: values[a] for own, a in pairs if isinstance(a, str) and a in values}
            arguments = tuple(argument for own, argument in pairs if own not in known)
            risks.append(risk._replace(law=fixed_family(risk.law, known), arguments=arguments))
        free = {name: p for name, p in structure.parameters.items() if name not in values}
        return replace(structure, parameters=free, risks=tuple(risks))
