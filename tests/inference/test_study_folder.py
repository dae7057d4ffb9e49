"""A study's folder: resuming, and refusing what belongs to another study."""

import json
import os

import pytest

import censura as cs
from censura.inference.studies.running import folder as folders
from censura.inference.studies.running import workers

SETTINGS = {
    "family": "exponential",
    "truth": {"rate": 1},
    "schemes": ["(0*3)", "(1*4)"],
    "quantities": {"life": lambda rate: 1 / rate},
    "intervals": ["wald"],
    "replications": 4100,
    "seed": 5,
    "jobs": 1,
}


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def test_only_missing_and_damaged_chunks_are_computed_again(tmp_path, monkeypatch):
    whole = cs.study(**SETTINGS, out=tmp_path)
    files = sorted((tmp_path / "chunks").iterdir())
    files[0].unlink()
    files[4].write_text(files[4].read_text()[:100])
    computed, replicate = [], workers.replicate
    monkeypatch.setattr(
        workers, "replicate", lambda spec, chunk: computed.append(chunk) or replicate(spec, chunk)
    )
    resumed = cs.study(**SETTINGS | {"seed": None}, out=tmp_path)
    assert [(chunk.cell, chunk.start) for chunk in computed] == [(0, 0), (1, 2000)]
    assert resumed.estimates.equals(whole.estimates)
    assert resumed.intervals.equals(whole.intervals)
    assert (tmp_path / "estimates.csv").read_text() == whole.to_csv()


def test_infinite_sums_survive_in_strict_json(tmp_path):
    settings = SETTINGS | {"losses": "linex(5000)", "replications": 30, "out": tmp_path}
    first = cs.study(**settings)
    assert (first.risks["risk"] == float("inf")).all()
    for path in tmp_path.rglob("*.json"):
        json.loads(path.read_text(), parse_constant=pytest.fail)
    assert cs.study(**settings).risks.equals(first.risks)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 6}, "seed = 5, not 6"),
        ({"replications": 11}, "replications = 10, not 11"),
        ({"truth": {"rate": 1.0000001}}, "truth"),
        ({"level": 0.9}, "level"),
        ({"quantities": {"life": lambda rate: rate**-2}}, "another formula"),
    ],
)
def test_another_study_is_refused_and_the_folder_untouched(change, message, tmp_path):
    settings = SETTINGS | {"replications": 10, "out": tmp_path}
    cs.study(**settings)
    before = contents(tmp_path)
    with pytest.raises(cs.InputError, match=f"another study.*{message}"):
        cs.study(**settings | change)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("study.json", '{"format": 99}', "has format 99"),
        ("study.json", "[1, 2", "cannot be read"),
        ("estimates.csv", "mine", "would be overwritten"),
    ],
)
def test_foreign_files_are_never_overwritten(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    before = contents(tmp_path)
    with pytest.raises(cs.InputError, match=message):
        cs.study(**SETTINGS, out=tmp_path)
    with pytest.raises(cs.InputError, match="is a file"):
        cs.study(**SETTINGS, out=tmp_path / name / "below")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("seed", [5, 6])
def test_of_two_studies_that_find_a_folder_free_one_claims_it(seed, tmp_path, monkeypatch):
    settings = SETTINGS | {"replications": 10, "out": tmp_path / "new"}
    write_new, rivals = folders.write_new, []

    def overtaken(*arguments):
        monkeypatch.undo()
        rivals.append(cs.study(**settings))
        return write_new(*arguments)

    monkeypatch.setattr(folders, "write_new", overtaken)
    if seed == settings["seed"]:
        assert cs.study(**settings).estimates.equals(rivals[0].estimates)
    else:
        with pytest.raises(cs.InputError, match=r"another study.*seed = 5, not 6"):
            cs.study(**settings | {"seed": seed})
    assert (tmp_path / "new" / "estimates.csv").read_text() == rivals[0].to_csv()
    assert cs.study(**settings).estimates.equals(rivals[0].estimates)


def test_data_under_the_name_of_an_export_are_kept(tmp_path):
    settings = SETTINGS | {"replications": 10, "out": tmp_path}
    cs.study(**settings)
    (tmp_path / "risks.csv").write_text("time\n1\n2\n")
    next((tmp_path / "chunks").iterdir()).unlink()
    before = contents(tmp_path)
    with pytest.raises(cs.InputError, match=r"risks\.csv.*a table of data"):
        cs.study(**settings)
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_things_as_they_were(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    settings = SETTINGS | {"replications": 10}
    cs.study(**settings, out=tmp_path)
    next((tmp_path / "chunks").iterdir()).unlink()
    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    for out in (tmp_path, tmp_path / "new" / "deeper"):
        with pytest.raises(cs.InputError, match="No space left"):
            cs.study(**settings, out=out)
    assert contents(tmp_path) == before
    assert not (tmp_path / "new").exists()
