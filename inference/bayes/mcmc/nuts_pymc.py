"""Run PyMC's own NUTS on a model in which every number is data."""

import itertools
import logging
import pickle
from functools import lru_cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numba.core.errors import NumbaError
from pytensor.graph.replace import vectorize_graph

from censura.models.arrays import Array, generator
from censura.models.backends.machine_code import mend_cache
from censura.models.backends.pymc_terms import pooled
from censura.models.backends.sampling_form import NUMBERS, Form, Numbers
from censura.models.likelihood.cause_shares import pooled_rows


class _Interrupted(Exception):
    """Ctrl-C, in a form that PyMC does not catch."""


@lru_cache(maxsize=32)
def _compiled(form: Form) -> tuple[pm.Model, Any]:
    size = len(form.kinds)
    with pm.Model(model=None) as model:
        standard = pm.Flat("standard", shape=size)
        centre, factor = pm.Data("centre", np.zeros(size)), pm.Data("factor", np.eye(size))
        prior = pm.Data("prior", np.arange(1.0, NUMBERS * size + 1))
        z = [centre[i] + sum(factor[i, j] * standard[j] for j in range(i + 1)) for i in range(size)]
        rows = [[pt.dscalar() for _ in range(term.width)] for term in form.terms]
        total, *terms = form.graphs(rows, [prior[i] for i in range(NUMBERS * size)], z)
        for index, (row, term) in enumerate(zip(rows, terms, strict=True)):
            run = pooled_rows(form.terms[index].formula)
            table = pm.Data(f"term{index}", np.full((2 * run, 1 + len(row)), 0.5))
            columns = {symbol: table[:, 1 + i] for i, symbol in enumerate(row)}
            total += pt.sum(table[::run, 0] * pooled(vectorize_graph(term, columns), run))
        pm.Potential("log_posterior", total)
    gradient = model.logp_dlogp_function(ravel_inputs=True)
    gradient.trust_input = True
    return model, gradient


def _sample_whole(draws: int, tune: int, chains: int, **settings: Any) -> Any:
    """Run ``pm.sample``, and end in KeyboardInterrupt if a chain was cut short.

    PyMC takes Ctrl-C as the end of one chain: it starts the next, and trims all to one length.
    """
    steps, due = itertools.product(range(chains), range(tune + draws)), chains * (tune + draws)

    def count(trace: Any, draw: Any) -> None:
        nonlocal due
        if (draw.chain, draw.draw_idx) != next(steps):
            raise _Interrupted
        due -= 1

    try:
        trace = pm.sample(draws, tune=tune, chains=chains, cores=1, callback=count, **settings)
    except _Interrupted:
        raise KeyboardInterrupt from None
    except ValueError as error:
        if "Not enough samples" not in str(error):  # it is what an interrupt of the tuning gives
            raise
    if due:
        raise KeyboardInterrupt
    return trace


def _run(
    form: Form,
    numbers: Numbers,
    centre: Array,
    factor: Array,
    seed: int,
    target_accept: float,
    **settings: Any,
) -> Any:
    model, gradient = _compiled(form)
    places = numbers.data[: len(form.terms) + 1].astype(int)
    tables = {
        f"term{i}": numbers.data[places[i] : places[i + 1]].reshape(-1, 1 + term.width)
        for i, term in enumerate(form.terms)
    }
    starts = generator(seed).uniform(-1.5, 1.5, (settings["chains"], len(centre)))
    # PyMC's progress messages name the whitened variable, which means nothing to the user.
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with model:
            pm.set_data({"centre": centre, "factor": factor, "prior": numbers.prior, **tables})
            return _sample_whole(
                step=pm.NUTS(target_accept=target_accept, logp_dlogp_func=gradient),
                initvals=[{"standard": start} for start in starts],
                random_seed=seed,
                progressbar=False,
                compute_convergence_checks=False,
                **settings,
            )
    finally:
        logger.setLevel(level)


def run(*arguments: Any, **settings: Any) -> Any:
    """Sample ``standard``, where working coordinates = centre + factor @ standard."""
    try:
        return _run(*arguments, **settings)
    except (EOFError, pickle.UnpicklingError, OSError, NumbaError):
        # Numba reads and writes PyTensor's cache without a check, some of it while it infers types.
        if not mend_cache():
            raise
    return _run(*arguments, **settings)
