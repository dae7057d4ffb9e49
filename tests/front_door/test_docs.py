"""The manual's examples run, its links lead somewhere, and it names the whole public surface."""

import re
import shlex

import pytest

import censura as cs
from censura.cli import app
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    pattern = rf"^```{language}\n(.*?)^```"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = {"__name__": "example"}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), scope)
    assert scope["cs"] is cs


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
