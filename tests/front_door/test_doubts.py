"""A doubt about a reading reaches every result that rests on the sample."""

import pickle

import pytest

import censura as cs

DOUBT = "every row was taken for a failure"


@pytest.fixture(scope="module")
def sample():
    sample = cs.Sample([0.19, 0.78, 0.96, 1.31, 2.78, 4.85], [0, 0, 3, 0, 0, 2])
    sample.source, sample.doubt = "time = 'hours'", DOUBT
    return sample


def test_every_result_carries_the_doubt_once(sample, tmp_path):
    fit = cs.fit(sample, "exponential")
    post = cs.posterior(sample, "exponential", method="quadrature")
    post.save(tmp_path / "posterior.nc")
    loaded = cs.load_posterior(tmp_path / "posterior.nc")
    analysis = cs.analyze(sample, "exponential", methods=["mle", "lindley", "quadrature"])
    results = [fit, fit.estimate("mean"), fit.interval("rate", "profile")]
    results += [post, post.estimate("rate"), post.interval("rate"), loaded, loaded.estimate("rate")]
    results += [post.predict_new(), post.predict_new().interval()]
    results += [cs.e_bayes(sample, "exponential").estimate("rate")]
    tables = [analysis.estimates, analysis.intervals, cs.compare(sample, "exponential")]
    tables += [fit.goodness_of_fit(resamples=100, seed=1)]
    for result in results + [row for table in tables for row in table.itertuples()]:
        assert (result.status, result.note.count(DOUBT)) == ("unreliable", 1), result
    for shown in (fit, post, analysis):
        assert DOUBT in repr(shown)
        assert "time = 'hours'" in repr(shown)


def test_the_doubt_stays_with_the_sample(sample):
    assert pickle.loads(pickle.dumps(sample)).doubt == DOUBT
    assert sample.scheme.sample(sample).doubt == DOUBT
    assert cs.Sample([1, 2]).doubt == ""
