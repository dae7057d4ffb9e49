import json

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import censura as cs
from censura.inference.results.saved.record import FORMAT
from support import ROOT

FLUID = cs.datasets.load("insulating-fluid-censored")


@pytest.mark.parametrize("method", ["nuts", "metropolis", "quadrature", "lindley"])
def test_a_posterior_comes_back_whole(method, tmp_path):
    post = cs.posterior(FLUID, "frechet", {"alpha": "uniform(0, 4)"}, method, seed=1)
    post.save(tmp_path / "post.nc")
    loaded = cs.load_posterior(tmp_path / "post.nc")
    assert (loaded.sample, loaded.family, loaded.prior) == (post.sample, post.family, post.prior)
    assert (loaded.method, repr(loaded)) == (method, repr(post))
    new = ("survival(2)", "balanced(linex(1), 0.3)")
    assert loaded.estimate(*new).value == pytest.approx(post.estimate(*new).value, rel=1e-7)
    if method != "lindley":
        xr.testing.assert_equal(loaded.idata, post.idata)
        assert az.summary(az.from_netcdf(tmp_path / "post.nc")).shape[0] == 2
    loaded.save(tmp_path / "post.nc")
    assert repr(cs.load_posterior(tmp_path / "post.nc")) == repr(post)


def test_format_1_still_opens():
    path = ROOT / "tests" / "fixtures" / "posterior-format-1.nc"
    post = cs.load_posterior(path)
    assert (post.sample, post.method, str(post.prior["beta"])) == (FLUID, "nuts", "gamma(3, 3)")
    with xr.open_dataset(path, group="posterior") as stored:
        assert post.estimate("beta").value == pytest.approx(float(stored["beta"].mean()))


def test_format_1_gains_the_groups_by_unit_and_keeps_its_own(tmp_path):
    path = ROOT / "tests" / "fixtures" / "posterior-format-1.nc"
    post = cs.load_posterior(path)
    with xr.open_datatree(path) as stored:
        for group in set(stored.children) - {"sample"}:
            for name, values in stored[group].data_vars.items():
                np.testing.assert_array_equal(post.idata[group][name], values)
    terms = post.idata.log_likelihood
    np.testing.assert_allclose(terms["lifetime"], terms["life"])
    assert az.loo_pit(post.idata)["lifetime"].shape == (19,)
    post.save(tmp_path / "again.nc")
    xr.testing.assert_equal(cs.load_posterior(tmp_path / "again.nc").idata, post.idata)


def detailed_sample():
    covariates = {
        "volts / kV": [30.0, 32, np.nan, 34, 30],
        "time": pd.Categorical(["late", "early", None, "late", "late"], ["late", "early"], True),
        "maker": ["Ünal", "<b>", "2", None, "2"],
        "lot": pd.array([1, 2, None, 2, 1], dtype="Int64"),
        "made": pd.to_datetime(["2020-01-05"] * 5).as_unit("us"),
        "sealed": [True, False, True, True, False],
    }
    return cs.Sample.interval_censored(
        [0, 2, 3, 5, 4],
        [2, 4, 3, None, 9],
        count=[1, 2, 1, 3, 1],
        entry=[0, 1, 0.5, 2, 0],
        cause=["wear", None, "01", None, "wear"],
        covariates=covariates,
    )


@pytest.mark.parametrize(
    "sample",
    [
        detailed_sample(),
        cs.Sample.inspected([10, 20, 30], [2, 5, 4], [1, 0, 8]),
        cs.Sample.join({"01": cs.Sample([1, 2], n=4), "1.10": cs.Sample([3, 5], n=3)}),
        cs.Weibull.at(2, 5).simulate("joint((1*10), A=10, B=10)", seed=1),
    ],
    ids=["detailed", "inspected", "joined", "joint"],
)
def test_every_column_of_a_sample_comes_back(sample, tmp_path):
    post = cs.posterior(sample, "exponential", "gamma(2, 3)", "quadrature", seed=1, draws=100)
    post.save(tmp_path / "post.nc")
    loaded = cs.load_posterior(tmp_path / "post.nc")
    pd.testing.assert_frame_equal(loaded.sample.to_frame(), sample.to_frame())
    assert (loaded.sample.plan, repr(loaded)) == (sample.plan, repr(post))
    xr.testing.assert_equal(loaded.idata, post.idata)


def test_format_2_still_opens():
    path = ROOT / "tests" / "fixtures" / "posterior-format-2.nc"
    post = cs.load_posterior(path)
    pd.testing.assert_frame_equal(post.sample.to_frame(), detailed_sample().to_frame())
    with xr.open_datatree(path) as stored:
        np.testing.assert_allclose(post.draws("shape"), stored["posterior/shape"])
        for group in set(stored.children) - {"sample"}:
            xr.testing.assert_equal(post.idata[group], stored[group])


LABELS = ['<b>é, "x")', "__import__('os')", "lot 1/a"]


def composed_posterior():
    parts = {
        label: cs.Sample(FLUID.time * (1 + i), FLUID.removed) for i, label in enumerate(LABELS)
    }
    model = cs.groups(dict.fromkeys(LABELS, "weibull"), shared="shape")
    return cs.posterior(cs.Sample.join(parts), model, None, "importance", 1, draws=100, chains=1)


def test_format_2_keeps_a_composed_model_and_its_labels_as_text():
    post = cs.load_posterior(ROOT / "tests" / "fixtures" / "posterior-format-2-composed.nc")
    fresh = composed_posterior()
    assert post.family.names == ("shape", *(f"{label}.scale" for label in LABELS))
    assert (post.sample, post.sample.plan) == (fresh.sample, fresh.sample.plan)
    for name in post.family.names:
        assert post.estimate(name).value == pytest.approx(fresh.estimate(name).value, rel=0.01)
    assert set(post.predictive(1, seed=1)[0].covariates["group"]) == set(LABELS)


def test_a_spelling_in_a_file_runs_no_code(tmp_path):
    witness = tmp_path / "witness"
    with xr.open_datatree(ROOT / "tests" / "fixtures" / "posterior-format-2.nc") as stored:
        tree = stored.load()
    record = json.loads(tree.attrs["censura"])
    for formula in (f"I(open({str(witness)!r}, 'w'))", f"{{open({str(witness)!r}, 'w')}}"):
        tree.attrs["censura"] = json.dumps(record | {"family": f"weibull(scale ~ {formula})"})
        tree.to_netcdf(tmp_path / "post.nc", engine="h5netcdf")
        with pytest.raises(cs.InputError, match=r"formula|cannot read"):
            cs.load_posterior(tmp_path / "post.nc")
    assert not witness.exists()


def test_a_users_family_must_be_given_again_and_be_the_same(tmp_path):
    def rayleigh(power):
        return cs.define_family("rayleigh", ["a"], logsf=lambda x, a: -a * x**power)

    post = cs.posterior(FLUID, rayleigh(2), method="quadrature", seed=1)
    post.save(tmp_path / "post.nc")
    with pytest.raises(cs.InputError, match="pass it as family="):
        cs.load_posterior(tmp_path / "post.nc")
    with pytest.raises(cs.InputError, match="not the family"):
        cs.load_posterior(tmp_path / "post.nc", rayleigh(3))
    loaded = cs.load_posterior(tmp_path / "post.nc", rayleigh(2))
    np.testing.assert_allclose(loaded.draws("a"), post.draws("a"))


def test_other_files_are_refused(tmp_path):
    (tmp_path / "text.nc").write_text("time,removed\n")
    xr.DataTree().to_netcdf(tmp_path / "other.nc")
    newer = xr.Dataset(attrs={"censura": json.dumps({"format": FORMAT + 1})})
    newer.to_netcdf(tmp_path / "newer.nc", engine="h5netcdf")
    for name, message in [
        ("text", "not a posterior"),
        ("other", "not a posterior"),
        ("newer", "upgrade"),
        ("none", "no file"),
    ]:
        with pytest.raises(cs.InputError, match=message):
            cs.load_posterior(tmp_path / f"{name}.nc")


# The estimates and their errors are those that the release 43df34b gave for its own files.
@pytest.mark.parametrize(
    ("name", "quantity", "estimate", "mean_of_draws", "meaning"),
    [
        ("kelvin", "b10(kelvin=373.15)", (992.291, 0.78), 1054.25773418, "'kelvin' in °C"),
        ("reciprocal", "b10(temp=100)", (850.000, 0.61), 983.870872053, "are Intercept, temp"),
        ("hidden-level", "b10(temp=130, lot=__c)", (97.9935, 0.072), 103.546935087, "'__c' has no"),
    ],
)
def test_a_released_formula_keeps_its_meaning_and_says_so(
    name, quantity, estimate, mean_of_draws, meaning, tmp_path
):
    path = ROOT / "tests" / "fixtures" / f"posterior-format-2-{name}.nc"
    (old := cs.load_posterior(path)).save(tmp_path / "again.nc")
    given = cs.model(old.family.name)
    for post in (old, cs.load_posterior(tmp_path / "again.nc"), cs.load_posterior(path, given)):
        assert post.draws(quantity).mean() == pytest.approx(mean_of_draws, rel=1e-9)
        assert meaning in post.note
    assert old.estimate(quantity).value == pytest.approx(estimate[0], abs=4 * estimate[1])
    assert meaning in " ".join(repr(old).split())


def test_a_new_file_has_the_present_meaning(tmp_path):
    old = cs.load_posterior(ROOT / "tests" / "fixtures" / "posterior-format-2-kelvin.nc")
    post = cs.posterior(old.sample, old.family.name, None, "importance", 1, draws=50, chains=1)
    post.save(tmp_path / "post.nc")
    loaded, life = cs.load_posterior(tmp_path / "post.nc"), "b10(kelvin=373.15)"
    assert loaded.note == ""
    np.testing.assert_allclose(loaded.draws(life), post.draws(life))
