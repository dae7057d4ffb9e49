"""The one rule of every output, and what a failed write leaves."""

import errno
import gzip
import os

import pandas as pd
import pytest

import censura as cs
from censura.inference.csv_text import as_csv, unguarded
from censura.inference.files import protect_input, replacing, write_new, write_whole

# Each output's usual ending, and how such a file begins.
OUTPUTS = {
    "the report": (".html", b"<!DOCTYPE html>\n<html>"),
    "the plot": (".svg", b'<?xml version="1.0"?>\n<!DOCTYPE svg\n PUBLIC "x">\n<svg>'),
    "the posterior": (".nc", b"\x89HDF\r\n\x1a\n\0\0"),
    "the CSV table": (".csv", b"truth,prior,scheme,quantity,method,mean\na,,b,c,mle,1.5\n"),
    "the Markdown tables": (".md", b"### Study of weibull\n"),
    "the LaTeX tables": (".tex", b"Study of weibull. 10 replications of each scheme, seed 1.\n"),
}
PLAINLY_OTHER = [
    b"time\n1.5\n",
    b'\xef\xbb\xbf"unit";"hours"\r\n"A";"1,5"\r\n"B";"2,5"\r\n',
    b"0.5 1\n2.5 0\n",
    "time\tremoved\n1\t0\n2\t3\n".encode("utf-16"),
    gzip.compress(b"time\n1\n2\n"),
    b"PK\x03\x04 a workbook",
    b"% my paper\n\\documentclass{article}\n",
]


def is_replaced(path, content, what):
    path.write_bytes(content)
    try:
        write_whole(path, "new", what)
    except cs.InputError as error:
        refusal = str(error)
    else:
        return path.read_text() == "new"
    assert ("would be lost" in refusal, path.read_bytes()) == (True, content)
    return False


@pytest.mark.parametrize("what", OUTPUTS)
def test_an_output_replaces_only_its_own_kind(what, tmp_path):
    ending, own = OUTPUTS[what]
    usual, unusual = tmp_path / f"out{ending.upper()}", tmp_path / "out.py"
    assert is_replaced(usual, b"old", what)
    assert is_replaced(unusual, own, what)
    assert is_replaced(unusual, b"", what)
    assert not is_replaced(unusual, b"### My laws\nimport censura\n", what)
    for content in PLAINLY_OTHER:
        assert not is_replaced(usual, content, what), content
    for other in OUTPUTS.keys() - {what}:
        assert not is_replaced(unusual, OUTPUTS[other][1], what), other
    assert set(tmp_path.iterdir()) == {usual, unusual}


def test_a_link_is_judged_by_the_file_behind_it(tmp_path):
    (tmp_path / "report.html").symlink_to(tmp_path / "spec.toml")
    assert not is_replaced(tmp_path / "report.html", b'family = "weibull"\n', "the report")


def test_an_input_is_kept_under_any_name_until_it_changes(tmp_path):
    path, link = tmp_path / "data.md", tmp_path / "link.md"
    path.write_text("| time |\n| 1 |\n")
    link.symlink_to(path)
    protect_input(link, "the data file")
    with pytest.raises(cs.InputError, match="it is the data file"):
        write_whole(path, "new", "the Markdown tables")
    assert is_replaced(path, b"notes", "the Markdown tables")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def write_half():
        with replacing(tmp_path / "post.nc", "the posterior") as draft:
            draft.write_text("half")
            raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "post.nc").write_text("old")
    with pytest.raises(cs.InputError, match=r"cannot write the posterior .*No space left"):
        write_half()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("hard_links", [True, False])
def test_only_the_first_writer_makes_a_new_file(hard_links, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    written = [write_new(tmp_path / "study.json", text, "the study's file") for text in "ab"]
    assert written == [True, False]
    assert [file.read_text() for file in tmp_path.iterdir()] == ["a"]


def test_csv_guards_headers_and_labels_and_the_guard_can_be_undone():
    labels = ["=1+1", "'=1+1", "-2+3", "@A", "-40", "'tis", "Łódź"]
    table = pd.DataFrame({"+lot": pd.Categorical(labels), "x": -1.5})
    head, *rows = (line.split(",") for line in as_csv(table).splitlines())
    assert head == ["'+lot", "x"]
    assert [row[0] for row in rows] == ["'=1+1", "''=1+1", "'-2+3", "'@A", "-40", "'tis", "Łódź"]
    assert [unguarded(row[0]) for row in rows] == labels
    assert {row[1] for row in rows} == {"-1.5"}
