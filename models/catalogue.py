"""Find the model that an object or a spelling stands for."""

from censura.models.data.sample import Sample, as_sample
from censura.models.families.builtin import family
from censura.models.likelihood.model import Model

type ModelLike = Model | str


def as_model(model: ModelLike) -> Model:
    """Return a model as it is, or look a spelling up."""
    return model if isinstance(model, Model) else family(model)


def model_of(data: object, model: ModelLike) -> tuple[Sample, Model]:
    """Check a user's data and model against each other, and return both ready for a method."""
    sample = as_sample(data)
    return sample, as_model(model).for_sample(sample)
