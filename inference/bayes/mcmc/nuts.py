"""The No-U-Turn sampler, through nutpie or PyMC."""

from importlib import import_module

import numpy as np

from censura.inference.bayes.mcmc.chains import Chains
from censura.inference.bayes.method import MIN_DRAWS
from censura.inference.bayes.problem import Problem
from censura.models.arrays import Array, Seed, generator, probability, whole_number
from censura.models.spelling import choose

# Each is imported only when it runs, since that takes seconds.
_BACKENDS = {name: f"censura.inference.bayes.mcmc.nuts_{name}" for name in ("nutpie", "pymc")}


class Nuts(Chains):
    """NUTS, compiled once for each model and form of prior.

    Centring at the mode and whitening by the curvature there removes the strong correlations of
    lifetime parameters.
    """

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
        self._backend = choose("nuts_sampler", nuts_sampler, _BACKENDS)
        self._settings = {
            "draws": whole_number("draws", draws, MIN_DRAWS, 10**7),
            "tune": whole_number("tune", tune, 10, 10**7),
            "chains": whole_number("chains", chains, 1, 1000),
            "target_accept": probability("target_accept", target_accept),
        }

    def run(self, samples: Array) -> tuple[Array, dict[str, Array]]:
        problem, backend = self.problem, import_module(self._backend)
        form = problem.sampling_form.form
        draws, statistics = [], []
        for sample in samples.tolist():
            numbers = problem.sampling_form.numbers(sample)
            centre, factor = problem.peaks.z[sample], np.linalg.cholesky(problem.covariance[sample])
            trace = backend.run(
                form, numbers, centre, factor, self._seeds[sample], **self._settings
            )
            draws.append(centre + trace["posterior"]["standard"].values @ factor.T)
            statistics.append(
                {
                    name: values.values
                    for name, values in trace["sample_stats"].data_vars.items()
                    if values.ndim == 2 and values.dtype.kind in "biuf"
                }
            )
        return np.stack(draws), {n: np.stack([s[n] for s in statistics]) for n in statistics[0]}
