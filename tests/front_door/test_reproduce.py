"""``censura reproduce``: the verdicts, and the reasons that it gives."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import censura as cs
from censura.papers.figures import Figure
from censura.papers.paper import find_paper, papers
from censura.papers.real_data import _Analysis
from censura.study_files import read_spec
from tests import plain_enh


def reproduced(cli, *arguments):
    code, out, _ = cli("reproduce", *arguments, "--jobs", 1, "--json")
    assert code == 0
    return pd.DataFrame(json.loads(out)["figures"])


@pytest.mark.parametrize(
    ("printed", "computed", "error", "verdict"),
    [
        ("0.5520", 0.55207, 0, "agrees"),
        ("0.5520", 0.5522, 0, "differs"),
        ("0.55", 0.5522, 0, "agrees"),
        ("0.550", 0.579, 0.01, "agrees"),
        ("0.550", 0.582, 0.01, "differs"),
        ("0.550", 40, 30, "inconclusive"),
        ("0.550", np.inf, np.nan, "inconclusive"),
        ("0.550", np.nan, 0, "undefined"),
        ("", 1, 0, "not printed"),
    ],
)
def test_verdicts(printed, computed, error, verdict):
    assert Figure(*[""] * 8, printed, computed, error).verdict == verdict


@pytest.mark.parametrize("paper", papers().values(), ids=list(papers()))
def test_every_printed_figure_belongs_to_a_study(paper):
    printed, matched = paper.printed("simulation"), 0
    for name in paper.studies:
        spec = read_spec(paper.spec_file(name))
        assert spec["family"].name == paper.name
        for entry in printed.to_dict("records"):
            if entry.get("study", "") == name:
                matched += 1
                assert entry["scheme"] in spec["schemes"]
                assert entry["method"] in [
                    *spec.get("methods", ["mle"]),
                    *spec.get("intervals", []),
                ]
                assert entry["loss"] in ["", *spec.get("losses", [])]
    assert matched == len(printed)


def test_topp_leone_real_data(cli):
    figures = reproduced(cli, "topp-leone", "--no-simulation")
    censored = figures.query("case != 'capacity-factors' and method != 'hpd'")
    assert list(censored["verdict"]) == ["agrees"] * 27
    (mle,) = figures.query("case == 'capacity-factors' and method == 'mle'").to_dict("records")
    assert (mle["printed"], round(mle["computed"], 4), mle["verdict"]) == (
        "0.5890",
        0.5943,
        "differs",
    )
    assert "Wald" in mle["reason"]

    alpha = np.linspace(0.01, 3, 30_000)
    for name, rows in figures.query("method == 'hpd'").groupby("case"):
        sample = cs.datasets.load(name)
        cdf = (sample.time * (2 - sample.time)) ** alpha[:, None]
        density = alpha ** (sample.m - 1) * (cdf * (1 - cdf) ** sample.removed).prod(axis=1)
        order = np.argsort(-density)
        inside = alpha[order[np.cumsum(density[order]) < 0.95 * density.sum()]]
        assert list(rows["computed"]) == pytest.approx([inside.min(), inside.max()], rel=2e-3)
        assert list(rows["verdict"]) == ["differs"] * 2


def test_half_logistic_simulation(cli):
    figures = reproduced(cli, "ghl", "--replications", 300)
    assert len(figures) == 80
    assert (figures.query("scheme != '(5,0*4)'")["verdict"] == "agrees").mean() > 0.85


def test_the_text_shows_printed_computed_and_verdict(cli):
    code, out, _ = cli("reproduce", "EVII", "--no-simulation")
    assert code == 0
    assert ["alpha", "estimate", "0.6434", "0.6434", "agrees"] in map(str.split, out.splitlines())
    assert "ignores that the parameters were fitted" in out


def test_the_stated_causes_give_the_enh_papers_figures():
    law = cs.family("enh").at(0.7997, 0.1834, 1.4573)
    ignoring_withdrawals = stats.kstest(cs.datasets.load("bladder-cancer-censored").time, law.cdf)
    assert ignoring_withdrawals.statistic == pytest.approx(0.0711, abs=2e-4)
    assert stats.kstwobign.sf(0.0442 * np.sqrt(128)) == pytest.approx(0.9639, abs=5e-5)


def enh_cdf(x, alpha, lam, beta):
    return (1 - np.exp(1 - (1 + lam * x) ** alpha)) ** beta


def test_the_enh_distances_at_the_bayes_estimates():
    rows = find_paper("enh").printed("real-data").query("method == 'quadrature' and table == '1'")
    assert list(rows.query("statistic == 'ks'")["printed"]) == ["0.0431", "0.0697"]
    for data, own in rows.groupby("data"):
        *estimates, distance = map(float, own["printed"])
        found = stats.kstest(cs.datasets.load(data).time, enh_cdf, estimates)
        assert found.statistic == pytest.approx(distance, abs=1e-4)

    analysis = _Analysis("enh", "bladder-cancer")
    labels = rows.query("data == 'bladder-cancer'")[["quantity", "method", "loss", "statistic"]]
    *estimates, distance = (analysis.compute(*row)[0] for row in labels.to_numpy())
    found = stats.kstest(cs.datasets.load("bladder-cancer").time, enh_cdf, estimates)
    assert distance == pytest.approx(found.statistic)


def test_the_enh_papers_least_squares_do_not_minimise_its_own_objective():
    time = cs.datasets.load("bladder-cancer").time
    n, rank = len(time), np.arange(1, len(time) + 1)

    def objective(parameters):  # its equation 15 is the law of an order statistic
        law = stats.beta.cdf(enh_cdf(time, *parameters), rank, n + 1 - rank)
        return ((law - rank / (n + 1)) ** 2).sum()

    printed = (0.6344, 0.3457, 1.6944)
    least = optimize.minimize(objective, printed, method="Nelder-Mead")
    reason = find_paper("enh").cause(
        {"table": "1", "case": "bladder-cancer", "method": "lse", "statistic": "estimate"}
    )
    assert reason.startswith("unexplained")
    assert f"is {objective(printed):.1f} at the printed" in reason
    assert "{:.2f}, at ({:.3f}, {:.3f}, {:.3f})".format(least.fun, *least.x) in reason


def test_frechet_table_7_has_the_reliability(cli):
    table = reproduced(cli, "frechet", "--no-simulation").query("table == '7'")
    table = table.pivot(index="method", columns="quantity", values="computed")
    assert set(table.index) == {"mle", "em", "amle"}
    for t in (1, 2):
        expected = stats.invweibull.sf(t, table["alpha"], scale=table["beta"])
        assert list(table[f"survival({t})"]) == pytest.approx(expected)


def test_an_unknown_paper_is_refused(cli):
    code, _, err = cli("reproduce", "frechett")
    assert code == 2
    assert "Did you mean 'frechet'" in err


@pytest.mark.slow
@pytest.mark.parametrize("name", list(papers()))
def test_every_paper_runs(name, cli):
    figures = reproduced(cli, name)
    assert figures.query("part == 'simulation'")["computed"].notna().any()
    assert figures.query("verdict == 'differs'")["reason"].str.len().gt(0).all()


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["(5,0*14)", "(0*50)"])
def test_a_plain_simulation_sides_with_ours_against_the_enh_paper(scheme):
    paper, count = papers()["exponentiated-nadarajah-haghighi"], 400
    settings = {"schemes": [scheme], "replications": count, "methods": ["mle", "quadrature"]}
    settings |= {"losses": ["squared"], "intervals": ["equal-tail"], "quantities": ["alpha"]}
    study = cs.study(**read_spec(paper.spec_file("")) | settings, jobs=1)
    (mle, bayes), (interval,) = (t.to_dict("records") for t in (study.estimates, study.intervals))
    ours = {"no MLE": mle["failed"] / count} | {name: bayes[name] for name in ("mean", "mse")}
    ours |= {name: interval[name] for name in ("length", "coverage")}
    printed = paper.printed("simulation").query("scheme == @scheme and quantity == 'alpha'")
    printed = printed.query("loss == 'squared' or method == 'equal-tail'")
    for name, values in plain_enh.cell(cs.Scheme(scheme).removed, count, seed=1).items():
        # Intervals that all cover have no spread, yet one more could miss.
        error = max(values.std() * np.sqrt(2 / count), 1 / count)
        stated = [float(text) for text in printed.get(name, []) if text]
        print(
            f"{scheme} {name}: {values.mean():.3f} ± {error:.3f}, ours {ours[name]:.3f}, {stated}"
        )
        assert abs(ours[name] - values.mean()) < 3 * error, name
        if name == "length":
            assert values.mean() - stated[0] > 10 * error
