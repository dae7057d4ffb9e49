"""Metropolis-within-Gibbs: along the posterior's axes, or by parameter as in the papers."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from censura.inference.bayes.mcmc.chains import MAX_RHAT, Chains, convergence
from censura.inference.bayes.method import MIN_DRAWS
from censura.inference.bayes.problem import Problem
from censura.inference.estimates import UNDEFINED, Statuses
from censura.models.arrays import Array, Seed, generator, whole_number
from censura.models.errors import InputError
from censura.models.spelling import choose

PROPOSALS = {"normal": 0, "uniform": 1, "gamma": 2, "axes": 3}
_STARTS = {"dispersed": False, "mle": True}
# Without a given `thin`, the chains run on until this share of the kept draws is effective.
_EFFECTIVE_SHARE = 0.05
_MOST_THINNING = 64
# The best step of a random walk in one dimension, in standard deviations.
_BEST_STEP = 2.4
# Beside the draws of the burn-in, the curvature at the mode counts as this many for each parameter.
_DRAWS_OF_CURVATURE = 50


class NoStartError(InputError):
    """The chains are to start at the MLE, and no sample has one where its posterior lives."""


def _axes(covariance: Array) -> Array:
    """Return uncorrelated directions as rows. Row i moves coordinate i, and later ones follow."""
    return np.ascontiguousarray(np.linalg.cholesky(covariance).T)


def _learnt(covariance: Array, draws: Array) -> Array:
    """Blend the covariance at the mode with that within chains (chain, draw, d)."""
    moves = (draws - draws.mean(axis=1, keepdims=True)).reshape(-1, len(covariance))
    weight = _DRAWS_OF_CURVATURE * len(covariance)
    return (weight * covariance + moves.T @ moves) / (weight + len(moves))


class Metropolis(Chains):
    """Several chains from dispersed starts, with steps that are tuned during burn-in only.

    The ``axes`` proposal moves the working coordinates along uncorrelated directions. The others
    move one parameter on its own scale. The ``gamma`` proposal is Gamma(k θ, k). With
    ``tune=0``, k is 1, as in the papers. With ``start="mle"`` every chain starts at the MLE.
    """

    name = "metropolis"

    def __init__(
        self,
        problem: Problem,
        seed: Seed = None,
        draws: int = 4000,
        tune: int = 1000,
        chains: int = 4,
        proposal: str = "axes",
        thin: int | None = None,
        start: str = "dispersed",
    ) -> None:
        super().__init__(problem)
        self._seeds = generator(seed).integers(2**62, size=len(problem)).tolist()
        self._draws = whole_number("draws", draws, MIN_DRAWS, 10**7)
        self._tune = whole_number("tune", tune, 0, 10**7)
        self._chains = whole_number("chains", chains, 1, 1000)
        self._thin = None if thin is None else whole_number("thin", thin, 1, 10**4)
        self._proposal = choose("proposal", proposal, PROPOSALS)
        for parameter in problem.space.parameters:
            if self._proposal == PROPOSALS["gamma"] and parameter.domain.low < 0:
                raise InputError(
                    f"the gamma proposal needs positive parameters, and {parameter.name} can be "
                    "negative; use proposal axes, normal or uniform"
                )
        self._mles: Array | None = None
        self._started = Statuses.of(len(problem))
        if choose("start", start, _STARTS):
            self._find_mles()

    @np.errstate(all="ignore")  # a value outside the prior's support has no coordinate
    def _find_mles(self) -> None:
        """Express the MLEs in the posterior's coordinates, and flag the samples that have none."""
        problem, mle = self.problem, self.problem.mle
        self._mles = problem.from_model(mle.z)
        inside = np.isfinite(self._mles).all(axis=1)
        z = np.where(inside[:, None], self._mles, 0.0)
        inside &= np.isfinite(problem.density.value(z, problem.samples))
        for lacking, reason in (
            (~mle.statuses.defined, "there is none"),
            (~inside & mle.statuses.defined, "it is at or past an end of the prior's support"),
        ):
            note = f"the chains cannot start at the MLE, since {reason}; leave out the option start"
            self._started = self._started.flag(lacking, UNDEFINED, note)
        if not self._started.defined.any():
            raise NoStartError(self._started.note[0])

    @cached_property
    def _live(self) -> Array:
        exists = self.problem.existence.posterior.statuses.defined
        return np.flatnonzero(exists & self._started.defined)

    @cached_property
    def _mixing(self) -> Statuses:
        return super()._mixing.worst(self._started)

    def _start(self, sample: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return points twice as dispersed as the posterior, and each chain's first log steps."""
        problem = self.problem
        mode, spread = problem.peaks.z[sample], problem.covariance[sample]
        moves = 2 * rng.standard_normal((self._chains, len(mode))) @ np.linalg.cholesky(spread).T
        for _ in range(30):
            height = problem.density.value((mode + moves)[None], np.array([sample]))[0]
            # A start high up an exponential wall would spend the whole burn-in coming down.
            moves[~(height > problem.peaks.jet.value[sample] - 12)] *= 0.7
        if self._proposal == PROPOSALS["axes"]:
            return mode + moves, np.full(moves.shape, np.log(_BEST_STEP))
        width = _BEST_STEP / np.sqrt(np.diag(np.linalg.inv(spread)))
        log_step = np.log(width) + problem.space.log_slopes(mode)
        if self._proposal == PROPOSALS["gamma"]:
            # Here the step is 1/√k, and the proposal's standard deviation is step × √θ.
            log_step = (log_step - np.log(problem.space.unmixed(mode)) / 2) * (self._tune > 0)
        return mode + moves, np.tile(log_step, (self._chains, 1))

    def _loop(self, sample: int) -> Callable[..., None]:
        """Return the compiled loop with its density, which is compiled too if it has terms."""
        from censura.inference.bayes.mcmc.metropolis_loop import python_sweeps, sweeps
        from censura.models.backends.numba_density import native_density

        problem, samples = self.problem, np.array([sample])
        if (form := problem.sampling_form) is None:
            ends = np.array([(d.low, d.high) for d in problem.space.domains], dtype=float).ravel()
            return partial(
                python_sweeps, lambda z: problem.density.value(z[None], samples)[0], ends, ends[:0]
            )
        code = native_density(form.form, False)
        assert code is not None  # only a gradient can be lacking
        return partial(sweeps, code.function, *form.numbers(sample))

    def _run_one(self, sample: int) -> tuple[Array, Array]:
        problem, rng, sweeps = self.problem, generator(self._seeds[sample]), self._loop(sample)
        z, log_step = self._start(sample, rng)
        if self._mles is not None:
            z[:] = self._mles[sample]
        axes = _axes(problem.covariance[sample])

        def advance(count: int, thin: int, tuning: bool) -> tuple[Array, Array]:
            draws, accepted = np.zeros((2, self._chains, count, z.shape[1]))
            for state in zip(z, log_step, draws, accepted, strict=True):
                seed = rng.integers(2**32)
                sweeps(*state, axes, self._proposal, thin, tuning, seed)
            return draws, accepted

        # A skewed posterior has other axes than its peak has, which half of the burn-in can show.
        learning = self._tune // 2 if self._proposal == PROPOSALS["axes"] else 0
        if learning:
            axes = _axes(_learnt(problem.covariance[sample], advance(learning, 1, True)[0]))
        advance(self._tune - learning, 1, True)
        thin = self._thin or 1
        draws, accepted = advance(self._draws, thin, False)
        while self._thin is None and thin < _MOST_THINNING:
            rhat, ess = convergence(draws[None])
            if rhat[0] <= MAX_RHAT and ess[0] >= _EFFECTIVE_SHARE * self._chains * self._draws:
                break
            # Double the chains' length, and keep every second draw of the part so far.
            thin *= 2
            more, rates = advance((self._draws + 1) // 2, thin, False)
            draws = np.concatenate([draws[:, 1::2], more], axis=1)
            accepted = np.concatenate([accepted[:, 1::2], rates], axis=1)
        return draws, accepted

    def run(self, samples: Array) -> tuple[Array, dict[str, Array]]:
        draws, accepted = zip(*map(self._run_one, samples.tolist()), strict=True)
        rates = np.stack(accepted)
        return np.stack(draws), {"accepted": rates, "acceptance_rate": rates.mean(axis=-1)}
