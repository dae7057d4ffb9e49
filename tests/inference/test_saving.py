import json

import arviz as az
import numpy as np
import pytest
import xarray as xr

import censura as cs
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
    xr.Dataset(attrs={"censura": json.dumps({"format": 2})}).to_netcdf(tmp_path / "newer.nc")
    for name, message in [
        ("text", "not a posterior"),
        ("other", "not a posterior"),
        ("newer", "upgrade"),
        ("none", "no file"),
    ]:
        with pytest.raises(cs.InputError, match=message):
            cs.load_posterior(tmp_path / f"{name}.nc")
