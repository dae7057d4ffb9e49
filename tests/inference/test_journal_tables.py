"""Tables for a paper: their figures, their words, and what pdflatex makes of them."""

import math
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import censura as cs
from censura.inference.display import Section
from censura.inference.latex.floats import to_latex

ALL = ["bias", "mse", "rmse", "rab", "length", "coverage"]
HOSTILE = r"[a]_b 5% & #1 {x} \z <y>"
needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="pdflatex and pdftotext are not installed",
)


@pytest.fixture(scope="module")
def study():
    return cs.study(
        "ghl",
        {"beta": 0.3906595},
        ["(0*4,15)", "adaptive((5,5,0*8), time=1)", "type-i(n=3, times=(1))"],
        prior="gamma-at-truth(cv=0.5)",
        methods=["mle", "quadrature"],
        quantities=["beta", "survival(2)"],
        intervals=["wald", "hpd"],
        replications=50,
        seed=7,
    )


@pytest.fixture(scope="module")
def comparison():
    rivals = ["exponential", replace(cs.Frechet, name=HOSTILE), "weibull", "topp-leone"]
    return cs.compare("bladder-cancer", rivals)


@pytest.fixture(scope="module")
def analysis():
    methods = ["mle", "quadrature"]
    return cs.analyze("capacity-factors-1", "topp-leone", "gamma(2, 3)", methods=methods, seed=3)


def rows_of(text):
    """The cells of each row, without their padding and marks."""
    plain = re.sub(r"\\phantom\{(\$[^$]*\$|[^}]*)\}|\\rlap\{\$[^$]*\$\}|\$", "", text)
    lines = (line.removesuffix(r"\\") for line in plain.splitlines() if line.endswith(r"\\"))
    return [[cell.strip() for cell in line.split(" & ")] for line in lines]


def compiled(folder, text, options=""):
    """Typeset some tables, and return each word of the pages with its left and right edge."""
    preamble = r"\usepackage{booktabs}" * ("toprule" in text)
    document = rf"\documentclass[{options}]{{article}}{preamble}\begin{{document}}"
    (folder / "paper.tex").write_text(f"{document}\n{text}\\end{{document}}", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, check=False)
    log = (folder / "paper.log").read_text(encoding="latin-1")
    assert done.returncode == 0, log
    assert not re.findall("Overfull.*|Float too large.*|Missing character.*", log)
    subprocess.run(["pdftotext", "-bbox", "paper.pdf"], cwd=folder, check=True)
    page = (folder / "paper.html").read_text(encoding="utf-8")
    found = re.findall(r'xMin="([\d.]+)".*xMax="([\d.]+)".*">(.*)</word>', page)
    return [(word, float(left), float(right)) for left, right, word in found]


def test_rmse_and_rab_against_the_law_of_the_exponential_mle():
    row = cs.study("exponential", {"rate": 2}, ["(0*9,5)"], replications=4000, seed=1).estimates
    law, row = stats.invgamma(10, scale=20), row.iloc[0]
    assert abs(row.rmse - math.sqrt(law.expect(lambda x: (x - 2) ** 2))) < 4 * row.rmse_se < 0.1
    assert abs(row.rab - law.expect(lambda x: abs(x - 2)) / 2) < 4 * row.rab_se < 0.03


def test_a_true_zero_has_no_relative_bias():
    truth = {"rate[Intercept]": -1.7, "rate[load]": 0}
    plan = "by(load, 1=(0*9), 3=(0*9))"
    study = cs.study("exponential(rate ~ load)", truth, [plan], replications=10, seed=1)
    assert study.estimates.rab.tolist() == pytest.approx(
        [study.estimates.mae[0] / 1.7, np.nan], nan_ok=True
    )
    assert rows_of(study.to_latex())[1][:3] == ["18", "18", "S1"]


def test_estimates_and_intervals_stand_in_one_table(study):
    text = study.to_latex(statistics=ALL)
    assert text.count(r"\caption") == 2
    head, *rows = rows_of(text)[:19]
    assert head == ["n", "m", "Scheme", "Statistic", "MLE, Wald", "quadrature, HPD"]
    assert [row[:3] for row in rows[::6]] == [["20", "5", "S1"], ["", "10", "S2"], ["3", "–", "S3"]]
    estimates, intervals = (t[t.quantity == "beta"] for t in (study.estimates, study.intervals))
    values = np.hstack([estimates[ALL[:4]], intervals[ALL[4:]]]).reshape(3, 2, 6)
    printed = np.array([row[4:] for row in rows], dtype=float).reshape(3, 6, 2)
    np.testing.assert_allclose(printed, values.swapaxes(1, 2), atol=5.1e-5)
    assert "| Coverage |" in study.to_markdown(statistics=ALL)


def test_a_caption_stands_by_itself(study):
    text = study.to_latex(label="tab:a")
    caption = re.search(r"\\caption.*", text)[0]
    failed = study.estimates.failed.max()
    assert failed > 0
    for words in (r"$\beta$ = 0.3906595:", "50 replications", "seed 7", f"up to {failed} in a"):
        assert words in caption
    assert caption.endswith(r"this prior uses the truth. Loss: squared.}\label{tab:a-1}")
    assert "S2 = adaptive((5*2,0*8), time=1)" in text
    with pytest.raises(cs.InputError, match="label is"):
        study.to_latex(label="a}b")


def test_a_printed_study_says_each_thing_once(study):
    text = " ".join(str(study).split())
    assert "beta = 0.3906595: mean" in text
    assert text.count("are left out") == text.count("No unit failed in") == 1


def test_comparison_against_scipy(comparison):
    times, row = cs.datasets.load("bladder-cancer").time, comparison.loc["exponential"]
    rate = 1 / times.mean()
    assert row.estimates == pytest.approx({"rate": rate})
    assert row.errors == pytest.approx({"rate": rate / math.sqrt(128)})
    assert row.hqic == pytest.approx(256 * (1 - math.log(rate)) + 2 * math.log(math.log(128)))
    assert row.cvm == pytest.approx(stats.cramervonmises(times * rate, "expon").statistic)
    assert row.ad == pytest.approx(stats.anderson(times, "expon", method="interpolate").statistic)
    assert comparison.loc["topp-leone"].estimates == {}
    rows = rows_of(comparison.to_latex())
    assert ["exponential", "rate", f"{rate:.5f}", f"{rate / math.sqrt(128):.6f}"] in rows
    criteria = [f"{x:.2f}" for x in row[["loglik", "aic", "aicc", "bic", "hqic"]]]
    assert ["exponential", *criteria, *(f"{x:.4f}" for x in row[["ks", "cvm", "ad"]])] in rows


def test_pandas_still_writes_a_comparison_given_its_own_arguments(comparison):
    options = {"columns": ["aic"], "float_format": "%.1f"}
    assert comparison.to_latex(**options) == pd.DataFrame(comparison).to_latex(**options)


def test_an_analysis_has_its_figures_and_its_prior(analysis, tmp_path):
    (tmp_path / "old").write_text(analysis.to_latex())
    text = analysis.to_latex(tmp_path / "old", booktabs=True)
    assert (tmp_path / "old").read_text() == text
    for value in (*analysis.estimates.value, *analysis.intervals.upper):
        assert f"{value:#.5g}" in text
    assert text.count(r"Prior: $\alpha$ $\sim$ gamma(2, 3). Seed 3.") == 2


def test_a_heat_map_holds_the_figures(study):
    ax = cs.plots.study_heatmap(study, "beta", "coverage")
    values = study.intervals.query("quantity == 'beta'").coverage.to_numpy()
    np.testing.assert_array_equal(ax.images[0].get_array(), values.reshape(3, 2))
    assert ax.images[0].norm(0.95) == pytest.approx(0.5)
    assert any("failed" in text.get_text() for text in ax.texts)


@needs_latex
def test_every_export_compiles_and_labels_stay_text(study, comparison, analysis, tmp_path):
    tables = [study.to_latex(statistics=ALL, booktabs=True), study.to_latex()]
    life = cs.family("exponential").at(rate=1)
    plans = {"[1] a_b": "adaptive((3,0*2), time=1)", "plain": "(0*2,3)"}
    for design in (cs.design(life, plans=plans, replications=200), cs.design(life, 9, 4)):
        tables.append(design.to_latex())
        assert len(rows_of(tables[-1])) == 1 + len(design.table)
        assert f"{design.value:#.4g}" in rows_of(tables[-1])[1]
    words = compiled(tmp_path, "".join([*tables, comparison.to_latex(), analysis.to_latex()]))
    assert {"5%", "&amp;", "#1", "{x}", "\\z", "&lt;y&gt;"} <= {word for word, *_ in words}


@needs_latex
def test_numbers_align_at_the_point(tmp_path):
    cells = ["7.5 (10.25)", "-7.125 (0.5) [!3]", "7.50e-12 (1.5)", "107.25 (-)", "inf (1.23e+04)"]
    table = pd.DataFrame({"x": cells}, list("abcde"))
    words = compiled(tmp_path, to_latex([Section("T", (), table)], None, False, None))
    digit = 4.25 * 72 / 72.27
    for pattern, count in ((r"−?\d+\.(\d+)()", 4), (r"\(\d+\.(\d+)(\))", 3)):
        matches = [(m, right) for word, _, right in words if (m := re.fullmatch(pattern, word))]
        points = [right - digit * len(m[1]) for m, right in matches]
        assert len(points) >= count - 1
        assert np.ptp(points) < 0.3
    assert "(12300)" in [word for word, *_ in words]


@needs_latex
@pytest.mark.parametrize("size", ["10pt", "11pt"])
def test_a_large_table_with_long_labels_fits_the_pages(tmp_path, size):
    rng, long = np.random.default_rng(1), "W" * 70
    index = pd.MultiIndex.from_product([[long, "(1,2,3)" * 9], map(str, range(40))])
    values = rng.normal(size=(80, 12)) * 10.0 ** rng.integers(-9, 9, (80, 12))
    table = pd.DataFrame(values, index, [f"{'metropolis, ' * 3}{i}" for i in range(12)])
    notes = ["(" + "1,0," * 200 + ")"]
    sections = [Section(long, (), table, notes * count) for count in (1, 9)]
    text = to_latex(sections, None, False, None)
    assert sum(len(row) - 2 for row in rows_of(text) if row[1]) == 2 * table.size
    assert compiled(tmp_path, text, size)
