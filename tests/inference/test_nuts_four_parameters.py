import numpy as np
from scipy import stats
from scipy.special import softmax

import censura as cs

NAMES = ["early_shape", "early_scale", "late_shape", "late_scale"]
PRIORS = [(14, 20), (12, 4), (20, 5), (30, 20)]


def test_nuts_agrees_with_importance_sampling_by_scipy():
    """Quadrature stops at three parameters, so the reference weights draws from the prior."""
    bathtub = cs.define_family(
        "bathtub", NAMES, logsf=lambda x, a, b, c, d: -((x / b) ** a) - (x / d) ** c
    )
    time = np.array([0.02, 0.11, 0.19, 0.43, 0.61, 0.78, 0.85, 0.97, 1.04, 1.12, 1.21, 1.33])
    removed = np.array([1, 0, 0, 2, 0, 0, 0, 1, 0, 0, 0, 1])
    prior = {name: f"gamma({a}, {b})" for name, (a, b) in zip(NAMES, PRIORS, strict=True)}
    post = cs.posterior(cs.Sample(time, removed), bathtub, prior, "nuts", seed=1)

    rng = np.random.default_rng(1)
    draws = [rng.gamma(a, 1 / b, (100_000, 1)) for a, b in PRIORS]
    early = stats.weibull_min(draws[0], scale=draws[1])
    late = stats.weibull_min(draws[2], scale=draws[3])
    first, second = early.logsf(time), late.logsf(time)
    density = np.logaddexp(early.logpdf(time) + second, late.logpdf(time) + first)
    weights = softmax((density + removed * (first + second)).sum(axis=1))

    quantities = dict(zip(NAMES, draws, strict=True)) | {"survival(1)": early.sf(1) * late.sf(1)}
    for name, values in quantities.items():
        mean = weights @ values[:, 0]
        error = np.linalg.norm(weights * (values[:, 0] - mean))
        estimate = post.estimate(name)
        margin = 4 * np.hypot(estimate.error, error)
        assert estimate.status == "ok", (name, estimate)
        assert abs(estimate.value - mean) < margin, (name, estimate, mean)
    # A sampler that ignored the data would miss by far.
    assert abs(quantities["survival(1)"].mean() - mean) > 5 * margin
