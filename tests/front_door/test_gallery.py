"""All that the gallery says of a family is evaluated, and compared with the family itself."""

import re
import shutil
import subprocess

import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import special, stats

import censura as cs
from censura.models.families.builtin.special_cases import SPECIAL_CASES
from scripts import gallery
from scripts.typeset import typeset
from support import ROOT

NAMES = [*cs.families(), *cs.generators()]
SHARES = np.array([0.05, 0.4, 0.9])
FUNCTIONS = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt, "pi": np.pi, "np": np}
FUNCTIONS |= {"Phi": special.ndtr, "phi": stats.norm.pdf, "Gamma": special.gamma, "B": special.beta}
FUNCTIONS |= {"P": special.gammainc, "I": lambda x, a, b: special.betainc(a, b, x)}
PLAIN = pytensor.compile.Mode("py", None)


def member(family):
    """No two parameters are equal and none is 1, so that a wrong mapping shows."""
    if family is cs.ToppLeone:  # VGAM takes only a shape below 1
        return family.at(0.6)
    return family.at(*[1.3, 0.6, 0.8, 1.7][: len(family.names)])


def having(key):
    return [name for name, facts in gallery.FACTS.items() if key in facts]


def test_every_entry_is_registered_and_every_page_has_a_source():
    assert set(gallery.FACTS) <= set(NAMES)
    for entry in [*map(cs.family, cs.families()), *map(cs.generator, cs.generators())]:
        assert re.search(r"## Source\n\n.*\(\d{4}\)", gallery.page(entry)), entry.name


@pytest.mark.parametrize(
    ("name", "changed"),
    [
        *((name, {}) for name in having("formulas")),
        ("generalized-gamma", {"q": -0.7}),
        ("generalized-gamma", {"q": 0}),
        ("alpha-power", {"alpha": 1}),
    ],
)
def test_the_formulas_are_the_familys(name, changed):
    family = gallery.shown(name)
    law = family.at(**member(family).params | changed)
    x, base = law.ppf(SHARES), stats.weibull_min(1.3, scale=0.6)
    known = {key: np.float64(value) for key, value in law.params.items()}
    known |= {"x": x, "p": SHARES, "G": base.cdf, "g": base.pdf}
    with np.errstate(divide="ignore"):  # an abbreviation that q = 0 does not use
        exec("\n".join(gallery.FACTS[name]["formulas"]), dict(FUNCTIONS), known)
    expected = {"F": SHARES, "S": 1 - SHARES, "f": law.pdf(x), "h": law.hazard(x), "Q": x}
    stated = expected.keys() & known
    assert len(stated) >= 2
    for key in stated:
        np.testing.assert_allclose(known[key], expected[key], rtol=1e-9, err_msg=key)


@pytest.mark.parametrize(
    ("python", "tex"),
    [
        ("(1 + x / scale)**-lam", r"\left(1 + \frac{x}{\text{scale}}\right)^{-\lambda}"),
        ("a - (b - c)", r"a - \left(b - c\right)"),
        ("(a**b)**(1 / (c * d))", r"\left(a^{b}\right)^{1/\left(c\, d\right)}"),
        ("-x**2 / b", r"-\frac{x^{2}}{b}"),
        ("-(a + b) * c", r"-\left(a + b\right)\, c"),
        ("(-a + b) * c", r"\left(-a + b\right)\, c"),
        ("x**(a / b * c)", r"x^{\left(a/b\right)\, c}"),
    ],
)
def test_typesetting_keeps_the_meaning(python, tex):
    assert typeset(python) == tex


@pytest.mark.parametrize("name", having("scipy"))
def test_the_names_in_scipy(name):
    law = member(gallery.shown(name))
    theirs = eval(gallery.FACTS[name]["scipy"], {"stats": stats, "np": np}, law.params)
    np.testing.assert_allclose(theirs.cdf(law.ppf(SHARES)), SHARES, rtol=1e-9)


@pytest.mark.parametrize("name", having("pymc"))
def test_the_names_in_pymc(name):
    law = member(gallery.shown(name))
    theirs, x = eval(gallery.FACTS[name]["pymc"], {"pm": pm, "np": np}, law.params), law.ppf(SHARES)
    np.testing.assert_allclose(pm.logp(theirs, x).eval(mode=PLAIN), law.logpdf(x), atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("name", having("r"))
def test_the_names_in_r(name):
    law, call = member(gallery.shown(name)), gallery.FACTS[name]["r"]
    package, x = re.search(r"(\w+)::", call)[1], law.ppf(SHARES)
    if not shutil.which("Rscript"):
        pytest.skip("there is no Rscript on PATH")
    values = "".join(f"{key} <- {value}; " for key, value in law.params.items())
    values += f"x <- c({', '.join(map(str, x))}); "
    code = f'{values}if (requireNamespace("{package}")) cat(sprintf("%.15g", {call}))'
    found = subprocess.run(["Rscript", "-e", code], capture_output=True, check=True).stdout.split()
    if not found:
        pytest.skip(f"R has no {package}")
    np.testing.assert_allclose([*map(float, found)], law.pdf(x), rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "base"),
    [(name, base) for name in having("gives") for base in gallery.FACTS[name]["gives"]],
)
def test_what_a_generator_makes_of_a_base(name, base):
    result, values = gallery.FACTS[name]["gives"][base]
    law = member(cs.generator(name)(base))
    same = cs.family(result).at(*eval(f"{values},", {}, law.params))
    np.testing.assert_allclose(same.cdf(law.ppf(SHARES)), SHARES, rtol=1e-9)


def test_special_cases_are_stated():
    assert all(gallery._restriction(*pair) for pair in SPECIAL_CASES)
    page = gallery.page(cs.GeneralizedGamma)
    assert "With `q` = 1 it is the [weibull]" in page
    assert "With `sigma` = `q` it is the [gamma]" in page
    assert "`power(weibull)` is **not identified**" in gallery.page(cs.generator("power"))


@pytest.mark.parametrize("name", NAMES)
def test_the_pymc_model_of_each_page_has_the_likelihood(name):
    scope = {}
    exec(gallery.pymc_example(gallery.shown(name)), scope)
    model, family, sample = scope["model"], scope["family"], scope["sample"]
    law = gallery.examples(family)[-1].law
    found = pm.do(model, law.params).logp().eval(mode=PLAIN)
    expected = law.logpdf(sample.time).sum() + sample.removed @ law.logsf(sample.time)
    assert found == pytest.approx(expected)


def test_the_manual_has_the_table_of_shapes():
    text = (ROOT / "docs" / "families.md").read_text("utf-8")
    assert gallery.shape_table() in text, "run python -m scripts.gallery"
    assert [name for name in cs.families() if f"\n| `{name}`" not in text] == []
    assert f"{len(cs.families())} [families]" in (ROOT / "README.md").read_text("utf-8")


def test_the_generator_that_contributors_are_shown_works():
    text, scope = (ROOT / "CONTRIBUTING.md").read_text("utf-8"), {}
    exec(re.search(r'```python\n(""".*?)```', text, re.S)[1], scope)
    family = cs.model("proportional-hazards(gamma)", families=[scope["PROPORTIONAL_HAZARDS"]])
    law, base, x = family.at(2, 3, ratio=0.4), stats.gamma(2, scale=3), np.array([0.01, 5, 900])
    np.testing.assert_allclose(law.logsf(x), 0.4 * base.logsf(x))
    np.testing.assert_allclose(law.hazard(x), 0.4 * base.pdf(x) / base.sf(x))
    np.testing.assert_allclose(law.isf(law.sf(x)), x)
    assert cs.likelihood_ratio(cs.datasets.load("aarset"), ["gamma", family]).df == 1


@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("aarset", 2284.3),
        ("air-conditioning", 1788),
        ("ball-bearings", 1661.16),
        ("glass-fibres", 94.93),
    ],
)
def test_the_classic_data_sets_are_unchanged(name, total):
    assert cs.datasets.load(name).time.sum() == pytest.approx(total)
