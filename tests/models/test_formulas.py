"""A regression formula means what it seems to, or is refused."""

import tracemalloc
from decimal import Decimal

import formulaic
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import censura as cs
from censura.models.composed.design import Design
from censura.models.composed.formulas.predictors import Predictors

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "temp": np.repeat([120.0, 150, 180], 20),
        "volts": RNG.uniform(1, 2, 60),
        "lot": np.tile(["A", "B", "C"], 20),
        "maker": RNG.choice(["p", "q"], 60),
    }
)
ARRHENIUS = 11604.518 / (TABLE.temp + 273.15)
TIMES = np.exp(-12 + 0.65 * ARRHENIUS) * RNG.weibull(2, 60)


def design(formula, table=TABLE):
    made = Design(Predictors(formula), table, np.ones(len(table)))
    return pd.DataFrame(made.matrix(table), columns=made.columns)


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("1/temp", "I(1/temp)"),
        ("volts + 1/temp", "I(1/temp)"),
        ("volts/temp", "I(volts/temp)"),
        ("1/(temp + 273)", "I("),
        ("temp/1000", "I("),
        ("temp + temp**2", "I(temp**2)"),
        ("temp^2", "I(temp**2)"),
        ("temp**0.5", "I("),
        ("temp**-1", "I("),
        ("temp**12", "I("),
        ("log(temp)**2", "I(log(temp)**2)"),
        ("(temp*volts)**2", "I((temp*volts)**2)"),
        ("temp*temp", "I(temp*temp)"),
        ("temp*(temp + volts)", "I(temp*(temp + volts))"),
        ("lot + temp - 20", "I(temp - 20)"),
        ("temp - volts", "I(temp - volts)"),
        ("(temp - 1):lot", "I(temp - 1)"),
        ("-temp", "I(-temp)"),
        ("2:temp", "I(2*temp)"),
        ("I(temp^2)", "I(temp**2)"),
        ("1/lot", "I("),
        ("temp + C(temp):volts", "both as a category and as a number"),
        ("log(lot)", "holds labels"),
        ("temp + log(2)", "no covariate"),
    ],
)
def test_what_only_looks_like_arithmetic_is_refused(formula, advice):
    with pytest.raises(cs.InputError) as refusal:
        design(formula)
    assert advice in str(refusal.value)


@pytest.mark.parametrize(
    "formula",
    [
        "1",
        "temp - 1",
        "0 + lot + temp",
        "(temp + volts + maker)**2 - temp:volts",
        "lot/temp",
        "lot/maker",
        "lot:maker + log(volts)",
        "lot*maker*volts",
        "C(`temp`):volts",
        "I(1/temp) + I((volts-1.5)**2) + {temp*volts}",
    ],
)
def test_the_usual_notation_gives_the_columns_of_formulaic_and_counts_them(formula):
    expected = pd.DataFrame(formulaic.model_matrix(formula, TABLE.astype({"temp": int})))
    pd.testing.assert_frame_equal(design(formula), expected, check_dtype=False)
    predictors, sizes = Predictors(formula), {"lot": 3, "maker": 2, "C(`temp`)": 3}
    levels = {key: sizes[f.name] for key, f in predictors.factors.items() if f.name in sizes}
    assert predictors.column_count(levels) == expected.shape[1]


@pytest.mark.parametrize(
    "name",
    ["yield", "N/mm²", "µ", "g", "log", "I", "C", "2", "it's", "a  b", "a\\b", "v1", "f0", "a.__b"],
)
def test_any_name_works_inside_a_function(name):
    found = design(
        f"log(`{name}`) + I(`{name}`*temp) + C(lot)", TABLE.assign(**{name: TABLE.volts})
    )
    np.testing.assert_allclose(found[f"log(`{name}`)"], np.log(TABLE.volts))
    np.testing.assert_allclose(found[f"I(`{name}` * temp)"], TABLE.volts * TABLE.temp)


@pytest.mark.parametrize("formula", ["lot", "0 + C(lot)", "lot:volts"])
def test_a_level_may_start_with_underscores(formula):
    found, plain = design(formula, TABLE.replace({"C": "__c"})), design(formula)
    assert list(found) == [name.replace("C]", "__c]") for name in plain]
    np.testing.assert_array_equal(found, plain)


def test_a_covariate_may_be_named_intercept():
    sample = cs.Sample(TIMES, covariates={"temp": TABLE.temp, "Intercept": TABLE.temp})
    fit, plain = (cs.fit(sample, f"weibull(scale ~ {name})") for name in ("Intercept", "temp"))
    assert fit.family.names == ("shape", "scale[Intercept]", "scale[`Intercept`]")
    slope = fit.estimate("scale[`Intercept`]").value
    assert slope == pytest.approx(plain.params["scale[temp]"])


def test_two_columns_may_not_share_a_name():
    with pytest.raises(cs.InputError, match="two columns named 'temp:volts'"):
        design("temp:volts + `temp:volts`", TABLE.assign(**{"temp:volts": TIMES}))


@pytest.mark.parametrize("kind", [Decimal, np.int64])
def test_numbers_held_as_objects_are_numbers(kind):
    table = TABLE.assign(temp=pd.Series([kind(int(t)) for t in TABLE.temp], dtype=object))
    pd.testing.assert_frame_equal(design("temp", table), design("temp"))


@pytest.mark.parametrize("formula", ["a:b:c", "a*b", "a + b + c"])
def test_columns_are_counted_before_they_are_built(formula):
    table = pd.DataFrame({name: RNG.integers(50, size=3000).astype(str) for name in "abc"})
    design("a", table)
    tracemalloc.start()
    try:
        with pytest.raises(cs.InputError, match="1 to 60"):
            design(formula, table)
        assert tracemalloc.get_traced_memory()[1] < 2e6
    finally:
        tracemalloc.stop()


KELVIN, FAHRENHEIT = TABLE.temp + 273.15, TABLE.temp * 1.8 + 32
HEADERS = [
    (KELVIN, "kelvin;Temp (K);T [K];T/K;temp_k;tempK;TK;TjK;temp in K;degK;temp_K_mean;T, Kelvins"),
    (FAHRENHEIT, "temp (°F);ºF;temp ℉;Fahrenheit;deg_F;temp_f;TempF;ambient F;T (deg. F)"),
    (TABLE.temp, "temp;T;tank;temp_ref;Tf;T_f (°C);oven K [C];K-type temp;celsius;temp_kiln"),
]


@pytest.mark.parametrize(("values", "headers"), HEADERS, ids=["kelvin", "fahrenheit", "celsius"])
def test_arrhenius_follows_the_header(values, headers):
    for header in headers.split(";"):
        found = design(f"arrhenius(`{header}`)", pd.DataFrame({header: values}))
        np.testing.assert_allclose(found.iloc[:, 1], ARRHENIUS, err_msg=header)


def test_arithmetic_inside_arrhenius_gives_celsius():
    table = TABLE.assign(kelvin=KELVIN, tempF=FAHRENHEIT, T=KELVIN, T_f=KELVIN)
    for inner in ("kelvin - 273.15", "(tempF - 32)/1.8", "T - 273.15", "I(kelvin)"):
        np.testing.assert_allclose(design(f"arrhenius({inner})", table).iloc[:, 1], ARRHENIUS)
    for inner in ("kelvin + 2*volts", "tempF + 5", "temp + 273.15", "T_f"):
        with pytest.raises(cs.InputError, match="unit"):
            design(f"arrhenius({inner})", table)


@pytest.mark.parametrize(
    ("header", "values", "use", "unit"),
    [("temp (K)", KELVIN, 373.15, "kelvin"), ("temp (°F)", FAHRENHEIT, 212, "°F")],
    ids=["kelvin", "fahrenheit"],
)
def test_conditions_new_data_and_plots_are_in_the_unit_of_the_header(header, values, use, unit):
    sample = cs.Sample(TIMES, covariates={header: values, "temp": TABLE.temp})
    fit, plain = (cs.fit(sample, f"weibull(scale ~ arrhenius(`{n}`))") for n in (header, "temp"))
    expected = pytest.approx(plain.estimate("b10(temp=100)").value)
    assert fit.estimate(f"b10(`{header}`={use})").value == expected
    assert fit.predict({header: [use]}, "b10", "wald").value[0] == expected
    assert f"1/kT for {header} in {unit}" in " ".join(repr(fit).split())
    ax = cs.plots.life_stress(fit, use={header: use})
    stress, life = ax.lines[0].get_data()
    drawn = ax.xaxis.get_transform().transform(np.asarray(stress))
    plt.close(ax.figure)
    assert abs(np.corrcoef(drawn, np.log(life))[0, 1]) == pytest.approx(1, abs=1e-9)
    assert life[0] == expected
