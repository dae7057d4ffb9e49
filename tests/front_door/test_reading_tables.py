"""Tables as analysts and other programs have them: what is named is believed."""

import inspect
import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import censura as cs
from support import ROOT

pytestmark = pytest.mark.filterwarnings("error::censura.ReadingWarning")

TABLES = ROOT / "tests" / "fixtures" / "tables"
CASES = json.loads((TABLES / "expected.json").read_text("utf-8"))
# The tables that are refused as they stand, and the option that each refusal advises.
ADVICE = {"coded-causes.csv": {"cause": "status"}}
LIFE = {"dtime": [96, 274, 1336, 566, 31, 870, 402, 655], "death": [1, 1, 0, 1, 1, 0, 1, 0]}
SAMPLE = cs.Sample.right_censored(*LIFE.values())
NAMED = {"time": "dtime", "event": "death"}


def read(text, **options):
    return cs.read(io.StringIO(text.replace("¦", "\n")), **options)


@pytest.mark.parametrize("name", CASES)
def test_against_values_computed_without_censura(name):
    case, path = CASES[name], TABLES / name
    if "refuse" in case:
        with pytest.raises(cs.InputError, match=r"line \d+, column 3.*'\?'"):
            cs.fit(path, case["model"])
        return
    for option, column in (advice := ADVICE.get(name, {})).items():
        with pytest.raises(cs.InputError, match=f"{option}='{column}'"):
            cs.fit(path, case["model"])
    fit = cs.fit(path, case["model"], **case.get("options", advice))
    assert (fit.sample.n, fit.status) == (case["n"], "ok")
    assert fit.loglik == pytest.approx(case["loglik"], rel=1e-6)
    for parameter, value in case.get("params", {}).items():
        assert fit.params[parameter] == pytest.approx(value, rel=1e-4)
    if "slope" in case:
        (slope,) = (value for key, value in fit.params.items() if "arrhenius" in key)
        assert slope == pytest.approx(case["slope"], rel=1e-4)


# Headers that would be guessed at, or questioned, if nothing were named.
HEADERS = (
    "id year age weight status state time hours rtime recur censored cens flag outcome result "
    "notes nodes No. size start stop end left right min max x k E batch PARAMCD unit temp date "
    "survival alive relapse Jan Feb Mar total"
)
# Not among the cells: "# " and "total", which mark a whole row as a comment or a summary.
KINDS = [
    st.integers(0, 1),
    st.integers(1, 2),
    st.integers(-1, 3000),
    st.floats(-1e3, 1e3) | st.none(),
    st.sampled_from(["alive", "married", "single", "", "?", "NA"]),
    st.sampled_from(["yes", "no"]),
    st.sampled_from(["F", "S", "failed", "running"]),
    st.sampled_from(["1,5", "2.5", "a;b", "hours", "days", "75%", "2020-01-31", "#N/A"]),
    st.sampled_from(["#4", "left", "right", "interval"]),
]
COLUMNS = st.dictionaries(
    st.sampled_from(HEADERS.split()),
    st.sampled_from(KINDS).flatmap(lambda cells: st.lists(cells, min_size=8, max_size=8)),
    max_size=6,
)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(COLUMNS, st.data())
def test_unrelated_columns_change_nothing(others, data):
    frame = pd.DataFrame(LIFE | others)[data.draw(st.permutations([*LIFE, *others]))]
    for source in (frame, io.StringIO(frame.to_csv(index=False))):
        sample = cs.read(source, **NAMED)
        assert (sample, sample.doubt) == (SAMPLE, "")
        assert all(repr(name) in sample.source.partition("not used")[2] for name in others)


def test_a_plain_header_still_gives_a_role():
    sample = read("t,d,count,entry,weight¦5,1,2,1,1¦7,0,3,0,2", time="t", event="d")
    assert (sample.n, sample.m, sample.entry.max()) == (5, 2, 1)
    assert "not used: 'weight'" in sample.source


def test_withdrawn_is_a_remark_where_it_cannot_be_the_removals():
    frame = pd.DataFrame(LIFE | {"withdrawn": [0, 0, 1, 0, 0, 0, 0, 0]})
    assert cs.read(frame, **NAMED) == SAMPLE
    assert cs.read(frame.assign(withdrawn=[1, 0, 1, 0, 0, 1, 0, 1]), **NAMED).n == 9


def test_the_options_work_wherever_data_are_taken(cli):
    frame = pd.DataFrame(LIFE | {"time": range(8), "status": [0, 1] * 4})
    assert cs.fit(frame.to_dict("list"), "weibull", **NAMED).sample == SAMPLE
    assert cs.posterior(frame, "weibull", method="lindley", **NAMED).sample == SAMPLE
    assert cs.analyze(frame, "weibull", methods="mle", **NAMED).sample == SAMPLE
    assert cs.e_bayes(frame, "exponential", **NAMED).sample == SAMPLE
    assert cs.compare(frame, ["weibull"], **NAMED).equals(cs.compare(SAMPLE, ["weibull"]))
    for plot in (cs.plots.survival, cs.plots.timeline, cs.plots.total_time_on_test):
        ours, theirs = plot(frame, **NAMED).lines, plot(SAMPLE).lines
        np.testing.assert_equal([a.get_xydata() for a in ours], [a.get_xydata() for a in theirs])
    assert cs.fit([3, 5, 9], "exponential", units=5).params["rate"] == pytest.approx(3 / 35)
    with pytest.raises(cs.InputError, match="a sample already"):
        cs.fit(SAMPLE, "weibull", **NAMED)
    _, out, _ = cli("check", TABLES / "nevada.csv", "--layout", "nevada", "--json")
    assert json.loads(out)["n"] == 390


def test_every_option_is_a_flag(cli):
    _, *options = inspect.signature(cs.read).parameters
    listed = cli("fit", "--help")[1]
    assert all(f"--{name.replace('_', '-')}" in listed for name in options)


def test_a_life_table_at_times_1_2_3():
    sample = cs.read(TABLES / "short-life-table.csv")
    assert (sample.n, sample.m) == (390, 21)


def test_stata_rows_that_stset_excludes_are_left_out():
    sample = read("id,time,died,_st,_d,_t,_t0¦1,9,1,1,1,5,0¦2,8,0,0,,,¦3,7,0,1,0,7,2")
    assert (sample.time.tolist(), sample.entry.tolist(), sample.m) == ([5, 7], [0, 2], 1)


@pytest.mark.parametrize("codes", [(-1, 0, 1, 2), ("left", "none", "right", "interval")])
def test_the_codes_of_brms(codes):
    text = "y,cens,y2¦3,{},3¦4,{},¦5,{},9¦6,{},8".format(*codes)
    bounds = read("lower,upper¦0,3¦4,4¦5,¦6,8")
    assert read(text, time="y", censored="cens", upper="y2") == bounds


def test_age_at_entry_goes_with_age_and_not_with_a_follow_up_time():
    assert read("age at entry,age,dead¦60,71,1¦65,80,0¦70,72,1").entry.tolist() == [60, 65, 70]
    text = "age at entry,days,dead¦60,710,1¦65,800,0¦70,720,1"
    assert read(text, time="days", event="dead") == read("time,event¦710,1¦800,0¦720,1")


def test_start_stop_rows_with_a_repeated_id_get_a_note():
    text = "id,start,stop,event¦1,0,5,0¦{},5,9,1¦2,0,7,1"
    assert "each row counts as a unit" in read(text.format(1)).source
    assert "each row counts as a unit" not in read(text.format(3)).source


def test_a_nevada_chart_is_read_only_when_named():
    with pytest.raises(cs.InputError, match="layout='nevada'"):
        cs.read(TABLES / "nevada.csv")
    frame = pd.read_csv(TABLES / "nevada.csv")
    assert cs.read(frame, layout="nevada").scheme == cs.Scheme("0*8,146,0*6,134,0*4,89")
    backwards = io.StringIO(frame.iloc[:, ::-1].to_csv(sep="\t", index=False))
    assert cs.read(backwards, layout="nevada") == cs.read(frame, layout="nevada")
    numbered = "period,sold,2,3,4¦1,100,3,3,5¦2,140,,2,4¦3,150,,,4"
    assert read(numbered, layout="nevada") == cs.read(frame, layout="nevada")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Jul 2024,Aug 2024¦Jun 2024,5,3,3", "more than that were returned"),
        ("Jul 2024,Sep 2024¦Jun 2024,50,3,3", "follow one another"),
        ("Jul 2024,Aug 2024¦Jul 2024,50,3,3", "after the month of shipment"),
    ],
)
def test_impossible_nevada_charts(rows, message):
    with pytest.raises(cs.InputError, match=message):
        read(f"month,shipped,{rows}", layout="nevada")


@pytest.mark.parametrize(
    ("text", "options", "meant"),
    [
        ("time,status¦3,-1¦4,0¦5,1", {"censored": "status"}, "lower,upper¦0,3¦4,4¦5,"),
        ("time,censored¦3,-1¦4,0", {"censored": "censored"}, "lower,upper¦0,3¦4,4"),
        ("time,status¦3,1¦4,0¦5,2", {"cause": "status"}, "time,cause¦3,1¦4,¦5,2"),
        ("emin,emax¦2,4¦4,6¦1,7", {"lower": "emin", "upper": "emax"}, "lower,upper¦2,4¦4,6¦1,7"),
    ],
)
def test_the_advice_of_a_refusal_leads_to_the_right_sample(text, options, meant):
    advice = " ".join(f"{name}={column!r}" for name, column in options.items())
    with pytest.raises(cs.InputError, match=re.escape(advice)):
        read(text)
    assert read(text, **options) == read(meant)
