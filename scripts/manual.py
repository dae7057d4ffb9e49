"""Build the manual's site with Sphinx, and fail on any warning: python -m scripts.manual [FOLDER].

The pages are written to be read in the repository too. They are copied to a scratch folder with the
same layout, so their links hold, and there they gain the navigation, the gallery and the API
reference.
"""

import base64
import os
import re
import shutil
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import nbformat
from sphinx.cmd.build import build_main

import censura
from scripts import api_reference, gallery

ROOT = Path(__file__).resolve().parent.parent
SITE = ROOT / "docs" / "site"


def _link(target: Path, page: Path) -> str:
    return Path(os.path.relpath(target, page.parent)).as_posix()


def _append(page: Path, text: str) -> None:
    with page.open("a", encoding="utf-8") as file:
        file.write(f"\n{text}\n")


def _navigation(lines: list[str], caption: str = "") -> str:
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    return "\n".join(["```{toctree}", *options, *lines, "```"])


def _picture(page: Path) -> Path | None:
    """Return a page's first picture, or a notebook's first stored figure as a file beside it."""
    if page.suffix == ".md":
        found = re.search(r"^!\[.*?\]\((.*?)\)", page.read_text("utf-8"), re.M)
        return found and page.parent / found[1]
    for cell in nbformat.read(page, 4).cells:
        for output in cell.get("outputs", []):
            if png := output.get("data", {}).get("image/png"):
                page.with_suffix(".png").write_bytes(base64.b64decode(png))
                return page.with_suffix(".png")
    return None


def _write_section(section: dict[str, Any], source: Path) -> None:
    """Give a section its navigation and its list. A link with no text shows its page's title."""
    index, listed = source / section["page"], set()
    if generated := "text" in section:
        _append(index, f"# {section['title']}\n\n{section['text']}")
    for group, patterns in section["groups"].items():
        found = (page for pattern in patterns for page in sorted(source.glob(pattern)))
        pages = [page for page in dict.fromkeys(found) if page not in listed | {index}]
        if not pages:
            continue
        listed.update(pages)
        _append(index, _navigation([_link(page, index) for page in pages], group))
        if not generated:
            continue
        items = []
        for page in pages:
            link, picture = _link(page, index), section.get("gallery") and _picture(page)
            shown = f"[![]({_link(picture, index)})]({link})" if picture else ""
            items.append(f"- {shown}[]({link})")
        style = "gallery" if section.get("gallery") else "pages"
        _append(index, "\n".join([f"**{group}**\n", f"```{{container}} {style}", *items, "```"]))


def _write_api(overview: Path) -> None:
    pages = dict(api_reference.pages(overview.read_text("utf-8")))
    (overview.parent / "api").mkdir()
    for name, text in pages.items():
        (overview.parent / "api" / name).write_text(text, "utf-8")

    def entry(match: re.Match[str]) -> str:
        known = match[1] in censura.__all__
        return f"{{py:obj}}`~censura.{match[1]}`" if known else match[0]

    # Past the first heading come attributes, of which some share a name with a function.
    names, heading, rest = overview.read_text("utf-8").partition("\n## ")
    overview.write_text(re.sub(r"`(\w+)`", entry, names) + heading + rest, "utf-8")
    _append(overview, _navigation([f"api/{name}" for name in pages]))


def gather(source: Path) -> None:
    """Put all the site's pages into a folder."""
    shutil.copytree(ROOT / "docs", source / "docs", ignore=shutil.ignore_patterns(SITE.name))
    shutil.copytree(ROOT / "notebooks", source / "notebooks", ignore=shutil.ignore_patterns(".*"))
    shutil.copy(ROOT / "CONTRIBUTING.md", source)
    shutil.copy(ROOT / "README.md", source / "index.md")
    gallery.write(source / "docs")
    sections = tomllib.loads((SITE / "contents.toml").read_text("utf-8"))["section"]
    for section in sections:
        if "groups" in section:
            _write_section(section, source)
    _write_api(source / "docs" / "api.md")
    _append(source / "index.md", _navigation([f"{s['title']} <{s['page']}>" for s in sections]))
    for page in source.rglob("*.md"):  # a link to a section's folder leads to its list of pages
        text = page.read_text("utf-8")
        page.write_text(
            re.sub(r"(\]\([\w./]*(?:guides|notebooks|methods))\)", r"\1/index.md)", text), "utf-8"
        )


def build(out: Path) -> int:
    """Build the site afresh, and return Sphinx's exit code."""
    with tempfile.TemporaryDirectory() as scratch:
        source, cache = Path(scratch) / "source", Path(scratch) / "cache"
        gather(source)
        site = Path(scratch) / "site"
        options = ["--quiet", "--fail-on-warning", "--conf-dir", SITE, "--doctree-dir", cache]
        code = build_main([str(word) for word in (*options, source, site)])
        if (out / "searchindex.js").exists():  # an earlier site, whose pages may be gone
            shutil.rmtree(out)
        shutil.copytree(site, out, dirs_exist_ok=True)
    return code


if __name__ == "__main__":
    sys.exit(build(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "build" / "manual"))
