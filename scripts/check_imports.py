"""Check that imports run one way: censura → inference → models."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

ALLOWED = {"models": {"models"}, "inference": {"inference", "models"}}


def _imported(node: ast.AST, package: list[str]) -> Iterator[list[str]]:
    if isinstance(node, ast.Import):
        yield from (alias.name.split(".") for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        base = package[: len(package) + 1 - node.level] if node.level else []
        module = node.module.split(".") if node.module else []
        yield from ([*base, *module, alias.name] for alias in node.names)


def violations(root: Path) -> Iterator[str]:
    """Yield each import that points upwards, or that uses a layer's name outside the package."""
    for layer in ("censura", *ALLOWED):
        for path in sorted((root / layer).rglob("*.py")):
            package = ["censura", *path.relative_to(root).parts[layer == "censura" : -1]]
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                for name in _imported(node, package):
                    upward = layer in ALLOWED and not ALLOWED[layer] & set(name[1:2])
                    if name[0] in ALLOWED or (name[0] == "censura" and upward):
                        line = getattr(node, "lineno", 0)
                        yield f"{path.relative_to(root)}:{line}: {layer} imports {'.'.join(name)}"


if __name__ == "__main__":
    found = list(violations(Path(sys.argv[1] if len(sys.argv) > 1 else ".")))
    print("\n".join(found) or "Imports run one way.")
    sys.exit(bool(found))
