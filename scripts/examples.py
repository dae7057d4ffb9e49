"""Run the manual's examples. As a script, store what they print and draw in the pages.

    python -m scripts.examples [PAGE]...

A page's Python blocks run in order, in a folder that holds the files of docs/files.

- A ``text`` block straight below a Python block is all that it prints. With ``<!-- sampled -->``
  between the two, its numbers come from chains, which differ between processors, and may be a
  tenth off.
- A picture of images/guides straight below those is the figure that the block draws.
- A comment beside an expression states its value, if it starts with a number or a status, and
  comment lines straight below a ``print`` are its output. These two are checked but never stored.
"""

import ast
import contextlib
import io
import itertools
import math
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NUMBER = r"(?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
STATUS = r"\b(?:ok|unreliable|undefined)\b"
EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n"
    r"(?:\n(?P<sampled><!-- sampled -->\n)?```text\n(?P<output>.*?)^```\n)?"
    r"(?:\n!\[[^]]*\]\((?P<picture>[\w./]*images/guides/[^)]+)\))?",
    re.DOTALL | re.MULTILINE,
)


def check_value(stated: str, output: str) -> None:
    """Compare a comment's numbers, to the digits that it gives, and its status."""
    claims, found = re.findall(NUMBER, stated), re.findall(NUMBER, output)
    assert len(claims) <= len(found), (stated, output)
    for claim, number in zip(map(Decimal, claims), map(Decimal, found), strict=False):
        last_digit = Decimal(1).scaleb(claim.as_tuple().exponent)
        assert abs(claim - number) <= last_digit / 2, (stated, output)
    if statuses := re.findall(STATUS, stated):
        assert statuses[:1] == re.findall(STATUS, output)[:1], (stated, output)


def run_block(code: str, scope: dict[str, Any]) -> str:
    """Run a block, check what its comments state, and return what it prints."""
    lines, output = code.splitlines(), ""
    for statement in ast.parse(code).body:
        with contextlib.redirect_stdout(io.StringIO()) as stream:
            if isinstance(statement, ast.Expr):
                value = eval(compile(ast.Expression(statement.value), "example", "eval"), scope)
            else:
                exec(compile(ast.Module([statement], []), "example", "exec"), scope)
        output += (printed := stream.getvalue())
        if not isinstance(statement, ast.Expr):
            continue
        last, *below = lines[statement.end_lineno - 1 :]
        comment = last.encode()[statement.end_col_offset :].decode().lstrip(" #")
        if re.match(rf"[(\[]?(?:{NUMBER}|{STATUS})", comment):
            check_value(comment, printed or repr(value))
        stated = [line[2:] for line in itertools.takewhile(lambda line: line[:1] == "#", below)]
        if stated and printed:
            assert printed.splitlines() == stated, (stated, printed)
    return "".join(f"{line.rstrip()}\n" for line in output.splitlines())


def run_page(text: str) -> Iterator[tuple[re.Match[str], str]]:
    """Yield each example with what it printed, while its figure is the current one."""
    scope = {"__name__": "example"}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "docs" / "files", folder, dirs_exist_ok=True)
        for example in EXAMPLE.finditer(text):
            plt.close("all")
            printed = run_block(example["code"], scope)
            assert not example["picture"] or plt.get_fignums(), f"no {example['picture']} is drawn"
            yield example, printed


def check_page(text: str) -> None:
    """Raise an AssertionError unless a page's examples print what it shows."""
    for example, printed in run_page(text):
        if (shown := example["output"]) is None:
            continue
        advice = f"It prints\n{printed}\nIf that is right, run python -m scripts.examples"
        if not example["sampled"]:
            assert printed == shown, advice
            continue
        assert re.sub(NUMBER, "", printed).split() == re.sub(NUMBER, "", shown).split(), advice
        for pair in zip(re.findall(NUMBER, printed), re.findall(NUMBER, shown), strict=True):
            assert math.isclose(*map(float, pair), rel_tol=0.1), advice


def refresh_page(page: Path) -> None:
    """Store the outputs and the pictures of a page's examples."""
    text, parts, done = page.read_text("utf-8"), [], 0
    for example, printed in run_page(text):
        if example["output"] is not None:
            parts += [text[done : example.start("output")], printed]
            done = example.end("output")
        if example["picture"]:
            plt.savefig(page.parent / example["picture"], dpi=100, bbox_inches="tight")
    page.write_text("".join([*parts, text[done:]]), "utf-8")


def _has_stored_results(page: Path) -> bool:
    examples = EXAMPLE.finditer(page.read_text("utf-8"))
    return any(example["output"] is not None or example["picture"] for example in examples)


if __name__ == "__main__":
    plt.switch_backend("agg")
    for path in [Path(name).resolve() for name in sys.argv[1:]] or filter(
        _has_stored_results, PAGES
    ):
        print(path.relative_to(ROOT), flush=True)
        refresh_page(path)
