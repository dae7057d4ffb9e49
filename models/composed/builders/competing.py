"""Independent causes of failure, of which only the first is seen.

`wrappers.series` has the law of the first failure. The data cannot test the independence: Tsiatis
(1975), A nonidentifiability aspect of the problem of competing risks, Proceedings of the National
Academy of Sciences 72, 20-22.
"""

from collections.abc import Mapping, Sequence

from censura.models.composed.blueprint import Part
from censura.models.composed.builders.groups import Labelled
from censura.models.composed.structure import Layout, Structure
from censura.models.errors import InputError

MAX_CAUSES = 10


class Competing(Labelled):
    """A latent life for each cause: S = Π S_c."""

    def __init__(self, models: Part | Mapping[str, Part], shared: Sequence[str]) -> None:
        super().__init__("competing", models, shared)
        self.reads_causes = True

    def arrange(self, layout: Layout) -> Structure:
        named = len(self.models) if isinstance(self.models, Mapping) else 0
        if not layout.causes and (not named or (named > 1 and layout.causes is None)):
            raise InputError(
                f"{self.name} needs the causes of the failures, and the data have none; "
                "give the sample cause=, or the file a column named cause"
            )
        structure = self._joined(layout, layout.causes or (), "cause", MAX_CAUSES)
        if structure.by:
            raise InputError("a cause cannot have groups; write groups(competing(...)) instead")
        return structure
