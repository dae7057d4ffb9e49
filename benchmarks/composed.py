"""Models with more parameters than quadrature takes: a study, and the test of existence."""

from collections.abc import Iterator

import numpy as np
from measure import Row, duration, once

import censura as cs

REPLICATIONS, ROWS = 1000, 100_000
# A minute on two cores, less what the workers take to start.
STUDY_SECONDS = 100


def _study() -> Row:
    took, study = once(
        lambda: cs.study(
            "competing(weibull)",
            {"surge.shape": 1.2, "surge.scale": 1.5, "wear.shape": 3, "wear.scale": 1.2},
            ["(0*39,10)"],
            methods=["mle", "lindley", "importance"],
            losses=["squared", "linex(0.5)", "entropy(0.5)"],
            replications=REPLICATIONS,
            seed=1,
            jobs=1,
        )
    )
    np.testing.assert_array_less(study.estimates["failed"], REPLICATIONS / 100)
    work = (
        f"{REPLICATIONS:,} replications of two competing Weibulls, n = 50, by MLE, Lindley and "
        "importance sampling under three losses"
    )
    return Row(
        work, duration(took), "", "", f"{STUDY_SECONDS} s" + ", missed" * (took > STUDY_SECONDS)
    )


def _regression(count: int, parameters: list[str]) -> Row:
    rng = np.random.default_rng(1)
    covariates = {f"x{i}": rng.normal(size=ROWS) for i in range(count)}
    time = np.exp(0.3 * covariates["x0"]) * rng.weibull(1.5, ROWS)
    sample = cs.Sample.right_censored(np.minimum(time, 1.5), time < 1.5, covariates=covariates)
    model = cs.regression("weibull", **dict.fromkeys(parameters, " + ".join(covariates)))
    took, found = once(
        lambda: cs.posterior(sample, model, method="tierney-kadane").estimate("scale[x0]")
    )
    np.testing.assert_equal(found.status, "ok")
    np.testing.assert_allclose(found.value, 0.3, atol=0.01)
    size = 2 + count * len(parameters)
    return Row(f"a Weibull regression with {size} parameters", duration(took), "", "", "")


def rows() -> Iterator[Row]:
    """Measure the study, and regressions of 12 and of 100 parameters."""
    yield _study()
    yield _regression(10, ["scale"])
    yield _regression(49, ["scale", "shape"])
