"""Which quick, exact method suits a model."""

from censura.models.space import Space

# A grid in four dimensions would need millions of nodes.
MOST_ON_A_GRID = 3


def reference_method(model: Space) -> str:
    """Name quadrature where it applies, and else importance sampling; for random effects, NUTS."""
    if any(parameter.role == "effect" for parameter in model.parameters[-1:]):
        return "nuts"
    return "quadrature" if len(model.names) <= MOST_ON_A_GRID else "importance"
