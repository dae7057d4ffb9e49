"""A table, a path, a list or SciPy's data in place of a sample."""

import pickle
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import censura as cs

COLUMNS = {"time": [3.0, 1.0, 4.0, 9.0, 6.0], "event": [1, 1, 0, 1, 0]}
SAMPLE = cs.Sample.right_censored(**COLUMNS)
FRAME = pd.DataFrame(COLUMNS)
SCIPY = stats.CensoredData(uncensored=[3, 1, 9], right=[4, 6])


def test_each_kind_of_data(tmp_path):
    FRAME.to_csv(path := tmp_path / "life.csv", index=False)
    records = FRAME.to_records(index=False)
    for data in (FRAME, COLUMNS, records, path, str(path), StringIO(path.read_text()), SCIPY):
        assert cs.fit(data, "exponential").params["rate"] == pytest.approx(3 / 23)
    times = COLUMNS["time"]
    for data in (times, tuple(times), np.array(times), FRAME.time, iter(times)):
        assert cs.fit(family="exponential", sample=data).params["rate"] == pytest.approx(5 / 23)
    assert cs.fit("insulating-fluid", "exponential").sample.n == 19


def test_left_and_interval_censoring_as_scipy_fits_it():
    data = stats.CensoredData([3, 1, 9], left=[2], right=[4, 6], interval=[[1, 5], [6, 8]])
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    assert cs.fit(data, "weibull").params == pytest.approx({"shape": shape, "scale": scale}, 1e-4)


def test_each_function():
    assert cs.posterior(FRAME, "weibull", method="lindley").sample == SAMPLE
    assert cs.analyze(SCIPY, "weibull", methods="mle").sample == SAMPLE
    assert cs.e_bayes(FRAME, "exponential").sample == SAMPLE
    assert cs.compare(FRAME, ["weibull"]).equals(cs.compare(SAMPLE, ["weibull"]))
    assert cs.build_model(FRAME, "weibull")["life"].tag.observations.eval().tolist() == [3, 1, 9]
    for plot in (cs.plots.survival, cs.plots.timeline, cs.plots.total_time_on_test):
        ours, theirs = (
            [line.get_xydata() for line in plot(data).lines] for data in (FRAME, SAMPLE)
        )
        np.testing.assert_equal(ours, theirs)
    assert pickle.loads(pickle.dumps(cs.fit)) is cs.fit


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([(1, 0), (2, 1)], "several columns"),
        (np.ones((3, 2)), "several columns"),
        ([1, -2], "row 2"),
        ([], "no failures"),
        ({"time": [1, 2], "event": [1]}, "equal length"),
        (None, "NoneType"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(cs.InputError, match=message):
        cs.fit(data, "weibull")
