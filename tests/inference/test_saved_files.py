"""Saved posteriors: failed writes, damage, the compact form and the types of covariates."""

import datetime
import os
import pickle
from decimal import Decimal

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import censura as cs
from censura.inference.results.saved import record
from censura.models.composed.design import Design
from censura.models.composed.formulas.predictors import Predictors
from support import ROOT

FIXTURES = ROOT / "tests" / "fixtures"
FLUID = cs.datasets.load("insulating-fluid-censored")


def posterior(sample=FLUID, draws=100):
    return cs.posterior(sample, "exponential", "gamma(2, 3)", "quadrature", seed=1, draws=draws)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "post.nc"
    posterior().save(path)
    return path.read_bytes()


@pytest.mark.parametrize("share", [0, 0.02, 0.5, 0.9999])
def test_a_failed_write_is_one_error_and_leaves_only_the_old_file(share, saved, tmp_path, capfd):
    resource = pytest.importorskip("resource")
    (path := tmp_path / "post.nc").write_bytes(saved)
    post, limits = posterior(), resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(cs.InputError, match=r"cannot write the posterior.*too large"):  # noqa: PT012
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(share * len(saved)), limits[1]))
        try:
            post.save(path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (os.listdir(tmp_path), path.read_bytes()) == (["post.nc"], saved)
    assert capfd.readouterr().err == ""


def test_a_file_of_another_kind_is_kept(tmp_path):
    (tmp_path / "table.nc").write_text("time,removed\n1,0\n2,3\n")
    (tmp_path / "notes.txt").write_text("Ask about the second batch.")
    xr.Dataset({"rain": ("day", [1.0, 2])}).to_netcdf(tmp_path / "weather.nc", engine="h5netcdf")
    post = posterior()
    for path in list(tmp_path.iterdir()):
        before = path.read_bytes()
        with pytest.raises(cs.InputError, match="would be lost"):
            post.save(path)
        assert path.read_bytes() == before
    post.idata.to_netcdf(tmp_path / "draws.nc")
    post.save(tmp_path / "draws.nc")
    assert len(os.listdir(tmp_path)) == 4


def zeroed(content, start, size):
    return content[:start] + bytes(len(content[start : start + size])) + content[start + size :]


def flipped(content, place):
    return content[:place] + bytes([content[place] ^ 1 << place % 8]) + content[place + 1 :]


def test_damage_anywhere_is_refused(saved, tmp_path):
    size = len(saved)
    places = [*range(64), *range(64, size, 997), *range(size - 64, size)]
    damaged = [flipped(saved, place) for place in places]
    damaged += [zeroed(saved, start, 4096) for start in (*range(0, size, 4096), size - 48)]
    damaged += [saved[:length] for length in (0, 5, 30, size // 2, size - 49, size - 1)]
    for content in {*damaged, saved + b"\n"} - {saved}:
        (tmp_path / "post.nc").write_bytes(content)
        with pytest.raises(cs.InputError, match="is damaged"):
            cs.load_posterior(tmp_path / "post.nc")
    posterior().save(tmp_path / "post.nc")


def test_the_zeroed_block_on_which_hdf5_loops_is_refused_in_an_old_file(tmp_path):
    content = (FIXTURES / "posterior-format-2.nc").read_bytes()
    (tmp_path / "post.nc").write_bytes(zeroed(content, content.index(b"GCOL") + 16, 512))
    with pytest.raises(cs.InputError, match="table of texts"):
        cs.load_posterior(tmp_path / "post.nc")


def test_a_file_that_arviz_wrote_again_still_opens(saved, tmp_path):
    (tmp_path / "post.nc").write_bytes(saved)
    with az.from_netcdf(tmp_path / "post.nc") as tree:
        tree.to_netcdf(tmp_path / "again.nc")
    xr.testing.assert_equal(cs.load_posterior(tmp_path / "again.nc").idata, posterior().idata)


def assert_same_groups(found, expected):
    assert set(found.children) == set(expected.children)
    for name in expected.children:
        xr.testing.assert_allclose(found[name].to_dataset(), expected[name].to_dataset(), rtol=1e-9)


@pytest.mark.parametrize("used", [False, True])
def test_a_compact_file_gives_the_same_posterior(used, tmp_path):
    post, path = cs.posterior(FLUID, "frechet", None, "metropolis", seed=1), tmp_path / "post.nc"
    if used:
        post.sample_prior_predictive(5, seed=1)
        post.idata["log_likelihood/total"] = post.idata.log_likelihood["lifetime"].sum("unit")
    post.save(path, compact=True)
    unopened = cs.load_posterior(path)
    unopened.save(path, compact=True)
    assert ("idata" in vars(post), "idata" in vars(unopened)) == (used, False)
    with az.from_netcdf(path) as tree:
        assert az.summary(tree).shape[0] == 2
        assert "posterior_predictive" not in tree.children
    loaded = pickle.loads(pickle.dumps(cs.load_posterior(path)))
    assert repr(loaded) == repr(post)
    loaded.save(path)
    assert_same_groups(cs.load_posterior(path).idata, post.idata)


def test_a_compact_file_grows_as_rows_plus_draws(tmp_path):
    sizes = []
    for rows, draws in ((10, 100), (2000, 1000)):
        post = posterior(cs.Sample(np.arange(1.0, rows + 1)), draws)
        post.save(tmp_path / "post.nc", compact=True)
        sizes.append((tmp_path / "post.nc").stat().st_size)
    assert sizes[1] - sizes[0] < 32 * (rows + post.draws("rate").size)


def test_a_large_save_points_to_the_compact_form(tmp_path, monkeypatch, caplog):
    post = posterior(cs.Sample(np.arange(1.0, 101)))
    post.save(tmp_path / "post.nc")
    monkeypatch.setattr(record, "_LARGE", 1000)
    post.save(tmp_path / "post.nc", compact=True)
    assert not caplog.messages
    post.save(tmp_path / "post.nc")
    assert ["compact=True" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize("name", ["format-1", "format-2"])
def test_an_old_file_can_be_made_compact(name, tmp_path):
    old = cs.load_posterior(FIXTURES / f"posterior-{name}.nc")
    old.save(tmp_path / "post.nc", compact=True)
    with xr.open_datatree(tmp_path / "post.nc") as tree:
        assert not {"log_likelihood", "posterior_predictive"} & set(tree.children)
    terms = cs.load_posterior(tmp_path / "post.nc").idata.log_likelihood["lifetime"]
    np.testing.assert_allclose(terms, old.idata.log_likelihood["lifetime"], rtol=1e-8)


@pytest.mark.parametrize("form", ["", "-compact"])
def test_the_present_format_still_opens(form):
    path = FIXTURES / f"posterior-format-{record.FORMAT}{form}.nc"
    post = cs.load_posterior(path)
    kelvin, (time, stored) = post.sample.covariates["kelvin"], (post.sample.time, post.idata)
    with xr.open_datatree(path) as tree:
        intercept, slope = (v.values[..., None] for v in tree["posterior"].data_vars.values())
    rate = np.exp(intercept + slope * 11604.518 / kelvin.to_numpy())
    np.testing.assert_allclose(stored.log_likelihood["lifetime"], np.log(rate) - rate * time)


def covariates():
    pa = pytest.importorskip("pyarrow")
    numbers, words = [3, 1, 12, 3], ["b", "a", "c", "b"]
    days = pd.to_datetime(["2020-03-01", "2020-01-05", "2021-01-01", "2020-03-01"]).as_unit("us")
    decimals = [Decimal(text) for text in ("0.10", "2.50", "7.00", "0.10")]
    arrow = {
        "dictionary": pa.array(words).dictionary_encode(),
        "dictionary of numbers": pa.array(numbers).dictionary_encode(),
        "dictionary with a gap": pa.array([*words[:3], None]).dictionary_encode(),
        "large string": pa.array(words, pa.large_string()),
        "arrow float": pa.array([0.1, 0.2, 0.3, 0.1], pa.float32()),
        "arrow decimal": pa.array(decimals),
        "arrow date": pa.array(days.date),
        "arrow time": pa.array([datetime.time(hour) for hour in numbers]),
        "arrow binary": pa.array([word.encode() for word in words]),
        "arrow list": pa.array([[number] for number in numbers]),
    }
    return {name: pd.arrays.ArrowExtensionArray(values) for name, values in arrow.items()} | {
        "interval": pd.arrays.IntervalArray.from_arrays(numbers, np.add(numbers, 1), "left"),
        "interval with a gap": pd.arrays.IntervalArray.from_tuples(
            [(0, 0.5), None, (1, 2), (1, 2)]
        ),
        "interval of dates": pd.arrays.IntervalArray.from_arrays(days, days + pd.Timedelta("1D")),
        "cut": pd.cut(numbers, [0, 2, 10, 20]),
        "float32 levels": pd.Categorical(np.float32([0.1, 0.2, 0.3, 0.1])),
        "ordered dates": pd.Categorical(days, days.unique(), ordered=True),
        "zoned": days.tz_localize("Europe/Warsaw"),
        "duration": days - days[1],
        "period": days.to_period("M"),
        "sparse": pd.arrays.SparseArray(np.float64(numbers)),
        "boolean": pd.array([True, None, False, True]),
        "float16": np.float16(numbers),
        "complex": np.multiply(numbers, 1j),
        "decimal": decimals,
        "mixed": ["a", 2, 2.5, "a"],
        "tuples": [(1,), (1, 2), (), (1,)],
    }


AS_TEXT = {"arrow time", "arrow binary", "arrow list", "tuples"}


def design_of(table, name):
    try:
        design = Design(Predictors(f"`{name}`"), table, np.ones(len(table)))
    except (cs.InputError, TypeError):
        return None
    return design.columns, design.matrix(table).tolist()


def test_a_covariate_of_any_type_comes_back(tmp_path):
    sample = cs.Sample([1, 2, 3, 4], covariates={k: pd.Series(v) for k, v in covariates().items()})
    posterior(sample).save(tmp_path / "post.nc")
    found, given = cs.load_posterior(tmp_path / "post.nc").sample.covariates, sample.covariates
    for name in given:
        if name in AS_TEXT:
            assert list(map(str, found[name])) == list(map(str, given[name]))
        else:
            pd.testing.assert_series_equal(found[name], given[name])
        assert name == "arrow list" or design_of(found, name) == design_of(given, name)


def test_the_types_that_a_release_saved_and_could_not_load():
    found = cs.load_posterior(FIXTURES / "posterior-format-2-types.nc").sample.covariates
    assert found["lot"].tolist() == ["b", "a", "c", "b"]
    assert found["band"].tolist() == ["(0, 1]", "(1, 2]", "(2, 3]", "(3, 4]"]
