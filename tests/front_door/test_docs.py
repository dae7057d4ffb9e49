"""The manual's examples give what it says, its links work, and it names all that is public.

A comment beside an expression states its value if it starts with a number or a status. Comment
lines straight below a ``print`` are its exact output.
"""

import ast
import contextlib
import io
import itertools
import re
import shlex
from decimal import Decimal

import pytest

import censura as cs
from censura.cli import app
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = r"(?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
STATUS = r"\b(?:ok|unreliable|undefined)\b"


def blocks(page, language):
    pattern = rf"^```{language}\n(.*?)^```"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def check_value(stated, output):
    """Compare a comment's numbers, to the digits that it gives, and its status."""
    claims, found = re.findall(NUMBER, stated), re.findall(NUMBER, output)
    assert len(claims) <= len(found), (stated, output)
    for claim, number in zip(map(Decimal, claims), map(Decimal, found), strict=False):
        last_digit = Decimal(1).scaleb(claim.as_tuple().exponent)
        assert abs(claim - number) <= last_digit / 2, (stated, output)
    if statuses := re.findall(STATUS, stated):
        assert statuses[:1] == re.findall(STATUS, output)[:1], (stated, output)


def run_example(block, scope):
    lines = block.splitlines()
    for statement in ast.parse(block).body:
        if not isinstance(statement, ast.Expr):
            exec(compile(ast.Module([statement], []), "example", "exec"), scope)
            continue
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            value = eval(compile(ast.Expression(statement.value), "example", "eval"), scope)
        last, *below = lines[statement.end_lineno - 1 :]
        comment = last.encode()[statement.end_col_offset :].decode().lstrip(" #")
        if re.match(rf"[(\[]?(?:{NUMBER}|{STATUS})", comment):
            check_value(comment, printed.getvalue() or repr(value))
        stated = [line[2:] for line in itertools.takewhile(lambda line: line[:1] == "#", below)]
        if stated and printed.getvalue():
            assert printed.getvalue().splitlines() == stated


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_give_what_the_page_says(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = {"__name__": "example"}
    for block in blocks(page, "python"):
        run_example(block, scope)
    assert scope["cs"] is cs


@pytest.mark.parametrize(
    ("example", "right", "wrong"),
    [
        ("2 / 3  # {}, a share", "0.667", "0.666"),
        ("1.5, -2  # (1.5, {})", "-2", "2"),
        ("print('4.02 [unreliable]')  # 4.02, {}", "unreliable", "ok"),
        ("print('one')\n# {}", "one", "two"),
    ],
)
def test_a_wrong_value_in_an_example_is_noticed(example, right, wrong):
    run_example(example.format(right), {})
    with pytest.raises(AssertionError):
        run_example(example.format(wrong), {})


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
