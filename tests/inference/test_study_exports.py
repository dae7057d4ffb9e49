"""A study's tables as CSV, Markdown and LaTeX."""

import csv
import io
import re

import pandas as pd
import pytest
from markdown_it import MarkdownIt

import censura as cs

LABELS = ["=1+1", "@SUM(A1)", " -2", "a|b <i>*c*</i> [d](e)", "[\\input{x}] 5% & _#$^~", "a\r=b"]


@pytest.fixture(scope="module")
def result():
    return cs.study(
        "exponential",
        {"rate": 1},
        dict.fromkeys(LABELS, "(0*4)"),
        methods={"+ML": "mle", "Bayes": "quadrature"},
        prior="gamma(1, 1)",
        losses=["squared", "entropy(1)"],
        quantities={"<b>_rate_</b>": "rate"},
        replications=20,
        seed=1,
    )


def test_csv_keeps_every_digit_and_holds_no_formula(result, tmp_path):
    text = result.to_csv(tmp_path / "table.csv")
    table = pd.read_csv(tmp_path / "table.csv")
    numbers = result.estimates.select_dtypes("number")
    pd.testing.assert_frame_equal(table[numbers.columns], numbers, rtol=1e-13)
    assert (numbers["bias"] < 0).any()
    rows = list(csv.DictReader(io.StringIO(text, newline="")))
    assert len(rows) == len(result.estimates)
    assert [row["scheme"] for row in rows[::3]][:4] == ["'=1+1", "'@SUM(A1)", "' -2", LABELS[3]]
    assert rows[0]["method"] == "'+ML"


def test_markdown_renders_labels_as_text(result):
    tokens = MarkdownIt().enable("table").parse(result.to_markdown(statistics=["bias", "risk"]))
    inline = [token.children for token in tokens if token.type == "inline"]
    assert {child.type for children in inline for child in children} == {"text"}
    texts = ["".join(child.content for child in children) for children in inline]
    assert {" ".join(label.split()) for label in LABELS} <= set(texts)
    start = texts.index("scheme")
    row = result.estimates.iloc[1]
    assert texts[start : start + 6] == ["scheme", "loss", "+ML", "Bayes", "=1+1", "squared"]
    shown = [float(number) for number in re.findall(r"-?[\d.]+", texts[start + 7])]
    assert shown == pytest.approx([row["bias"], row["risk"]], abs=1e-4)


def test_latex_escapes_labels(result):
    text = result.to_latex()
    escaped = r"{}[\textbackslash{}input\{x\}] 5\% \& \_\#\$\textasciicircum{}\textasciitilde{}"
    assert escaped in text
    assert "<" not in text
    lines = [line for line in text.splitlines() if line.endswith(r"\\")]
    assert len(lines) == 1 + 2 * len(LABELS)
    assert {len(re.findall(r"(?<!\\)&", line)) for line in lines} == {5}


def test_notebook_output_escapes_labels(result):
    assert "<i>" not in result._repr_html_()
    assert "&lt;b&gt;_rate_" in result._repr_html_()


def test_bad_export_arguments_are_refused(result, tmp_path):
    with pytest.raises(cs.InputError, match="Did you mean 'mse'"):
        result.to_latex(statistics="msse")
    with pytest.raises(cs.InputError, match="cannot write"):
        result.to_csv(tmp_path / "missing" / "table.csv")
