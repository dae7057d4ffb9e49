"""The No-U-Turn sampler, through nutpie or PyMC."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from censura.inference.bayes.chains import MIN_DRAWS, Chains
from censura.inference.bayes.problem import Problem
from censura.models.arrays import Array, Seed, generator, probability, whole_number
from censura.models.family import Family
from censura.models.priors import Prior
from censura.models.spelling import choose


class _Sampler:
    """The compiled model of one family and form of prior. All numbers in it are data.

    It samples ``standard``, where coordinates = centre + factor @ standard. Centring at the mode and
    whitening by the curvature there removes the strong correlations of lifetime parameters.
    """

    def __init__(self, family: Family, form: tuple[tuple[type[Prior], int, Any], ...]) -> None:
        import pymc as pm

        from censura.models.kernel import cancel_logs
        from censura.models.parameter import POSITIVE

        size = len(form)
        with pm.Model(model=None) as self.model:
            standard = pm.Flat("standard", shape=size)
            centre, factor = pm.Data("centre", np.zeros(size)), pm.Data("factor", np.eye(size))
            values, logs, total = [], {}, 0.0
            for i, (kind, count, domain) in enumerate(form):
                z = centre[i] + sum(factor[i, j] * standard[j] for j in range(i + 1))
                numbers = pm.Data(f"prior{i}", np.arange(count + 2.0))
                value, log_slope = domain.expression(z, ends=numbers)
                total += log_slope + kind.log_kernel(value, *(numbers[2 + j] for j in range(count)))
                values.append(value)
                if domain == POSITIVE:
                    logs[value] = z
            for name, formula in (("failed", family.logpdf), ("removed", family.logsf)):
                time, weight = (pm.Data(f"{name}_{part}", np.full(2, 0.5)) for part in _PARTS)
                terms = _per_row(formula, time, values, logs)
                total += (weight * terms).sum()
            pm.Potential("log_posterior", cancel_logs(total, logs))

    @cached_property
    def _nutpie(self) -> Any:
        import nutpie

        return nutpie.compile_pymc_model(self.model, freeze_model=False)

    @cached_property
    def _gradient(self) -> Any:
        function = self.model.logp_dlogp_function(ravel_inputs=True)
        function.trust_input = True
        return function

    def nutpie(self, data: dict[str, Array], seed: int, **settings: Any) -> Any:
        import nutpie

        used = {variable.name for variable in self._nutpie.shared_var_keys}
        compiled = self._nutpie.with_data(**{k: v for k, v in data.items() if k in used})
        return nutpie.sample(compiled, seed=seed, progress_bar=False, save_warmup=False, **settings)

    def pymc(self, data: dict[str, Array], seed: int, target_accept: float, **settings: Any) -> Any:
        import pymc as pm

        size = len(data["centre"])
        starts = generator(seed).uniform(-1, 1, (settings["chains"], size))
        with self.model, _quiet("pymc"):
            pm.set_data(data)
            step = pm.NUTS(target_accept=target_accept, logp_dlogp_func=self._gradient)
            return pm.sample(
                step=step, initvals=[{"standard": start} for start in starts], random_seed=seed,
                cores=1, progressbar=False, compute_convergence_checks=False, **settings,
            )


_PARTS = ("time", "weight")


def _per_row(formula: Any, time: Any, values: list[Any], logs: dict[Any, Any]) -> Any:
    """Apply a formula to a vector of times, with the logs of the parameters already cancelled."""
    import pytensor.tensor as pt
    from pytensor.graph.replace import vectorize_graph

    from censura.models.kernel import cancel_logs

    x = pt.dscalar()
    return vectorize_graph(cancel_logs(formula(x, *values), logs), {x: time})


@contextmanager
def _quiet(name: str) -> Iterator[None]:
    """Hold back PyMC's progress messages, which name the whitened variable and not the user's."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


_sampler = lru_cache(maxsize=32)(_Sampler)


class Nuts(Chains):
    """NUTS, started at the mode and compiled once for each family and form of prior."""

    name = "nuts"

    def __init__(
        self,
        problem: Problem,
        seed: Seed = None,
        draws: int = 2000,
        tune: int = 400,
        chains: int = 4,
        target_accept: float = 0.9,
        nuts_sampler: str = "nutpie",
    ) -> None:
        super().__init__(problem)
        self._seeds = generator(seed).integers(2**62, size=len(problem)).tolist()
        backends = {"nutpie": _Sampler.nutpie, "pymc": _Sampler.pymc}
        self._backend: Any = choose("nuts_sampler", nuts_sampler, backends)
        self._settings = {
            "draws": whole_number("draws", draws, MIN_DRAWS, 10**7),
            "tune": whole_number("tune", tune, 10, 10**7),
            "chains": whole_number("chains", chains, 1, 1000),
            "target_accept": probability("target_accept", target_accept),
        }

    def _data(self, sample: int) -> dict[str, Array]:
        problem = self.problem
        data = {
            "centre": problem.peaks.z[sample],
            "factor": np.linalg.cholesky(problem.covariance[sample]),
        }
        for i, domain in enumerate(problem.space.domains):
            hyperparameters = problem.prior.hyperparameters[i][sample]
            data[f"prior{i}"] = np.array([domain.low, domain.high, *hyperparameters])
        time = problem.batch.time[sample]
        for name in ("failed", "removed"):
            weight = getattr(problem.batch, name)[sample]
            used = (weight > 0) & (time > problem.family.support[0])
            data[f"{name}_time"], data[f"{name}_weight"] = time[used], weight[used].astype(float)
        return data

    def run(self, samples: Array) -> tuple[Array, dict[str, Array]]:
        prior = self.problem.prior
        # The ends of a bounded domain are data too.
        domains = [type(d)(0.0, 1.0) if all(d.bounded) else d for d in prior.family.domains]
        counts = [values.shape[1] for values in prior.hyperparameters]
        sampler = _sampler(self.problem.family, tuple(zip(prior.kinds, counts, domains, strict=True)))
        draws, statistics = [], []
        for sample in samples.tolist():
            data = self._data(sample)
            trace = self._backend(sampler, data, self._seeds[sample], **self._settings)
            draws.append(data["centre"] + trace["posterior"]["standard"].values @ data["factor"].T)
            statistics.append({
                name: values.values for name, values in trace["sample_stats"].data_vars.items()
                if values.ndim == 2 and values.dtype.kind in "biuf"
            })
        return np.stack(draws), {n: np.stack([s[n] for s in statistics]) for n in statistics[0]}
