"""The manual's examples give what it says, its links work, and it describes all that is public.

``scripts/examples.py`` says how a page states what an example gives.
"""

import inspect
import re
import shlex

import pytest

import censura as cs
from censura.cli import app
from scripts import api_reference
from scripts.examples import EXAMPLE, PAGES, check_page
from support import ROOT


def blocks(page, language):
    pattern = rf"^```{language}\n(.*?)^```"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_give_what_the_page_says(page):
    check_page(page.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("example", "right", "wrong"),
    [
        ("2 / 3  # {}, a share", "0.667", "0.666"),
        ("1.5, -2  # (1.5, {})", "-2", "2"),
        ("print('4.02 [unreliable]')  # 4.02, {}", "unreliable", "ok"),
        ("print('one')\n# {}", "one", "two"),
        ("for x in [1.25]: print(x)\n```\n\n```text\n{}", "1.25", "1.26"),
        ("print('1.25 ok')\n```\n\n<!-- sampled -->\n```text\n{}", "1.3 ok", "1.5 ok"),
        ("print('1.25 ok')\n```\n\n<!-- sampled -->\n```text\n{}", "1.3 ok", "1.3 unreliable"),
    ],
)
def test_a_wrong_value_in_an_example_is_noticed(example, right, wrong):
    page = f"```python\n{example}\n```\n"
    check_page(page.format(right))
    with pytest.raises(AssertionError):
        check_page(page.format(wrong))


def test_every_guide_has_a_picture_and_checked_output():
    guides = [page for page in PAGES if page.parent.name == "guides"]
    assert guides
    for page in guides:
        examples = list(EXAMPLE.finditer(page.read_text(encoding="utf-8")))
        assert any(example["picture"] for example in examples), page.name
        assert any(example["output"] for example in examples), page.name


def test_the_file_that_the_first_guide_lists_is_the_one_that_it_reads():
    listed = (ROOT / "docs" / "guides" / "first-analysis.md").read_text("utf-8")
    assert (ROOT / "docs" / "files" / "mydata.csv").read_text("utf-8") in listed


def test_command_examples_run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "".join(blocks(ROOT / "docs" / "command-line.md", "sh")).replace("\\\n", "")
    assert text
    for line in text.splitlines():
        command, _, target = line.partition(" > ")
        code, out, err = cli(*shlex.split(command)[1:])
        assert (code, bool(out)) == (0, True), (line, err)
        if target:
            (tmp_path / target).write_text(out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    links = re.findall(r"\]\((?!http)([^)#]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_manual_names_every_public_name_and_command():
    api, commands = (
        (ROOT / "docs" / name).read_text("utf-8") for name in ("api.md", "command-line.md")
    )
    assert [name for name in cs.__all__ if not re.search(rf"`{name}\b", api)] == []
    assert [c for c in app.registered_commands if f"`{c.callback.__name__}" not in commands] == []


def undescribed(function, doc):
    """Return the parameters that have no entry with a description in a NumPy-style docstring."""
    entries = re.findall(r"^([\w*, ]+?)(?: :.*)?\n    \S", doc or "", re.MULTILINE)
    described = {name.strip(" *") for entry in entries for name in entry.split(",")}
    return set(inspect.signature(function).parameters) - described - {"self"}


def test_every_parameter_in_the_reference_is_described():
    missing = {}
    for name, item in (entry for key in cs.__all__ for entry in api_reference.entries(key)):
        shown = {}
        if inspect.isclass(item):
            shown = {f"{name}.{k}": getattr(item, k) for k in api_reference.members(name, item)}
        if isinstance(item, cs.Family):
            missing[name] = {
                p for p in item.names if not re.search(rf"^{p} :.*\n    \S", item.__doc__, re.M)
            }
        elif not inspect.isclass(item) or name in api_reference.CONSTRUCTED:
            shown[name] = item
        missing |= {k: undescribed(f, inspect.getdoc(f)) for k, f in shown.items() if callable(f)}
    assert len(missing) > 100
    assert {name: names for name, names in missing.items() if names} == {}
    assert undescribed(lambda x, y: 0, "x : float\n    A time.\ny : float\n") == {"y"}
