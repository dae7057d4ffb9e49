import pickle

import cloudpickle
import pytest

import censura as cs
from censura.family_files import load_family

SOURCE = """
import dataclasses
import censura as cs

def hazard(x, rate):
    return rate * x

mine = cs.define_family("my-law", ["rate"], logsf=lambda x, rate: -hazard(x, rate))
by_hand = dataclasses.replace(cs.Exponential, logsf=lambda x, rate: -hazard(x, rate))
"""


@pytest.mark.parametrize("name", ["mine", "my-law", "by_hand"])
def test_a_loaded_family_unpickles_without_its_file(tmp_path, name):
    (tmp_path / "laws.py").write_text(SOURCE)
    sent = cloudpickle.dumps(load_family(f"laws.py:{name}", tmp_path))
    (tmp_path / "laws.py").unlink()
    assert pickle.loads(sent).at(2).logsf(3) == pytest.approx(-6)


@pytest.mark.parametrize(
    ("source", "spelling", "message"),
    [
        ("", "absent.py:a", "does not exist"),
        ("", "laws.py", "FILE.py:NAME"),
        ("a = 1", "laws.py:a", "has no family 'a'"),
        ("\n1 / 0", "laws.py:a", "line 2: ZeroDivisionError"),
        ("a = (", "laws.py:a", "line 1: SyntaxError"),
        (SOURCE, "laws.py:mien", "Did you mean 'mine'"),
    ],
)
def test_faults_in_the_file(tmp_path, source, spelling, message):
    (tmp_path / "laws.py").write_text(source)
    with pytest.raises(cs.InputError, match=message):
        load_family(spelling, tmp_path)
