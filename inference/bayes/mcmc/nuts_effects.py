"""Run nutpie on a posterior that has random effects.

The other parameters are whitened as in `nuts_nutpie`, and the effects are then standardised given
them, as in `effect_coordinates`.
"""

import math
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numba
import numpy as np

from censura.inference.bayes.effects import Approximation
from censura.inference.bayes.mcmc import nuts_nutpie
from censura.inference.bayes.mcmc.nuts_nutpie import NOT_FINITE
from censura.models.arrays import Array
from censura.models.backends import effect_coordinates
from censura.models.backends.machine_code import compile_source
from censura.models.backends.numba_density import native_density
from censura.models.backends.sampling_form import Form, Numbers


def _standardised(
    density: Any,
    to_effects: Any,
    pull_back: Any,
    size: int,
    standard: Any,
    gradient: Any,
    result: Any,
    packed: Any,
) -> int:
    """Fill in the log density of ``standard`` and its gradient; return nutpie's error code."""
    first_factor, first_end = 2 + size, 2 + size + size * size
    first_datum = first_end + 2 * size
    first_effect = first_datum + int(packed[0])
    numbers = numba.carray(packed, first_effect + int(packed[1]))
    effects, work = numbers[first_effect:], np.zeros((6, len(standard)))
    z, slope, kept = work[0], work[1], work[2:]
    for i in range(size):
        z[i] = numbers[2 + i]
        for j in range(size):
            z[i] += numbers[first_factor + i * size + j] * standard[j]
    check = to_effects(z, standard, effects, kept)
    check += density(z, slope, numbers[first_end:first_datum], numbers[first_datum:first_effect])
    pull_back(slope, standard, effects, kept)
    result[0] = check
    for j in range(len(standard)):
        gradient[j] = slope[j] if j >= size else 0.0
        for i in range(size if j < size else 0):
            gradient[j] += slope[i] * numbers[first_factor + i * size + j]
        check += gradient[j]
    return 0 if math.isfinite(check) else NOT_FINITE


@lru_cache(maxsize=64)
def log_density(form: Form) -> Any:
    """Compile `_standardised` for one density, as the C function that nutpie calls."""
    density = native_density(form, True)
    assert density is not None  # with effects, differences stand in for a missing derivative
    source = (
        "def log_density(length, standard, gradient, result, packed):\n"
        f"    return standardised(density, to_effects, pull_back, {len(form.domains)}, "
        "carray(standard, length), gradient, result, packed)"
    )
    scope = dict(zip(("to_effects", "pull_back"), effect_coordinates.machine_code(), strict=True))
    scope |= {"density": density.function, "carray": numba.carray}
    scope["standardised"] = numba.njit(inline="always")(_standardised)
    texts = [Path(name).read_text("utf-8") for name in (__file__, effect_coordinates.__file__)]
    compiler = partial(numba.cfunc, nuts_nutpie.SIGNATURE)
    inputs = density.key and f"{density.key} {texts}"
    return compile_source(compiler, "log_density", source, scope, inputs).function


def pack(numbers: Numbers, effects: Approximation) -> Array:
    """Lay all numbers out in one vector, in the order in which `_standardised` reads them."""
    sizes, factor = (
        [numbers.data.size, effects.numbers.size],
        np.linalg.cholesky(effects.covariance),
    )
    parts = sizes, effects.centre, factor, *numbers, effects.numbers
    return np.concatenate([np.ravel(part) for part in parts])


def run(
    form: Form, numbers: Numbers, effects: Approximation, seed: int, **settings: Any
) -> tuple[Array, Any]:
    """Return draws (chain, draw, d) in working coordinates, and the sampler's statistics."""
    size, packed = len(effects.centre), pack(numbers, effects)
    trace = nuts_nutpie.run_compiled(
        log_density(form), size + effects.count, packed, seed, settings
    )
    others, standard = np.split(trace["posterior"]["standard"].values, [size], axis=-1)
    others = effects.centre + others @ np.linalg.cholesky(effects.covariance).T
    # The recorded log density is of coordinates that nobody else has, so it would only mislead.
    statistics = trace["sample_stats"].to_dataset().drop_vars("logp", errors="ignore")
    return effects.completed(others, standard), statistics
