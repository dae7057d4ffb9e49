"""Run PyMC's own NUTS, by ``pm.sample`` on the model that a posterior shows."""

import itertools
import pickle
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
from numba.core.errors import NumbaError

from censura.models.arrays import Array
from censura.models.backends.interrupts import safe_interrupts
from censura.models.backends.machine_code import mend_cache
from censura.models.backends.names import escaped


class _Interrupted(Exception):
    """Ctrl-C, in a form that PyMC does not catch."""


def _sample_whole(draws: int, tune: int, chains: int, **settings: Any) -> Any:
    """Run ``pm.sample``, and end in KeyboardInterrupt if a chain was cut short.

    PyMC takes Ctrl-C as the end of one chain: it starts the next, and trims all to one length.
    """
    steps, due = itertools.product(range(chains), range(tune + draws)), chains * (tune + draws)

    def count(trace: Any, draw: Any) -> None:
        nonlocal due
        deliver()
        if (draw.chain, draw.draw_idx) != next(steps):
            raise _Interrupted
        due -= 1

    try:
        with warnings.catch_warnings(), safe_interrupts() as deliver:
            # Lifetime parameters are strongly correlated, and the draws are diagnosed afterwards.
            warnings.filterwarnings("ignore", "QuadPotentialFullAdapt is an experimental")
            trace = pm.sample(draws, tune=tune, chains=chains, cores=1, callback=count, **settings)
    except _Interrupted:
        raise KeyboardInterrupt from None
    except ValueError as error:
        if "Not enough samples" not in str(error):  # it is what an interrupt of the tuning gives
            raise
    if due:
        raise KeyboardInterrupt
    return trace


def run(
    model: pm.Model,
    names: Sequence[str],
    starts: Array,
    seed: int,
    vectors: Sequence[str] = (),
    **settings: Any,
) -> tuple[Array, Any]:
    """Sample a model from the parameter values ``starts`` (chain, d).

    Returns the values (chain, draw, d) of the variables ``names`` and then of the ``vectors``, and
    the sampler's statistics.
    """
    names = [escaped(name) for name in names]
    settings |= {
        "model": model,
        "initvals": [dict(zip(names, start, strict=True)) for start in starts],
        "nuts_sampler": "pymc",
        "init": "adapt_diag" if vectors else "adapt_full",
        "random_seed": seed,
        "quiet": True,
        "compute_convergence_checks": False,
    }
    try:
        trace = _sample_whole(**settings)
    except (EOFError, pickle.UnpicklingError, OSError, NumbaError):
        # Numba reads and writes PyTensor's cache without a check, some of it while it infers types.
        if not mend_cache():
            raise
        trace = _sample_whole(**settings)
    values = np.dstack([trace["posterior"][escaped(name)].values for name in (*names, *vectors)])
    return values, trace["sample_stats"]
