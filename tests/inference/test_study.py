"""A study's figures, against closed forms and against single fits."""

import tracemalloc
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import censura as cs
from censura.inference.estimates import UNDEFINED, Statuses
from censura.inference.studies.tally import Tally
from censura.models.data.batch import Batch

EXPONENTIAL = {"family": "exponential", "truth": {"rate": 2.0}, "seed": 1, "jobs": 1}


def close(row, name, exact):
    return abs(row[name] - exact) < 4 * row[f"{name}_se"]


def test_exponential_figures_match_their_closed_forms():
    m, count = 10, 20_000
    result = cs.study(
        **EXPONENTIAL,
        schemes=["(3,0*8,4)"],
        losses=["squared", "entropy(1)"],
        intervals=["log"],
        level=0.9,
        replications=count,
    )
    mle = stats.invgamma(m, scale=2.0 * m)
    (row,) = result.estimates.to_dict("records")
    assert close(row, "bias", mle.mean() - 2)
    assert row["mean"] == pytest.approx(2 + row["bias"])
    assert close(row, "mae", mle.expect(lambda x: abs(x - 2)))
    assert close(row, "mse", mle.var() + (mle.mean() - 2) ** 2)
    assert row["bias_se"] == pytest.approx(mle.std() / np.sqrt(count), rel=0.05)
    risk = result.risks.set_index("loss").loc["entropy(1)"]
    assert close(risk, "risk", mle.expect(lambda x: x / 2 - np.log(x / 2) - 1))
    factor = np.exp(stats.norm.ppf(0.95) / np.sqrt(m))
    (interval,) = result.intervals.to_dict("records")
    assert (interval["method"], interval["estimator"]) == ("log", "mle")
    assert close(interval, "coverage", mle.cdf(2 * factor) - mle.cdf(2 / factor))
    assert close(interval, "length", mle.mean() * (factor - 1 / factor))


def test_half_logistic_study_gives_the_exact_mses():
    exact = {
        "(5,0*4)": (0.02963, 0.01769),
        "(0*10)": (0.01657, 0.01247),
        "(4,4,2,0*17)": (0.00816, 0.00708),
        "(0*50)": (0.00315, 0.00298),
    }
    result = cs.study(
        "ghl",
        {"beta": 0.3906595},
        list(exact),
        "gamma(0.6711976, 2.539)",
        methods="quadrature",
        losses=["squared", "linex(3)"],
        replications=10_000,
        seed=1,
        jobs=1,
    )
    for row, mse in zip(
        result.estimates.to_dict("records"), np.ravel([*exact.values()]), strict=True
    ):
        assert close(row, "mse", mse)
        assert row["mse_se"] < 0.03 * mse


def test_topp_leone_mle():
    result = cs.study("topp-leone", {"alpha": 0.5}, "(0*4,15)", replications=40_000, seed=1, jobs=1)
    (row,) = result.estimates.to_dict("records")
    assert row["mean"] == pytest.approx(0.526, abs=0.0005 + 4 * row["bias_se"])
    assert row["mse"] == pytest.approx(0.018, abs=0.0005 + 4 * row["mse_se"])


def test_named_priors_may_be_given_as_prior():
    named = {"flat": "reciprocal", "firm": {"rate": "gamma(200, 100)"}}
    settings = EXPONENTIAL | {"schemes": "(0*5)", "methods": "quadrature", "replications": 5}
    table = cs.study(**settings, prior=named).estimates
    assert list(table["prior"]) == ["flat", "firm"]
    assert table.equals(cs.study(**settings, priors=named).estimates)


def test_methods_share_samples_that_other_settings_do_not_change():
    """Under the reciprocal prior the posterior mean of an exponential rate is the MLE."""
    alone = cs.study(**EXPONENTIAL, schemes="(0*5)", replications=120).estimates
    result = cs.study(
        **EXPONENTIAL | {"truth": [{"rate": 1}, {"rate": 2}]},
        schemes=["(1*3)", "(0*5)"],
        priors={"flat": "reciprocal", "firm": {"rate": "gamma(200, 100)"}},
        methods={"ML": "mle", "exact": "quadrature", "E": "e-bayes(uniform, 1e-6)"},
        intervals="equal-tail",
        replications=120,
    )
    rows = result.estimates.query("truth == 'rate=2' and scheme == '(0*5)'")
    mean = rows.set_index(["method", "prior"])["mean"]
    assert mean["ML", ""] == alone["mean"].item()
    assert mean["exact", "flat"] == pytest.approx(mean["ML", ""], rel=1e-7)
    assert mean["E", ""] == pytest.approx(mean["ML", ""] * 5.5 / 5, rel=1e-5)
    assert mean["exact", "firm"] == pytest.approx(2, abs=0.02)
    covered = result.intervals.query("prior == 'firm'").groupby("truth")["coverage"].mean()
    assert covered.to_dict() == {"rate=1": 0, "rate=2": 1}


def test_balanced_risk_is_measured_from_the_mle_and_the_truth():
    m, weight = 8, 0.3
    result = cs.study(
        **EXPONENTIAL,
        schemes=f"(0*{m})",
        prior="gamma(3, 1)",
        methods="quadrature",
        losses=f"balanced(squared, {weight})",
        replications=4000,
    )

    def weighted_loss(exposure):
        mle = m / exposure
        estimate = weight * mle + (1 - weight) * (m + 3) / (exposure + 1)
        loss = weight * (estimate - mle) ** 2 + (1 - weight) * (estimate - 2) ** 2
        return loss * stats.gamma.pdf(exposure, m, scale=0.5)

    assert close(result.estimates.iloc[0], "risk", integrate.quad(weighted_loss, 0, 50)[0])


@dataclass(frozen=True)
class StoppedAt:
    """A test of n units that ends at a fixed time."""

    n: int
    end: float

    def draw(self, clock, size, rng):
        time = clock.time(np.sort(rng.standard_exponential((size, self.n)), axis=1))
        failed = (time < self.end).astype(int)
        return Batch(np.minimum(time, self.end), failed, 1 - failed, self)


def test_tests_without_a_failure_are_counted():
    count = 3000
    result = cs.study(
        **EXPONENTIAL,
        schemes={"short": StoppedAt(5, 0.1)},
        prior="gamma(2, 1)",
        methods=["mle", "quadrature"],
        intervals="wald",
        replications=count,
    )
    mle, bayes = result.estimates.to_dict("records")
    assert stats.binomtest(mle["no_failure"], count, np.exp(-1)).pvalue > 1e-4
    assert mle["failed"] == mle["no_failure"] == result.intervals["failed"].item()
    assert np.isfinite(mle["mse"])
    assert bayes["failed"] == 0
    assert f"[!{mle['failed']}]" in repr(result)
    assert "no unit failed" in mle["note"]


def test_unreliable_and_undefined_estimates_are_counted_apart():
    """With two failures and the reciprocal prior, E[exp(50 rate)] is infinite."""
    result = cs.study(
        **EXPONENTIAL,
        schemes="(0*2)",
        prior="reciprocal",
        methods=["quadrature", "lindley"],
        losses="linex(-50)",
        replications=30,
    )
    exact, lindley = result.estimates.to_dict("records")
    assert (exact["failed"], exact["unreliable"]) == (30, 0)
    assert np.isnan([exact["mean"], exact["mse"], exact["mse_se"]]).all()
    assert (lindley["failed"], lindley["unreliable"]) == (0, 30)
    assert np.isfinite(lindley["mean"])


def test_tallies_add_up_to_the_moments_of_the_whole():
    values = 1e8 + np.random.default_rng(0).standard_normal(100)
    missing = np.arange(100) < 25

    def tally(part):
        return Tally.of([values[part]], Statuses.of(20).flag(missing[part], UNDEFINED, "none"))

    first, *others = (tally(slice(start, start + 20)) for start in range(0, 100, 20))
    total = sum(others, first)
    assert (total.count, total.failed, total.note) == (75, 25, "none")
    assert total.mean[0] == pytest.approx(values[25:].mean(), rel=1e-14)
    assert total.error[0] == pytest.approx(stats.sem(values[25:]), rel=1e-6)


def test_memory_does_not_grow_with_the_replications():
    def peak(replications):
        tracemalloc.start()
        cs.study(**EXPONENTIAL, schemes="(0*3)", replications=replications)
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    peak(10)
    # One float a replication would be 450 kB.
    assert peak(60_000) - peak(4000) < 200_000


def test_an_unseeded_study_tells_its_seed():
    settings = EXPONENTIAL | {"schemes": [[0, 0, 2]], "replications": 20}
    first = cs.study(**settings | {"seed": None})
    again = cs.study(**settings | {"seed": first.seed})
    pd.testing.assert_frame_equal(first.estimates, again.estimates, check_exact=True)
    assert cs.study(**settings | {"seed": first.seed + 1}).to_csv() != first.to_csv()


def test_progress_shows_the_time_left(capsys):
    cs.study(**EXPONENTIAL, schemes=["(0*3)", "(0*4)"], replications=20, progress=True)
    captured = capsys.readouterr()
    assert "40/40" in captured.err
    assert "left" in captured.err
    assert not captured.out


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"truth": {"rat": 1}}, "Did you mean 'rate'"),
        ({"truth": {"rate": -1}}, "rate is -1"),
        ({"truth": 2}, "truth is 2"),
        ({"truth": []}, "truth is empty"),
        ({"schemes": []}, "schemes is empty"),
        ({"methods": ["lindly"]}, "Did you mean 'lindley'"),
        ({"methods": [3]}, "unknown method 3"),
        ({"methods": "mle(draws=3)"}, "takes no options"),
        ({"methods": "metropolis(drows=3)"}, "Did you mean 'draws'"),
        ({"methods": "metropolis(500)"}, "NAME=VALUE"),
        ({"methods": "quadrature(tolerance=2)"}, "tolerance is 2"),
        ({"methods": "e-bayes"}, "needs a hyperprior and a bound"),
        ({"intervals": "hpd"}, "credible interval"),
        ({"intervals": "boot-p(resamples=0)"}, "resamples is 0"),
        ({"prior": {"a": "reciprocal", "b": "flat"}}, "named priors as priors"),
        ({"prior": "reciprocal", "priors": {"a": None}}, "both prior and priors"),
        ({"replications": 10**12}, "the limit is"),
        ({"jobs": 0}, "jobs is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"family": "frechet", "truth": {"alpha": 0.5, "beta": 1}, "quantities": "mean"}, "finite"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_folder(change, message, tmp_path):
    settings = EXPONENTIAL | {"schemes": "(0*3)", "replications": 5, "out": tmp_path / "out"}
    with pytest.raises(cs.InputError, match=message):
        cs.study(**settings | change)
    assert not (tmp_path / "out").exists()
