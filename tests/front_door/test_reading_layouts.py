"""Random samples in every layout, among decoy columns, are never misread in silence."""

import csv
import io
import itertools
import random
import warnings

import pytest

import censura as cs

TIME = ["time", "Hours", "Time to failure", "Cycles", "Laufzeit [h]", "durée", "OS_DAYS", "AVAL"]
STATE = ["status", "State", "Comment", "Type", "Befund", "estado", "verdict", "censor code"]
WORDS = [
    *("F|S", "F|C", "failed|suspended", "Failure|RunOut", "Dead|Alive", "NOK|OK", "Bruch|intakt"),
    *("1:DECEASED|0:LIVING", "panne|pas de panne", "roto|censurado", "scrapped|reissued", "x|"),
    *("|run-out", "rikki|ehjä", "D|A"),
]
CODES = {"event": "1|0", "censored": "0|1", "status": "2|1", "CNSR": "0|1", "Failed?": "yes|no"}
COUNT = ["count", "Qty", "weights", "number of events", "Anzahl", "n", "Frequency", "No. of units"]
ENTRY = ["entry", "Entry time", "left truncation", "Eintritt", "tstart", "entrada"]
BOUNDS = ["lower|upper", "left|right", "L|R", "Start|End", "From (h)|To (h)", "t_min|t_max"]
PAIRS = [
    *("Failure times|Suspensions", "failures|right censored", "Failed at|Suspended at"),
    *("days_to_death|days_to_last_follow_up", "Ausfallzeit|Zensiert", "TTF|Censoring time"),
]


def decoys(rng, size):
    def draw(*values):
        return [rng.choice(values) for _ in range(size)]

    batch = rng.choice([3, 4, 6])
    return {
        rng.choice(["No.", "Nr", "#", "Unit", "Test no"]): [1 + k % batch for k in range(size)],
        rng.choice(["Serial number", "S/N", "id"]): rng.sample(range(1000, 9999), size),
        rng.choice(["Dwell time", "Hold time (s)", "Dip time"]): draw(2, 5, 10),
        rng.choice(["Temperature", "Load (kN)", "Frequency (Hz)", "dose"]): draw(1, 20, 85),
        rng.choice(["notes", "Bemerkung"]): draw("", "see photo", "seal worn,\nleaks", "ok"),
        rng.choice(["rig", "sex", "Supplier"]): draw("F", "M", "C"),
        rng.choice(["age", "weight", "score"]): draw(*range(40, 90)),
    }


def layouts(rng, time, failed, count):
    """Yield each layout's name, its columns, and the sample that they hold."""

    def coded(words):
        return [words.split("|")[not fails] for fails in failed]

    times = {rng.choice(TIME): time}
    units, grouped = (cs.Sample.right_censored(time, failed, c) for c in (None, count))
    code = rng.choice(list(CODES))
    flags = {
        "words": {rng.choice(STATE): coded(rng.choice(WORDS))},
        "codes": {code: coded(CODES[code])},
    }
    for name, flag in flags.items():
        yield name, times | flag, units
        yield f"{name} and counts", times | flag | {rng.choice(COUNT): count}, grouped
    yield "complete", times, cs.Sample(time)
    removed = [k - 1 for k in count]
    yield "removals", times | {rng.choice(["R", "removed"]): removed}, cs.Sample(time, removed)
    tallies = {"failures": [k * f for k, f in zip(count, failed, strict=True)]}
    tallies["suspensions"] = [k * (not f) for k, f in zip(count, failed, strict=True)]
    yield "life table", times | tallies, grouped
    entry = [round(t * rng.random()) // 2 for t in time]
    late = cs.Sample.right_censored(time, failed, entry=entry)
    yield "entry", times | flags["codes"] | {rng.choice(ENTRY): entry}, late
    upper = [t if f else None for t, f in zip(time, failed, strict=True)]
    lower = [e if f else t for e, t, f in zip(entry, time, failed, strict=True)]
    gap, (left, right) = rng.choice(["", "NA", "*", "inf"]), rng.choice(BOUNDS).split("|")
    bounds = {left: lower, right: [t or gap for t in upper]}
    yield "bounds", bounds, cs.Sample.interval_censored(lower, upper)
    inspected = cs.Sample.interval_censored(lower, upper, count)
    yield "bounds and counts", bounds | {rng.choice(COUNT): count}, inspected
    kinds = [
        ("Interval" if e else "Left") if f else "Right" for e, f in zip(entry, failed, strict=True)
    ]
    last = {"Last inspected": lower, "State end time": time, "State F or S": coded("F|S")}
    yield "last inspections", last | {"Number in state": count}, inspected
    typed = {"lower": lower, "upper": time, rng.choice(STATE): kinds}
    yield "kinds of censoring", typed, cs.Sample.interval_censored(lower, upper)
    when = sorted(set(time))
    found, withdrawn = count[: len(when)], removed[::-1][: len(when)]
    periods = {rng.choice(["Inspection time", "Readout (h)"]): when, "failures": found}
    yield (
        "inspections",
        periods | {"removed": withdrawn},
        cs.Sample.inspected(when, found, withdrawn),
    )
    cause = [rng.choice(["wear", "surge"]) if f else None for f in failed]
    causes = times | {rng.choice(["cause", "Cause of failure", "Ursache"]): cause}
    competing = cs.Sample.right_censored(time, failed, cause=cause)
    yield "causes", causes, competing
    yield "causes and codes", causes | flags["codes"], competing
    group = {"group": [rng.choice("AB") for _ in time]}
    yield (
        "groups",
        times | flags["codes"] | group,
        cs.Sample.right_censored(time, failed, covariates=group),
    )
    names = rng.choice(PAIRS).split("|")
    rows = [[t if f == side else "" for t, f in zip(time, failed, strict=True)] for side in (1, 0)]
    yield "a row each", dict(zip(names, rows, strict=True)), units
    lists = [[t for t in column if t != ""] for column in rows]
    yield "side by side", dict(zip(names, lists, strict=True)), units


def written(rng, columns):
    separator = rng.choice(",;\t")
    names = rng.sample(list(columns), len(columns))
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator)
    writer.writerow(names)
    for row in itertools.zip_longest(*(columns[name] for name in names), fillvalue=""):
        comma = separator == ";"
        writer.writerow(str(x).replace(".", ",") if comma and type(x) is float else x for x in row)
    return text.getvalue()


def files(seed):
    rng = random.Random(seed)
    size = rng.randint(8, 40)
    scale, digits = rng.choice([(30, 2), (900, 1), (900, None), (200_000, None)])
    time = [round(1 + rng.weibullvariate(scale, 1.5), digits) for _ in range(size)]
    failed = rng.sample([1, 1, 0, 0, *(int(rng.random() < 0.6) for _ in range(size - 4))], size)
    count = [rng.choice([1, 1, 2, 3, 7]) for _ in range(size)]
    for name, columns, sample in layouts(rng, time, failed, count):
        extra = rng.sample(list(decoys(rng, size).items()), rng.randint(0, 3))
        yield name, written(rng, columns | dict(extra)), sample


def right_readings(seeds):
    """Count for each layout the files that are read with neither a refusal nor a warning."""
    right = {}
    for seed in seeds:
        for name, text, expected in files(seed):
            right.setdefault(name, 0)
            try:
                with warnings.catch_warnings(action="error", category=cs.ReadingWarning):
                    sample = cs.read(io.StringIO(text))
            except (cs.InputError, cs.ReadingWarning):
                continue
            assert sample == expected, f"seed {seed}, {name}: {sample.source}\n{text}"
            right[name] += 1
    return right


def test_letters_that_contradict_the_causes_raise_a_doubt():
    text = "Supplier,cause,Cycles\nC,wear,662\nC,,161\nF,,397\nF,wear,196\nF,surge,828\nC,surge,363"
    with pytest.warns(cs.ReadingWarning, match="a survivor has"):
        cs.read(io.StringIO(text))


@pytest.mark.parametrize("samples", [70, pytest.param(3000, marks=pytest.mark.slow)])
def test_no_silent_misreading(samples):
    right = right_readings(range(samples))
    # A reader that refused everything would misread nothing. A decoy rightly makes two lists or a
    # complete sample doubtful, and only a quarter of the files have none.
    assert min(right.values()) > samples / 8, right
