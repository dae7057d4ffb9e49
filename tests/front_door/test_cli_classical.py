import json

import pytest

FLUID = ("insulating-fluid-censored", "--family", "frechet")


def test_fit_gives_intervals_and_tests_as_json(cli):
    arguments = ("--interval", "profile", "--interval", "boot-p", "--gof", "--resamples", 99)
    code, out, _ = cli("fit", *FLUID, *arguments, "--json")
    result = json.loads(out)
    assert code == 0
    first = result["intervals"][0]
    assert (first["quantity"], first["interval"]) == ("alpha", "profile")
    assert (first["lower"], first["upper"]) == pytest.approx((0.281040, 0.786372), abs=1e-6)
    assert [row["test"] for row in result["goodness_of_fit"]] == ["ks", "cvm", "ad"]
    assert cli("fit", *FLUID, *arguments, "--json", "--seed", result["seed"])[1] == out


def test_fit_prints_a_quantity_and_labels_the_textbook_p_value(cli):
    arguments = ("--quantity", "survival(2)", "--level", 0.9, "--goodness-of-fit")
    code, out, _ = cli("fit", "insulating-fluid", "-f", "frechet", *arguments)
    assert code == 0
    for words in ("90% confidence intervals", "survival(2)", "textbook_p_value ignores", "0.673"):
        assert words in out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--interval", "profil"), "Did you mean 'profile'"),
        (("--level", 95), "between 0 and 1"),
        (("--resamples", 0), "resamples is 0"),
        (("--quantity", "survival(-1)"), "support"),
        (("--method", "moments"), "unknown method"),
    ],
)
def test_fit_refuses_bad_options(cli, arguments, words):
    code, out, err = cli("fit", *FLUID, *arguments)
    assert (code, out) == (2, "")
    assert words in err


def test_compare(cli):
    arguments = ("compare", "insulating-fluid-censored", "-f", "lomax", "-f", "weibull")
    code, out, _ = cli(*arguments)
    assert code == 0
    assert "supremum -25.654098" in out
    rows = json.loads(cli(*arguments, "--json")[1])["families"]
    assert [(row["family"], row["aic"] is None) for row in rows] == [
        ("weibull", False),
        ("lomax", True),
    ]
