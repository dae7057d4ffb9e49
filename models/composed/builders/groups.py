"""Groups of units, each with its own law."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from censura.models.composed.blueprint import Blueprint, Part, arranged
from censura.models.composed.design import MAX_LEVELS, covariate
from censura.models.composed.structure import Layout, Structure, side_by_side
from censura.models.data.checks import labels
from censura.models.errors import InputError, shown
from censura.models.spelling import quoted, spell


class Labelled(Blueprint):
    """One model for every label in the data, or a model for each label by name."""

    def __init__(
        self, word: str, models: Part | Mapping[str, Part], shared: Sequence[str], *options: str
    ) -> None:
        self.models, self.shared = models, tuple(shared)
        if isinstance(models, Mapping):
            parts = list(models.values())
            words = [f"{quoted(label)}={model.name}" for label, model in models.items()]
        else:
            parts, words = [models], [models.name]
        if shared:
            listed = shared[0] if len(shared) == 1 else f"({', '.join(shared)})"
            words.append(f"shared={listed}")
        self._describe(spell(word, *words, *options), [*parts])

    def _joined(self, layout: Layout, found: Sequence[str], kind: str, limit: int) -> Structure:
        """Set the models of the labels ``found`` side by side; ``kind`` is group or cause."""
        models = (
            self.models if isinstance(self.models, Mapping) else dict.fromkeys(found, self.models)
        )
        if len(models) > limit:
            raise InputError(f"there are {len(models)} {kind}s; the limit is {limit}")
        if other := [label for label in found if label not in models]:
            raise InputError(
                f"the data have the {kind} {shown(other[0])}, which {self.name} does not name"
            )
        parts = {label: arranged(model, layout) for label, model in models.items()}
        return side_by_side(parts, self.shared, kind)


class Groups(Labelled):
    """A law for each value of the covariate ``by``."""

    def __init__(self, models: Part | Mapping[str, Part], shared: Sequence[str], by: str) -> None:
        super().__init__("groups", models, shared, *[f"by={quoted(by)}"] * (by != "group"))
        self.by = self.grouped_by = by
        self.covariates = tuple(dict.fromkeys([*self.covariates, by]))
        if by in self.groupings:
            raise InputError(
                f"each group of {shown(by)} has its own law, so (1 | {by}) would have one level in "
                "each; keep either the groups or the random effect"
            )

    def arrange(self, layout: Layout) -> Structure:
        found = labels(covariate(layout.table, self.by, self.name))[1]
        return replace(self._joined(layout, found, "group", MAX_LEVELS), by=self.by)
