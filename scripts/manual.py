"""MkDocs hooks: add the README, what the pages link to outside docs/, and the API reference.

The pages are written for a plain view of the repository, so their links are rewritten here.
"""

import inspect
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

import censura

ROOT = Path(__file__).resolve().parent.parent
DOCS, README = ROOT / "docs", ROOT / "README.md"
# Code is matched first, so that what looks like a link inside it stays as it is.
LINK = re.compile(r"```.*?```|`[^`]*`|(?<=\]\()(?!\w+:)(?P<target>[^)#]+)", re.DOTALL)


def _address(path: Path) -> str:
    """Return where a file or folder of the repository goes in the manual."""
    if path == README:
        return "index.md"
    address = path.relative_to(DOCS if path.is_relative_to(DOCS) else ROOT)
    return (address / "index.md" if path.is_dir() else address).as_posix()


def _page(path: Path) -> tuple[str, list[Path]]:
    """Return a page, or a folder's list of files, with the manual's links, and their targets."""
    if path.is_dir():
        names = sorted(item.name for item in path.iterdir() if item.name[0] not in "._")
        folder, text = path, f"# {path.name}\n\n" + "".join(f"- [{n}]({n})\n" for n in names)
    else:
        folder, text = path.parent, path.read_text(encoding="utf-8")
    targets = []

    def relink(match: re.Match[str]) -> str:
        if not match["target"] or not (target := (folder / match["target"]).resolve()).exists():
            return match[0]  # MkDocs reports a dead link
        targets.append(target)
        return posixpath.relpath(_address(target), posixpath.dirname(_address(path)) or ".")

    return LINK.sub(relink, text), targets


def _entries(module: Any, prefix: str = "") -> Iterator[str]:
    """Yield the reference's entry for each public name of a module."""
    own = [name for name, item in vars(module).items() if inspect.getmodule(item) is module]
    for name in sorted(getattr(module, "__all__", own), key=str.lower):
        item, title = getattr(module, name), prefix + name
        if name.startswith("_"):
            continue
        if inspect.ismodule(item):
            yield from _entries(item, f"{title}.")
        elif inspect.isclass(item) or inspect.isroutine(item):
            options = f"    options: {{heading: {title}, toc_label: {title}}}"
            yield f"::: {item.__module__}.{item.__qualname__}\n{options}"
        else:  # a built-in family is an object, whose docstring is not in the source
            yield f"## `{title}`\n\n```text\n{inspect.getdoc(item)}\n```"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Gather the pages, in the order in which the README names them."""
    gathered = list(dict.fromkeys([README, *_page(README)[1], *sorted(DOCS.rglob("*.md"))]))
    listed = [_address(path) for path in gathered if _address(path).endswith(".md")]
    config.nav = [{"Overview": listed[0]}, *listed[1:], "reference.md"]

    def add(address: str, content: str | bytes) -> None:
        if (old := files.get_file_from_path(address)) is not None:
            files.remove(old)
        inclusion = InclusionLevel.NOT_IN_NAV if address not in listed else InclusionLevel.INCLUDED
        files.append(File.generated(config, address, content=content, inclusion=inclusion))

    for path in gathered:  # it grows as links are found
        if path.is_dir() or path.suffix == ".md":
            text, targets = _page(path)
            add(_address(path), text)
            gathered += [target for target in dict.fromkeys(targets) if target not in gathered]
        else:
            add(_address(path), path.read_bytes())
    add("reference.md", "\n\n".join(["# API reference", *_entries(censura)]))
    return files
