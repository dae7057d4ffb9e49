"""The No-U-Turn sampler, through nutpie or PyMC.

References
----------
Hoffman, M. D. and Gelman, A. (2014). The No-U-Turn sampler: adaptively setting path lengths in
Hamiltonian Monte Carlo. Journal of Machine Learning Research, 15, 1593-1623.
"""

from functools import partial
from typing import Any

import numpy as np

from censura.inference.bayes.mcmc.chains import Chains, working_draws
from censura.inference.bayes.method import MIN_DRAWS
from censura.inference.bayes.problem import Problem
from censura.models.arrays import Array, Seed, generator, probability, whole_number
from censura.models.composed.multilevel import Multilevel
from censura.models.spelling import choose


class Nuts(Chains):
    """NUTS from dispersed starts around the mode.

    nutpie runs on a loop that is compiled once for each model and form of prior. Centring at the
    mode and whitening by the curvature there removes the strong correlations of lifetime
    parameters. ``nuts_sampler="pymc"`` runs ``pm.sample`` on the target's PyMC model instead.
    """

    name = "nuts"

    def __init__(
        self,
        problem: Problem,
        seed: Seed = None,
        draws: int = 2000,
        tune: int = 400,
        chains: int = 4,
        target_accept: float | None = None,
        nuts_sampler: str = "nutpie",
    ) -> None:
        super().__init__(problem)
        self._seeds = generator(seed).integers(2**62, size=len(problem)).tolist()
        samplers = {"nutpie": Nuts._by_nutpie, "pymc": Nuts._by_pymc}
        self._sampler = choose("nuts_sampler", nuts_sampler, samplers)
        if target_accept is None:
            # A lot with few failures bounds its effect by a steep wall, which needs short steps.
            effects = problem.effects
            target_accept = 0.9 if effects is None else 0.8 if effects.is_close else 0.95
        self._settings: dict[str, Any] = {
            "draws": whole_number("draws", draws, MIN_DRAWS, 10**7),
            "tune": whole_number("tune", tune, 10, 10**7),
            "chains": whole_number("chains", chains, 1, 1000),
            "target_accept": probability("target_accept", target_accept),
        }

    def _by_nutpie(self, sample: int, centre: Array, factor: Array) -> tuple[Array, Any]:
        from censura.inference.bayes.mcmc import nuts_nutpie  # its import takes seconds

        arguments = centre, factor, self._seeds[sample]
        if (form := self.problem.sampling_form) is None:
            density = partial(self.problem.density.jet, samples=np.array([sample]))
            trace = nuts_nutpie.run_in_python(density, *arguments, **self._settings)
        elif (effects := self.problem.effects) is not None:
            from censura.inference.bayes.mcmc.nuts_effects import run

            return run(form.form, form.numbers(sample), effects, arguments[2], **self._settings)
        else:
            trace = nuts_nutpie.run(form.form, form.numbers(sample), *arguments, **self._settings)
        return centre + trace["posterior"]["standard"].values @ factor.T, trace["sample_stats"]

    def _by_pymc(self, sample: int, centre: Array, factor: Array) -> tuple[Array, Any]:
        from censura.inference.bayes.mcmc import nuts_pymc

        space, seed = self.problem.space, self._seeds[sample]
        moves = generator(seed).uniform(-1.5, 1.5, (self._settings["chains"], len(factor)))
        # The factor leaves out any random effects, which PyMC starts given the other parameters.
        starts = centre + np.pad(moves @ factor.T, ((0, 0), (0, len(centre) - len(factor))))
        model, starts = self.problem.target.pymc_model(sample), space.constrain(starts)
        names, starts = space.names[: len(factor)], starts[:, : len(factor)]
        whole = self.problem.target.space
        vectors = [own.name for own in whole.effect_places] if isinstance(whole, Multilevel) else []
        values, statistics = nuts_pymc.run(model, names, starts, seed, vectors, **self._settings)
        return working_draws(space, values), statistics

    def run(self, samples: Array) -> tuple[Array, dict[str, Array]]:
        draws, statistics = [], []
        for sample in samples.tolist():
            factor = np.linalg.cholesky(self.problem.covariance[sample])
            z, recorded = self._sampler(self, sample, self.problem.peaks.z[sample], factor)
            draws.append(z)
            statistics.append(
                {
                    name: values.values
                    for name, values in recorded.data_vars.items()
                    if values.ndim == 2 and values.dtype.kind in "biuf"
                }
            )
        return np.stack(draws), {n: np.stack([s[n] for s in statistics]) for n in statistics[0]}
