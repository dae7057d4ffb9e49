import numpy as np
import pandas as pd
import pytest

import censura as cs


@pytest.mark.parametrize(
    ("text", "size", "removed"),
    [
        ("(0*39,10)", {}, [0] * 39 + [10]),
        ("(2,0*7)*5", {}, ([2] + [0] * 7) * 5),
        ("0,0,3", {}, [0, 0, 3]),
        ("R = (1∗2, 0×2)", {}, [1, 1, 0, 0]),
        ("0 0 3", {}, [0, 0, 3]),
        ("(0,...,25)", {"m": 4}, [0, 0, 0, 25]),
        ("(0,…,25)", {"n": 29}, [0, 0, 0, 25]),
        ("(5,5,0,. . .,0)", {"m": 5}, [5, 5, 0, 0, 0]),
        ("(1,...,1)", {"n": 8}, [1, 1, 1, 1]),
        ("(9,...,0)", {"m": 3}, [9, 0, 0]),
    ],
)
def test_notation(text, size, removed):
    scheme = cs.Scheme(text, **size)
    assert scheme.removed.tolist() == removed
    assert (scheme.m, scheme.n) == (len(removed), len(removed) + sum(removed))
    assert cs.Scheme(str(scheme)) == scheme


@pytest.mark.parametrize(
    ("text", "size", "message"),
    [
        ("(0*5000001)", {}, "5,000,000 failures"),
        ("((0*9999)*9999)*9999", {}, "5,000,000 failures"),
        ("(0,...,0)", {"n": 10**11}, "5,000,000 failures"),
        ("(" * 21 + "1" + ")" * 21, {}, "20 levels"),
        ("(0,-1)", {}, "removal is -1"),
        ("(0,1.5)", {}, "removal is 1.5"),
        ("(0,...,5)", {}, "needs m or n"),
        ("(1,...,5)", {"m": 4}, "not clear"),
        ("(30,0*10)", {"n": 40}, "41 units.*n = 40"),
        ("(0*0)", {}, "no failures"),
        ("(0,1", {}, "found the end"),
        ("", {}, "expected a whole number"),
    ],
)
def test_bad_schemes(text, size, message):
    with pytest.raises(cs.InputError, match=message):
        cs.Scheme(text, **size)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, -2],), "row 2 is -2.*positive"),
        (([0, 2],), "row 1 is 0"),
        (([1, np.nan],), "row 2 is nan"),
        (([1, np.inf],), "row 2 is inf"),
        (([1, "soon"],), "row 2 is 'soon'"),
        (([1, 2], [0, -1]), "row 2 is -1"),
        (([1, 2], [0.5, 1]), "row 1 is 0.5"),
        (([1, 2], [0]), "2 values but removed has 1"),
        (([1, 2], "0*3"), "3 removals but there are 2 failures"),
        (([1, 2], [0, 1], 5), "n = 5"),
        (([],), "no failures"),
        (([2, 1], "0,3"), "ambiguous"),
    ],
)
def test_bad_samples(arguments, message):
    with pytest.raises(cs.InputError, match=message):
        cs.Sample(*arguments)


def test_rows_come_in_any_order_and_ties_are_legal():
    shuffled = cs.Sample([3, 1, 2, 2], [4, 0, 1, 0])
    assert shuffled == cs.Sample([1, 2, 2, 3], "0,0,1,4")
    assert shuffled.time.tolist() == [3, 1, 2, 2]
    assert str(shuffled.scheme) == "(0*2,1,4)"


def test_n_alone_means_plain_type_two_censoring():
    assert cs.Sample([2, 3, 1], n=10) == cs.Sample([1, 2, 3], "0,0,7")


def test_right_censored_data_has_a_scheme_only_if_units_leave_at_failures():
    assert str(cs.Sample.right_censored([1, 2, 2, 2], [1, 0, 1, 0]).scheme) == "(0,2)"
    sample = cs.Sample.right_censored([1, 2, 3], [1, 0, 1], count=[2, 5, 1])
    assert (sample.n, sample.m, sample.scheme) == (8, 3, None)
    assert cs.Sample.right_censored([1, 2], [0, 0]).scheme is None


def test_plotting_positions():
    positions = cs.Sample([1, 2, 3], "1,0,2").batch.positions[0]
    np.testing.assert_allclose(positions, 1 - np.cumprod([6 / 7, 4 / 5, 3 / 4]))


def test_bundled_data_sets():
    sizes = {name: (s.n, s.m) for name in cs.datasets.names() for s in [cs.datasets.load(name)]}
    assert sorted(sizes.values()) == [
        (19, 8),
        (19, 19),
        *[(23, 11)] * 3,
        *[(23, 23)] * 2,
        (30, 30),
        (50, 50),
        (63, 63),
        (128, 88),
        (128, 128),
    ]
    assert "Nelson" in cs.datasets.describe("insulating-fluid")
    assert "Nelson" in repr(cs.datasets.load("insulating-fluid"))
    assert cs.Sample([1]).source == ""


@pytest.mark.parametrize(
    "kind",
    [list, iter, np.array, pd.Series, pd.Categorical, pd.array, lambda v: np.array(v, object)],
)
def test_flags_are_refused_as_removals_and_taken_as_events(kind):
    time, flags = [5, 8, 12, 20], [True, False, True, False]
    with pytest.raises(cs.InputError, match=r"Sample\(time, event="):
        cs.Sample(time, kind(flags))
    sample = cs.Sample(time, event=kind(flags))
    assert (sample.n, sample.failed.tolist(), sample.removed.tolist()) == (4, flags, [0, 1, 0, 1])
    assert cs.Sample(time, kind([1, 0, 1, 0])).n == 6


def test_event_goes_with_causes_and_covariates():
    more = {"cause": ["wear", "none", "surge"], "covariates": {"volts": [1, 2, 3]}}
    sample = cs.Sample([5, 0, 12], n=3, event=[1, 0, 1], **more)
    assert sample == cs.Sample.right_censored([5, 0, 12], [1, 0, 1], **more)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"event": [1, 2]}, "event in row 2 is 2"),
        ({"event": [1]}, "event has 1"),
        ({"event": [1, 0], "removed": [0, 1]}, "not both"),
        ({"event": [1, 0], "n": 5}, "each of the 2 rows is one unit"),
    ],
)
def test_bad_events_are_refused(arguments, message):
    with pytest.raises(cs.InputError, match=message):
        cs.Sample([1, 2], **arguments)


def test_a_long_scheme_is_cut_between_its_entries():
    sample = cs.Sample(np.arange(1, 41), [10, 11] * 20)
    assert str(sample).endswith(f"withdrawn under ({'10,11,' * 9}…)")
