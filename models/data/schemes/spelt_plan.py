"""What all plans but a bare scheme have in common."""


class SpeltPlan:
    """A plan whose ``str`` is its whole spelling, so that equal spellings are equal plans.

    Attributes
    ----------
    n : int
        The number of units put on test.
    """

    n: int

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SpeltPlan) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))

    def __repr__(self) -> str:
        return f"plan({str(self)!r})"
