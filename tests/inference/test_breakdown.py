import numpy as np
import pandas as pd
import pytest
from accelerated import indicators, outside, power_law, two_causes, voltages, weibull_by_hand
from scipy import stats

import censura as cs
from support import REFERENCE

DATA, LAW = voltages(units=30), "weibull(scale ~ log(volts))"


@pytest.fixture(scope="module")
def found():
    return cs.accelerated_test(DATA, LAW, {"volts": 12}, "cdf(500)", seed=1)


def statistics(table, stress, law):
    """Twice the falls from separate fits to a common shape, to the law, and to one population."""
    failing = table[table.groupby(stress).event.transform("sum") > 0]
    each = indicators(failing[stress])
    apart, common = (weibull_by_hand(failing, each, shape)[0] for shape in (each, None))
    lawful, plain = weibull_by_hand(table, law)[0], weibull_by_hand(table)[0]
    return -2 * np.diff([apart, common, lawful, plain])


def test_each_level_has_scipys_fit(found):
    for (volts, own), row in zip(
        DATA.groupby("volts"), found.levels.to_dict("records"), strict=True
    ):
        data = stats.CensoredData.right_censored(own.time, own.event == 0)
        shape, _, scale = stats.weibull_min.fit(data, floc=0)
        assert [row["shape"], row["scale"]] == pytest.approx([shape, scale], rel=1e-3), volts
        assert row["failures"] == own.event.sum()


def test_the_three_tests_against_fits_by_hand(found):
    expected = statistics(DATA, "volts", power_law(DATA))
    assert found.tests.assumed.to_dict() == {
        "common shape": True,
        "life-stress law": True,
        "no effect": False,
    }
    assert found.tests.statistic.tolist() == pytest.approx(expected, abs=1e-5)
    assert found.tests.p_value.tolist() == pytest.approx(stats.chi2.sf(expected, [2, 1, 1]), 1e-4)


def test_a_power_laws_factors_follow_from_its_exponent(found):
    slope = found.fit.summary(["scale[log(volts)]"]).iloc[0]
    for volts, row in zip((20, 30, 45), found.acceleration.itertuples(), strict=True):
        expected = (12 / volts) ** slope[["value", "upper", "lower"]].to_numpy(float)
        assert [row.value, row.lower, row.upper] == pytest.approx(expected, rel=1e-5)
        assert "extrapolation" in row.note


def test_a_bound_is_on_the_cautious_side(found):
    share, life = found.life.loc["cdf(500, volts=12)"], found.life.loc["b10(volts=12)"]
    assert np.isnan([share.lower_bound, life.upper_bound]).all()
    ends = [
        found.fit.interval(row.name, row_kind, 0.9)
        for row, row_kind in ((share, "profile"), (life, "log"))
    ]
    assert [share.upper_bound, life.lower_bound] == pytest.approx([ends[0].upper, ends[1].lower])


def test_the_motors_level_with_no_failure():
    table = pd.read_csv(outside("motors"))
    result = cs.accelerated_test(table, "weibull(scale ~ arrhenius(temp))", {"temp": 130}, seed=1)
    law = np.column_stack([np.ones(40), 11604.518 / (table.temp + 273.15) - 25])
    assert result.levels.status.tolist() == ["undefined", "ok", "ok", "ok"]
    assert result.tests.statistic.tolist() == pytest.approx(
        statistics(table, "temp", law), abs=1e-4
    )
    assert result.tests.df.tolist() == [2, 2, 1]
    assert result.tests.simulated.notna().tolist() == [True, True, False]


def test_exponential_causes_have_closed_forms():
    data = two_causes()
    result = cs.accelerated_test(data, "competing(exponential)")
    counts, last = data.cause.value_counts(), data.time[data.cause != ""].max()
    rates = counts[["surge", "wear"]].to_numpy() / data.time.sum()
    expected = rates / rates.sum() * -np.expm1(-rates.sum() * last)
    assert result.incidence.value.tolist() == pytest.approx(expected, rel=1e-5)
    assert result.incidence.nonparametric.tolist() == pytest.approx(counts[["surge", "wear"]] / 80)
    assert result.life.value["median(without=surge)"] == pytest.approx(np.log(2) / rates[1])


def test_exponential_groups_have_closed_forms():
    data = DATA[DATA.volts > 20].rename(columns={"volts": "group"})
    result = cs.accelerated_test(data, "groups(exponential)")
    means = data.groupby("group").time.mean()
    assert result.exceeds.value.to_dict() == {
        "exceeds(30, 45)": pytest.approx(means[30] / means.sum())
    }
    statistic = 60 * (2 * np.log(means.mean()) - np.log(means).sum())
    assert result.tests.statistic.to_dict() == {"no effect": pytest.approx(statistic)}


def test_cumulative_exposure_is_tested_against_free_steps():
    path = REFERENCE / "simulated" / "three-steps.csv"
    model = "step-stress(exponential(rate ~ log(volts)), times=(5, 8), volts=(20, 30, 45))"
    result, sample = cs.accelerated_test(path, model), cs.read(path)
    ends = np.array([0, 5, 8, np.inf])
    exposure = (1 + sample.removed) @ np.clip(sample.time[:, None] - ends[:-1], 0, np.diff(ends))
    failures = np.histogram(sample.time, ends)[0]
    free = (failures * (np.log(failures / exposure) - 1)).sum()
    assert result.tests.statistic["life-stress law"] == pytest.approx(
        2 * (free - result.fit.loglik)
    )
    assert (result.use, result.acceleration.index.tolist()) == (
        {"volts": "20"},
        ["volts=30", "volts=45"],
    )


@pytest.mark.parametrize(
    ("model", "use", "words"),
    [
        ("weibull", None, "one population"),
        (LAW, {"volt": 12}, "Did you mean 'volts'"),
        (LAW, 12, "must be a dict"),
        (LAW, {"volts": [1, 2]}, "several values"),
        (LAW, {"volts": "low"}, "finite number"),
    ],
)
def test_refusals(model, use, words):
    with pytest.raises(cs.InputError, match=words):
        cs.accelerated_test(DATA, model, use)
