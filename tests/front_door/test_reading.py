"""Text files: each layout and spelling gives the sample that was typed, or a refusal."""

import io
import json

import numpy as np
import pytest

import censura as cs
from support import ROOT

PROGRESSIVE = cs.Sample([0.19, 0.78, 1.31, 1207.35], [0, 3, 0, 2])
WHOLE = cs.Sample([12, 15, 20, 31], [0, 3, 0, 2])
UNITS = cs.Sample.right_censored([5.5, 7, 9, 12], [1, 0, 1, 1])
GROUPED = cs.Sample.right_censored([5.5, 7, 9], [1, 0, 1], count=[2, 4, 1])
COMPLETE = cs.Sample([0.19, 0.78, 1.31, 1207.35])
ROWS = "0.19,0\n0.78,3\n1.31,0\n1207.35,2\n"
TIMES = "0.19\n0.78\n1.31\n1207.35\n"


def read(text, **options):
    return cs.read(io.StringIO(text), **options)


def flagged(header, failure, survivor):
    return f"{header}\n5.5,{failure}\n7,{survivor}\n9,{failure}\n12,{failure}\n"


@pytest.mark.parametrize(
    "header",
    [
        "",
        "time,removed",
        "Time (h),R",
        "x_i,R_i",
        "xᵢ,Rᵢ",
        "$x_{i:m:n}$,$R_i$",
        "X(i),R(i)",
        "Hours to failure,No. withdrawn",
        "FailureTime,NumRemoved",
        "t_min,# censored",
        "Age at failure,Units removed at failure time",
        "Ausfallzeit [h],Entnommen",
        "Breakdown,Censoring scheme",
        '"Time\n(h)",R',
        "Failure times",
        "Fluid test\n\nVoltage,34\nUnits,9\ntime,R",
        "Failure times\nVoltage,34\ntime,R",
        "2024\ntime,R",
        "# Exported: 2015-10-22\n# time,removed",
        "Failure,Units\ntime,removed\nhours,units",
        "Time,R\n(h),-",
        "sep=,\ntime,R",
    ],
)
def test_headers_of_a_time_and_a_removal(header):
    assert read(f"{header}\n{ROWS}") == PROGRESSIVE


@pytest.mark.parametrize(
    "text",
    [
        "R,time\n,0.19\n3,0.78\n-,1.31\n2.0,1207.35",
        "0,0.19\n3,0.78\n0,1.31\n2,1207.35",
        "time;R\r\n0,19;0\r\n0,78;3\r\n1,31;0\r\n1.207,35;2\r\n;\r\n",
        "0,19;0\r0,78;3\r1,31;0\r1\u00a0207,35;2",
        'time,R\n"0,19",0\n"0,78",3\n"1,31",0\n"1207,35",2',
        'time, R\n0.19, 0\n0.78, 3\n1.31, 0\n"1,207.35", 2',
        "time\tR\n0,19\t\n0,78\t3\n\n1,31\t\n1207,35\t2",
        "Time (h) R\n0.19 0\n0.78 3\n1.31\n1207.35 2",
        "Fluid at 34 kV\nFailure time   Units removed\n0,19   0\n0,78   3\n1,31   0\n1207,35   2",
        "Fluid at 34 kV\n0.19 0\n0.78 3\n1.31 0\n1207.35 2",
        "Failure times\n0.19 0\n0.78 3\n1.31 0\n1207.35 2",
        "Failure time R\n0.19 0\n0.78 3\n1.31 0\n1207.35 2",
        "# time removed\n1.9e-01 0.0e+00\n7.8e-01 3.0e+00\n1.31e+00 0.0e+00\n1.20735e+03 2.0e+00",
        '"time" "R"\n"1" 0.19 0\n"2" 0.78 3\n"3" 1.31 0\n"4" 1207.35 2',
        "| x | R |\n|---|--:|\n| 0.19 | 0 |\n| 0.78 | 3 |\n| 1.31 | 0 |\n| 1207.35 | 2 |",
        ",time,removed\n3,0.19,0\n0,0.78,3\n7,1.31,0\n2,1207.35,2",
        "Failure,Time,R\n1,0.19,0\n2,0.78,3\n3,1.31,0\n4,1207.35,2\nTotal,1209.63,5",
        "No.,Time,At risk,R\n1,0.19,9,0\n2,0.78,8,3\n3,1.31,4,0\n4,1207.35,3,2",
        "1,0.19,0\n2,0.78,3\n3,1.31,0\n4,1207.35,2",
        "time,R,Remarks\n0.19 h,0,ok; dry\n0.78 h,3,failed\n1.31 hours,0\n１２０７．３５h,2",
        "time,failed,removed\n0.19,True,0\n0.78,True,3\n1.31,True,0\n1207.35,True,2",
        f"time,R\n{ROWS}\nMeasured by the night shift",
        "i,1,2,3,4\nx_i,0.19,0.78,1.31,1207.35\nR_i,0,3,0,2",
        "Table 3: failure times\nR;;3;;2\nTime (h);0,19;0,78;1,31;1207,35",
        "Failure time (h) 0.19 0.78 1.31 1207.35\nUnits removed 0 3 0 2",
        "x 0.19, 0.78, 1.31, 1207.35\nR 0, 3, 0, 2",
        "Pump test, batch B\n1,0.19,0\n2,0.78,3\n3,1.31,0\n4,1207.35,2",
        "Times: 0.19, 0.78, 1.31, 1207.35\nR = 0, 3, 0, 2",
        "$x_i$ & 0.19 & 0.78 & 1.31 & 1207.35 \\\\ \\hline\n$R_i$ & 0 & 3 & 0 & 2 \\\\",
        "Note,time,R\n,0.19,0\n,0.78,3\n,1.31,0\nnote the crack,1207.35,2",
        "0.19\t0.78\t1.31\t1207.35\n0\t3\t0\t2",
        "x,0.19,0.78,1.31\nR,0,3,0\n\nx,1207.35\nR,2",
        ",1,2,3,4\nt,0.19,0.78,1.31,1207.35\nR,0,3,,2",
    ],
)
def test_other_ways_to_type_the_same_table(text):
    assert read(text) == PROGRESSIVE


@pytest.mark.parametrize(
    "text",
    [
        flagged("time,status", 1, 0),
        flagged("time,event", "TRUE", "FALSE"),
        flagged("time,event", "T", "F"),
        flagged("time,δ", "1.0", "0.0"),
        flagged("time,Failed?", "yes", "no"),
        flagged("time,Failures", 1, 0),
        flagged("time,censored", 0, 1),
        flagged("time,is_censored", "false", "true"),
        flagged("time,censored", "F", "T"),
        flagged("time,censored", "F", "S"),
        flagged("time,Suspended", "N", "Y"),
        flagged("time,removed", "no", "yes"),
        flagged("time,status (1 = censored)", 0, 1),
        flagged("time,censored (0=censored; 1=failed)", 1, 0),
        flagged("time,censored (1 = yes)", 0, 1),
        flagged("time,F/S", "F", "S"),
        flagged("Cycles,Type", "Failure", "Right censored"),
        flagged("time,State", "failed", "suspended"),
        flagged("", "f", "s"),
        "5.5\n7+\n9\n12",
        "id,time,age,status,sex\nA,5.5,61,1,1\nB,7,48,0,2\nC,9,70,1,2\nD,12,55,1,1",
        "time,failed,censored\n5.5,1,0\n7,0,1\n9,1,0\n12,1,0",
        "time,failed,removed\n5.5,True,0\n7,False,1\n9,True,0\n12,True,0",
        "time,5.5,7,9,12\nstatus,F,S,F,F",
        "5.5,7,9,12\nF,S,F,F",
        "status,F,S,F,F\ntime,5.5,7,9,12",
    ],
)
def test_a_row_a_unit(text):
    assert read(text) == UNITS


@pytest.mark.parametrize(
    "text",
    [
        "time,status,count\n5.5,1,2\n7,0,4\n9,1,1",
        "Number in State,State F or S,State End Time\n2,F,5.5\n4,S,7\n1,F,9",
        "time,censored,n\n5.5,0,2\n7,1,4\n9,0,1",
        "5.5,F,2\n7,S,4\n9,F,1",
        "time,failures,suspensions\n5.5,2,0\n7,0,4\n9,1,0",
        "time,failed,censored\n5.5,2,\n7,,4\n9,1,",
    ],
)
def test_rows_with_counts(text):
    assert read(text) == GROUPED


@pytest.mark.parametrize(
    "text",
    [
        TIMES,
        "Failure time\n" + TIMES.replace(".", ","),
        "Zeit, h\n" + TIMES.replace(".", ","),
        TIMES.replace(".", ","),
        "Breakdown of a fluid at 34 kV\n" + TIMES,
        "Failures\n" + TIMES,
        "0.19, 0.78, 1.31, 1207.35",
        "0.19 0.78 1.31\n1207.35",
        "i,x\n1,0.19\n2,0.78\n3,1.31\n4,1207.35",
    ],
)
def test_bare_times(text):
    assert read(text) == COMPLETE
    assert read(text, scheme="(0,3,0,2)") == PROGRESSIVE
    assert read(text, units=10) == cs.Sample(COMPLETE.time, "(0*3,6)")


@pytest.mark.parametrize("header", ["R", "removed", "withdrawn", "Number censored"])
def test_zeros_and_ones_under_a_removal_header_are_removals(header):
    assert read(flagged(f"time,{header}", 1, 0)) == cs.Sample([5.5, 7, 9, 12], [1, 0, 1, 1])


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        (flagged("", 1, 0), {"event=2": UNITS, "removed=2": cs.Sample(UNITS.time, [1, 0, 1, 1])}),
        (flagged("", "no", "yes"), {"censored=2": UNITS}),
        (flagged("time,cens", 1, 0), {"event='cens'": UNITS}),
        (flagged("time,Censor", 0, 1), {"censored='Censor'": UNITS}),
        (flagged("time,status (1 = ok)", 0, 1), {"censored='status (1 = ok)'": UNITS}),
        (f"time,censored\n{ROWS}", {"removed='censored'": PROGRESSIVE}),
        (f"time,pulled\n{ROWS}", {"removed='pulled'": PROGRESSIVE, "ignore='pulled'": COMPLETE}),
        ("time,status,w\n5.5,1,2\n7,0,4\n9,1,1", {"count='w'": GROUPED}),
        ("start time,end time\n1,3\n2,4", {"time='end time'": cs.Sample([3, 4])}),
        (
            "12,0\n15,3\n20,0\n31,2",
            {"separator='comma'": WHOLE, "separator='none'": cs.Sample([12, 15.3, 20, 31.2])},
        ),
        (
            "t;R\n950;0\n1.200;1",
            {
                "decimal=','": cs.Sample([950, 1200], [0, 1]),
                "decimal='.'": cs.Sample([950, 1.2], [0, 1]),
            },
        ),
        (
            'time\n"1,200"\n"3,400"',
            {"decimal='.'": cs.Sample([1200, 3400])},
        ),
    ],
)
def test_an_ambiguity_names_the_options_that_decide_it(text, readings):
    with pytest.raises(cs.InputError) as refusal:
        read(text)
    for option, sample in readings.items():
        assert option in str(refusal.value)
        name, _, value = option.partition("=")
        assert read(text, **{name: value.strip("'")}) == sample


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Title\n\ntime,R\n1,0\n\nsoon,2\n3,0", {}, r"line 6, column 1 \('time'\) is 'soon'"),
        ("time,R\nn/a,0\n2,0", {}, "line 2.* is 'n/a'"),
        ("time,status\nn/a,F\n2,S", {}, "line 2.* is 'n/a'"),
        ("time\nabout 1\n2", {}, "line 2.* is 'about 1'"),
        ("about 0.19\n0.78\n1.31", {}, "line 1.* is 'about 0.19'"),
        ("#DIV/0!,F\n0.78,S\n1.31,F", {}, "line 1"),
        (",F\n0.78,S\n1.31,F", {}, "line 1"),
        ("time,R\n1,0\n,2", {}, "line 3.* is empty"),
        ("time,R\n1,0\n-2,2", {}, "line 3.* is '-2'.*positive"),
        ("time,R\n1,0\n10²,2", {}, "line 3.* is '10²'"),
        ("time,R\n1,NaN\n2,2", {}, "removal in line 2.* is 'NaN'"),
        ("time,R\n1,0.5\n2,2", {}, "removal in line 2.*whole number"),
        ("time,status\n1,0\n2,2", {}, "flag in line 3.* is '2'"),
        ("time,status\n1,1\n2,", {}, "flag in line 3.* is empty"),
        ("time,censored\n450,\n460,", {}, "flag in line 2.* is empty"),
        ("time,status,count\n1,0,0\n2,1,0", {}, "no row holds a unit"),
        ("time,status,censored\n1,1,1\n2,0,1", {}, "line 2.*contradicts 'status'"),
        ("time,status,removed\n1,1,0\n2,0,0", {}, "line 3.*no unit failed"),
        ("time,R\n0,19,0\n0,78,3", {}, "line 2 has 3 cells but the header has 2"),
        ("time,R\n0.5,0\n1,207.35,3", {}, "line 3 has 3 cells"),
        ("time;R\n0.5;0\n1,25;3", {}, "line 2.*decimal point.*line 3.*decimal comma"),
        ("time\n30 min\n2 h", {}, "line 3.*same unit"),
        ('time,R,note\n1,0,"a\n2,0,b\n3,1,"c', {}, "line 2 opens a quotation mark"),
        ("1.5,0\n2.5,3\ntime,R\n4,0", {}, "line 1.*looks like data"),
        ("time,R\n1,0\n2,3\ntime,R\n1,1", {}, "line 4.* is 'time'"),
        ("x,1,5,9\nR,0,0,2\nx,2,3,4\nR,2,0,0", {}, "line 3 starts the table again"),
        ("Failure times\n55,1\n62,0\n73,1", {}, "one number or two columns"),
        ("Pump test, batch B\n1.5,0\n2.5,3", {}, "removed='batch B'"),
        ("x,1.5,5,9\nR,3,2", {}, "line 2 has 3 cells"),
        ("time\n1.5\nmore than 30 hours", {}, "line 3"),
        ("time,at risk\n1.5,9\n2,5", {}, "no column counts them"),
        ("time,notes\n1,\n2,still running at the end", {}, "ignore='notes'"),
        ("Time, h,R\n1.5,0\n2,3", {}, "'h' .* Say which"),
        ("time,status,n\n1,1,2\n2,0,1", {}, "count='n'"),
        ("time,count\n1,0\n2,3", {}, "removed='count'"),
        ("time,Status (0 failed 1 censored)\n1,1\n2,0", {}, "censored='Status"),
        ("time,Failed in 30 days\n1,1\n2,0", {}, "event='Failed in"),
        ("x 1.5 5 9\nR 3 2", {}, "line 2 has 2 values"),
        ("time R temp\n1.5 0 20\n2.5 20", {}, "line 3 has 2 of 3 values"),
        ("time\n2\n1", {"scheme": "0,3"}, "line 3.*Sort the times"),
        (TIMES, {"scheme": "0,3"}, "2 removals but there are 4 failures"),
        (TIMES, {"units": 3}, "fewer than its 4 failures"),
        (ROWS, {"units": 10}, "account for 9"),
        (ROWS, {"scheme": "0,0,0,5"}, "differs from its own rows"),
        (f"time,R\n{ROWS}", {"time": "hours"}, "no such column; it has 'time', 'R'"),
        (ROWS, {"sheet": "Data"}, "no workbook"),
        ("time,count\n1,9999999", {}, "5,000,000 failures"),
        ("time,R\n", {}, "no rows of numbers"),
        ("\n \n", {}, "empty"),
    ],
)
def test_refusals_name_the_line(text, options, message):
    with pytest.raises(cs.InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        *[("Durée,Retirés", e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")],
        ("Время,Снято", "cp1251"),
        ("时间,移除", "gbk"),
    ],
)
def test_encodings(header, encoding):
    sample = cs.read(io.BytesIO(f"{header}\n{ROWS}".encode(encoding)))
    assert sample == PROGRESSIVE
    assert "time = {!r}, removed = {!r}".format(*header.split(",")) in sample.source


def test_the_source_accounts_for_all_that_was_left_out():
    sample = read("Rig 2\nid,Time (h),R\na,9,1\n\n# restart\nb,4,0\nTotal,13,1")
    assert sample.time.tolist() == [9, 4]
    assert repr(sample) == (
        "<Sample: 3 units, 2 failures, 1 withdrawn under (0,1); time = 'Time (h)', removed = 'R'; "
        "not used: 'id'; passed over 1 blank row among the data; "
        "skipped line 1 ('Rig 2'), line 5 ('# restart'), line 7 ('Total 13 1')>"
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"1" * 32_000_001, "32 MB"), (b"1\n" * 1_000_001, "1,000,000 rows")],
    ids=["bytes", "rows"],
)
def test_limits(content, message):
    with pytest.raises(cs.InputError, match=message):
        cs.read(io.BytesIO(content))


def test_a_written_sample_reads_back_exactly():
    rng = np.random.default_rng(1)
    failed = rng.random(200) < 0.7
    time = np.exp(rng.normal(0, 30, 200))
    sample = cs.Sample.from_rows(time, failed, rng.integers(0, 2, 200) + ~failed)
    assert read(sample.to_frame().to_csv(index=False)).to_frame().equals(sample.to_frame())


@pytest.mark.parametrize("name", ["fan", "shock", "automotive31", "endosulfan", "gamma8"])
def test_outside_files_agree_with_numpy(name):
    path = ROOT.parent / "shared" / "outside" / f"{name}.csv"
    if not path.exists():
        pytest.skip("the outside data are not part of the repository")
    time, event = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    assert cs.read(path) == cs.Sample.right_censored(time, event)


def test_a_command_takes_the_options_and_reports_on_stderr(cli, tmp_path):
    path = tmp_path / "test.csv"
    path.write_text(flagged("", 1, 0))
    code, out, err = cli("fit", path, "--family", "exponential", "--json")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert all(option in err for option in ("--removed 2", "--event 2", "--censored 2"))
    code, out, err = cli("fit", path, "--family", "exponential", "--json", "--event", 2)
    assert json.loads(out)["params"] == pytest.approx({"rate": 3 / 33.5})
    assert "4 units, 3 failures" in err
    assert "event = column 2 (1 is a failure, 0 is a survivor)" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["insulating-fluid", "--units", 25], "do not apply"), (["absent.csv"], "no such file")],
)
def test_data_that_is_no_file(cli, arguments, message):
    code, _, err = cli("fit", *arguments, "--family", "weibull")
    assert code == 2
    assert message in err
