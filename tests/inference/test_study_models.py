"""Studies of derived and composed models, against closed forms and single fits."""

import csv
import io
import json

import numpy as np
import pytest
from scipy import stats

import censura as cs
from censura.inference.studies.running.chunks import chunks, draw
from censura.models.data.sample import Sample

PART = "(0*14,5)"
CAUSES = {"wear.rate": 3.0, "surge.rate": 1.0}
STUDIES = {
    "weibull(scale ~ log(volts))": (
        {"shape": 2, "scale[Intercept]": 5, "scale[log(volts)]": -1.5},
        f"by(volts, 20={PART}, 30=hybrid-ii({PART}, time=1), 45=type-i(n=20, times=(1)))",
        "b10(volts=10)",
        np.exp(5) / 10**1.5 * (-np.log(0.9)) ** 0.5,
    ),
    "groups(weibull, shared=shape)": (
        {"shape": 2, "A.scale": 2, "B.scale": 1},
        "joint((0*29,10), A=20, B=20)",
        "exceeds(A, B)",
        0.8,
    ),
    "groups(competing(weibull, shared=shape))": (
        {"1": {"shape": 2, "1.scale": 1, "2.5.scale": 2}}
        | {"2.shape": 1, "2.1.scale": 2, "2.2.5.scale": 1},
        "by(group, 1=(0*39,5), 2=type-i(n=40, times=(2)))",
        "hazard(1, group=1, cause=2.5)",
        0.5,
    ),
    "step-stress(weibull(scale ~ log(volts)), times=(0.5, 0.8), volts=(20, 30, 45))": (
        {"shape": 2, "scale[Intercept]": 4.8, "scale[log(volts)]": -1.5},
        "(0*39,5)",
        "scale(volts=20)",
        np.exp(4.8) / 20**1.5,
    ),
    "limited(weibull)": (
        {"shape": 2, "scale": 1, "susceptible": 0.6},
        "type-i(n=60, times=(3))",
        "cdf(1)",
        0.6 * (1 - np.exp(-1)),
    ),
    "shifted(exponential)": ({"rate": 1, "threshold": 2}, "(0*19,10)", "mean", 3),
}


def samples_of(study):
    batches = (draw(study._spec, chunk) for chunk in chunks(study._spec))
    return [Sample.from_batch(batch, i) for batch in batches for i in range(len(batch))]


@pytest.mark.parametrize("model", STUDIES)
def test_a_study_averages_what_single_analyses_give(model):
    truth, plan, quantity, true_value = STUDIES[model]
    methods = ["mle", "importance"]
    study = cs.study(model, truth, plan, None, methods, "absolute", quantity, None, 3, seed=1)
    table, samples = study.estimates.set_index("method"), samples_of(study)
    assert table["true_value"].tolist() == pytest.approx([true_value] * 2)
    fits = [cs.fit(sample, model).estimate(quantity).value for sample in samples]
    assert table["mean"]["mle"] == pytest.approx(np.mean(fits), rel=1e-5)
    posteriors = [
        cs.posterior(sample, model, None, "importance", 1, points=4096) for sample in samples
    ]
    medians = [post.estimate(quantity, "absolute").value for post in posteriors]
    assert table["mean"]["importance"] == pytest.approx(np.mean(medians), rel=0.02)


def test_competing_exponentials_have_their_known_bias_and_failures():
    # Of m failures, Binomial(m, 1/4) are surges, whatever the total time on test, Gamma(m, 4).
    study = cs.study("competing(exponential)", CAUSES, "(0*5,4)", replications=2000, seed=1, jobs=1)
    row, count = study.estimates.set_index("quantity").loc["surge.rate"], stats.binom(6, 0.25)
    lacking = stats.binom(2000, count.pmf(0) + count.pmf(6))
    assert abs(row["failed"] - lacking.mean()) < 4 * lacking.std()
    assert "no failure in cause" in row["note"]
    assert f"[!{row['failed']}]" in str(study)
    expected = count.expect(lb=1, ub=5, conditional=True) * 4 / 5
    assert abs(row["mean"] - expected) < 4 * row["bias_se"]


def test_each_plan_standardises_a_regression_in_its_own_way():
    truth = {"rate[Intercept]": 1.0, "rate[load]": -0.5}
    plans = ["by(load, 0=(0*50), 1=(0*50))", "by(load, 0=(0*50), 10=(0*50))"]
    study = cs.study("exponential(rate ~ load)", truth, plans, replications=400, seed=1, jobs=1)
    slope = study.estimates.query("quantity == 'rate[load]'")
    exact = 2 * stats.loggamma(50).var() / np.array([1, 100])
    assert (slope["bias"].abs() < 4 * slope["bias_se"]).all()
    assert ((slope["mse"] - exact).abs() < 4 * slope["mse_se"]).all()


def test_a_prior_that_a_sample_rules_out_is_counted():
    truth, prior = {"rate": 1, "threshold": 1}, {"threshold": "uniform(1.1, 5)"}
    study = cs.study(
        "shifted(exponential)", truth, "(0*5)", prior, "quadrature", replications=8, seed=1
    )
    early = sum(sample.time[0] <= 1.1 for sample in samples_of(study))
    assert 0 < early < 8
    assert study.estimates["failed"].tolist() == [early] * 2
    assert "before the first failure" in study.estimates["note"][0]


def test_the_default_prior_gives_no_estimate_without_a_failure():
    plan, priors = "type-i(n=5, times=(0.2))", {"weak": None, "own": "gamma(2, 2)"}
    study = cs.study(
        "exponential", {"rate": 1}, plan, None, "quadrature", priors=priors, replications=20, seed=1
    )
    assert study.estimates["failed"].tolist() == [study.estimates["no_failure"][0], 0]
    assert study.estimates["failed"][0] > 0


def test_late_entry_draws_the_law_of_the_survivors():
    plan = cs.plan("late-entry((0*2000), age=0.8)")
    sample = cs.Weibull.at(shape=2, scale=1).simulate(plan, seed=1)
    assert stats.kstest(sample.time**2 - 0.64, "expon").pvalue > 0.01
    assert (sample.entry == 0.8).all()
    assert (plan.sample(sample.time).entry == 0.8).all()
    assert plan == cs.plan("late-entry", plan="(0*2000)", age=0.8) == cs.plan(str(plan))
    with pytest.raises(cs.InputError, match="its times are ages"):
        cs.plan("late-entry(type-i(n=9, times=(0.5)), age=0.8)")


@pytest.mark.parametrize(
    ("model", "truth", "options", "cause"),
    [
        ("weibull(scale ~ volts)", {"shape": 1}, {}, "needs the 'volts' of each unit"),
        ("competing(exponential)", {"rate": 1}, {}, "needs values by cause"),
        (
            "competing(weibull)",
            {"a.shape": 1, "a.scale": 1, "b.shape": 1},
            {},
            "b.scale is missing",
        ),
        ("competing(exponential)", CAUSES | {"wear.rate": -1}, {}, "wear.rate is -1"),
        ("competing(exponential)", [CAUSES, {"a.rate": 1}], {}, "the same parameters"),
        ("competing(exponential)", CAUSES, {"methods": "e-bayes(uniform, 2)"}, "one population"),
        ("competing(exponential)", CAUSES, {"methods": "amle"}, "these methods work here"),
    ],
)
def test_bad_settings_are_refused_with_their_cause(model, truth, options, cause):
    with pytest.raises(cs.InputError, match=cause):
        cs.study(model, truth, PART, replications=2, **options)


SPEC = """
family = "groups(exponential(rate ~ load))"
replications = 260
seed = 3
methods = ["mle", "lindley"]
quantities = ["=A&B.rate[load]"]
schemes = ['by(group, "=A&B"=by(load, 1=(0*9), 2=(0*9)), C=by(load, 1=(0*9), 3=(0*9)))']
prior = { C."rate[load]" = "normal(0, 1)" }

[truth]
"=A&B" = { "rate[Intercept]" = 0, "rate[load]" = 1 }
C."rate[Intercept]" = 0
C."rate[load]" = 0.5
"""


def test_a_spec_file_runs_on_workers_resumes_and_keeps_its_labels_text(tmp_path):
    from censura.study_files import read_spec

    (spec := tmp_path / "spec.toml").write_text(SPEC)
    out = tmp_path / "out"
    first = cs.study(**read_spec(spec), jobs=2, out=out)
    kept, lost = sorted((out / "chunks").iterdir())
    lost.unlink()
    written = kept.stat().st_mtime_ns
    again = cs.study(**read_spec(spec), jobs=1, out=out)
    assert (again.to_csv(), kept.stat().st_mtime_ns) == (first.to_csv(), written)
    assert json.loads((out / "study.json").read_text())["format"] == 2
    assert "C.rate[load] ~ normal(0, 1)" in first.estimates["prior"][1]
    row = next(csv.DictReader(io.StringIO(first.to_csv())))
    assert (row["quantity"], row["truth"][:5]) == ("'=A&B.rate[load]", "'=A&B")
    assert r"=A\&B.rate[load]" in first.to_latex()
    assert r"=A\&B.rate\[load\]" in first.to_markdown()
