"""Whatever is typed, the reader and the spelling parsers give a result or an InputError."""

import contextlib
import csv
import io
import warnings
import zipfile

import openpyxl
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import censura as cs
from censura.reading.cells import Numeral, numeral, numerals


def quick(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def one_of(words):
    return st.sampled_from(words.split("¦"))


NUMBERS = one_of("0¦1¦2¦3¦-1¦0.5¦12¦.3¦1e3¦1e999¦1e-320¦1e308¦-0¦٣¦²¦" + "9" * 400)
CELLS = st.one_of(
    NUMBERS,
    one_of('¦ ¦1,5¦1.234¦1,234¦1 234,5¦7+¦3 h¦F¦S¦T¦yes¦failed¦NaN¦-¦#¦# a¦"¦Total¦---¦sep=;'),
    one_of("time¦x_i¦R¦status¦censored¦count¦failures¦n¦i¦cens¦hours¦(h)¦status (1=censored)"),
    one_of("lower¦upper¦entry¦start¦stop¦cause¦group¦weights¦No.¦suspensions¦13/01/2020¦inf¦NA"),
    st.text(max_size=4),
)
GRIDS = st.lists(st.lists(CELLS, max_size=5), max_size=6)
KEYS = st.one_of(st.integers(-1, 4), one_of("time¦R¦B¦"), st.none(), st.just(1.5))
OPTIONS = st.lists(
    st.one_of(
        st.tuples(one_of("time¦removed¦event¦censored¦count¦ignore¦sheet"), KEYS),
        st.tuples(one_of("lower¦upper¦entry¦cause¦covariates¦survivor_time"), KEYS),
        st.tuples(one_of("failure¦survivor"), CELLS),
        st.tuples(st.just("where"), st.dictionaries(KEYS, CELLS, max_size=1)),
        st.tuples(st.just("scheme"), one_of("0,1¦(0,...,2)¦x") | st.just([1, 0])),
        st.tuples(st.just("units"), st.integers(-1, 9) | st.just("9")),
        st.tuples(one_of("decimal¦separator"), one_of('.¦,¦;¦tab¦space¦none¦¦"¦1¦\\')),
        st.tuples(st.just("encoding"), one_of("utf-16¦ascii¦hex¦idna¦utf-7¦nothing")),
    ),
    max_size=2,
).map(dict)


def read_or_refuse(source, options):
    doubts = warnings.catch_warnings(action="ignore", category=cs.ReadingWarning)
    with contextlib.suppress(cs.InputError), doubts:
        sample = cs.read(source, **options)
        assert sample.n >= max(sample.m, 1)
        assert sample.source.startswith(("time = ", "start = ", "lower = "))


@quick(300)
@given(GRIDS, one_of(",¦;¦\t¦ ¦|"), OPTIONS)
def test_any_table(grid, separator, options):
    text = "\n".join(separator.join(row) for row in grid)
    read_or_refuse(io.BytesIO(text.encode()), options)


@quick(60)
@given(st.sampled_from([b"", b"\xff\xfe", b"PK\3\4", b"time\n1\n"]), st.binary(), OPTIONS)
def test_any_bytes(start, rest, options):
    read_or_refuse(io.BytesIO(start + rest), options)


@quick(60)
@given(st.lists(st.tuples(*[CELLS | st.floats() | st.booleans() | st.none()] * 3), min_size=1))
def test_any_frame(grid):
    read_or_refuse(pd.DataFrame(grid), {})
    read_or_refuse(pd.DataFrame(grid[1:], columns=grid[0]), {})


def _workbook_parts():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in [("time", "R"), (1.5, 0), (2.5, 3)]:
        book.active.append(row)
    book.save(buffer)
    with zipfile.ZipFile(buffer) as archive:
        names = [name for name in archive.namelist() if name.startswith("xl/")]
        return {name: archive.read(name) for name in names if "theme" not in name}


PARTS = _workbook_parts()


@quick(80)
@given(st.sampled_from(sorted(PARTS)), st.floats(0, 1), st.integers(0, 9), one_of('¦9¦Z¦<¦"¦99999'))
def test_any_damage_to_a_workbook(part, where, length, filler):
    cut = int(where * len(PARTS[part]))
    damaged = PARTS[part][:cut] + filler.encode() + PARTS[part][cut + length :]
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in (PARTS | {part: damaged}).items():
            archive.writestr(name, content)
    read_or_refuse(buffer.getvalue(), {})


@quick(200)
@given(
    rows=st.lists(st.tuples(st.integers(2, 10**6), st.integers(0, 12)), min_size=3, max_size=7),
    digits=st.integers(0, 4),
    header=st.sampled_from([None, ("Time (h)", "R"), ("x_i", "withdrawn")]),
    marks=one_of(",.¦,,¦;.¦;,¦\t.¦\t,¦ .¦ ,"),
    changes=st.sets(one_of("title¦index¦sideways¦blank zeros")),
)
def test_a_typed_sample_is_read_as_typed_or_refused(rows, digits, header, marks, changes):
    separator, decimal = marks
    times = [f"{time / 10**digits:.{digits}f}" for time, _ in rows]
    removed = [removal for _, removal in rows]
    zero = "" if header and "blank zeros" in changes and separator != " " else "0"
    columns = [[time.replace(".", decimal) for time in times], [r or zero for r in removed]]
    if header:
        columns = [[name, *column] for name, column in zip(header, columns, strict=True)]
    if "index" in changes:
        columns.insert(0, ["i"] * bool(header) + list(range(1, len(rows) + 1)))
    turned = "sideways" in changes and (header or len(rows) > 3)
    text = io.StringIO()
    text.write("Life test 7 of the pumps\n\n" if "title" in changes else "")
    table = columns if turned else zip(*columns, strict=True)
    csv.writer(text, delimiter=separator).writerows(table)
    try:
        sample = cs.read(io.StringIO(text.getvalue()))
    except cs.InputError as error:
        sample = str(error)
    if isinstance(sample, str):
        assert "Say which" in sample
        assert not header or digits == 3
    else:
        assert sample.time.tolist() == [float(time) for time in times]
        assert sample.removed.tolist() == removed


def calls(names):
    """Text that is nearly a call of one of these names, or any text."""
    name = one_of(names)
    argument = st.recursive(
        NUMBERS | name | one_of("¦c=1¦w=0.5¦rate=2¦=¦nan¦inf"),
        lambda inner: st.builds("{}({})".format, name, st.lists(inner, max_size=3).map(",".join)),
        max_leaves=4,
    )
    call = st.builds("{}({})".format, name, st.lists(argument, max_size=3).map(", ".join))
    return st.one_of(call, call, argument, st.text(max_size=12))


def round_trips(make, text):
    try:
        made = make(text)
    except cs.InputError:
        return True
    return str(make(str(made))) == str(made)


@quick(120)
@given(calls("squared¦absolute¦linex¦entropy¦precautionary¦balanced¦LINEX"))
def test_any_loss(text):
    assert round_trips(cs.loss, text)


@quick(120)
@given(calls("gamma¦reciprocal¦lognormal¦normal¦uniform¦flat"))
def test_any_prior(text):
    assert round_trips(cs.prior, text)


@quick(120)
@given(calls("alpha¦survival¦reliability¦hazard¦quantile¦mean¦median"))
def test_any_quantity(text):
    assert round_trips(lambda spelling: cs.Frechet.quantity(spelling), text)


@quick(60)
@given(calls("weibull¦ELL¦Topp Leone¦fréchet¦evii"))
def test_any_family(text):
    with contextlib.suppress(cs.InputError):
        family = cs.family(text)
        assert cs.family(family.name) is family


@quick(200)
@given(
    st.lists(NUMBERS | one_of("(¦)¦,¦,¦*¦×¦...¦…¦ ¦R=¦[¦]¦0*3¦(0,...,2)") | st.text(max_size=1)),
    st.none() | st.integers(-1, 30),
    st.none() | st.integers(-1, 9),
)
def test_any_scheme(pieces, n, m):
    with contextlib.suppress(cs.InputError):
        scheme = cs.Scheme("".join(pieces), n=n, m=m)
        assert cs.Scheme(str(scheme)) == scheme
        assert (n or scheme.n, m or scheme.m) == (scheme.n, scheme.m)


@quick(200)
@given(st.lists(CELLS | st.text("0012.,+ e", max_size=8) | one_of("12.345¦012,345¦1,234+")))
def test_cells_read_together_as_one_by_one(cells):
    together = numerals(cells)
    for row, cell in enumerate(cells):
        alone = numeral(cell) or Numeral(None, None)
        found = [None if value != value else value for value in together.take(row)]
        assert Numeral(*found) == alone
