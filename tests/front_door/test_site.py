"""The manual's site, built afresh and opened from disk in a browser with no network."""

import os
import re
import shutil
import subprocess
import sys
from urllib.parse import unquote

import nbformat
import pytest
from playwright.sync_api import sync_playwright

import censura as cs
from support import ROOT

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
TYPESET = """html => {
    document.querySelector("article").innerHTML = html;
    return MathJax.typesetPromise();
}"""
TOO_WIDE = """() => [...document.querySelectorAll("article table.table")].filter(table => {
    const limit = table.closest("article").getBoundingClientRect().right;
    const spills = table.scrollWidth > table.clientWidth + 1;
    return spills || table.getBoundingClientRect().right > limit + 1;
}).map(table => table.innerText.slice(0, 60))"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    # Sphinx changes the state of logging and of docutils, so it gets a process of its own.
    subprocess.run([sys.executable, "-m", "scripts.manual", folder], cwd=ROOT, check=True)
    return folder


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def page(browser):
    """A tab in which any script error, and any request that fails, fails the test."""
    tab, faults = browser.new_page(viewport={"width": 1280, "height": 900}, offline=True), []
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on("requestfailed", lambda r: "ABORTED" in r.failure or faults.append(r.url))
    yield tab
    tab.close()
    assert faults == []


def pages(site):
    return {p: p.read_text("utf-8") for p in site.rglob("*.html") if "_static" not in p.parts}


@pytest.mark.parametrize(
    ("words", "found"),
    [
        ("own distribution", "docs/guides/own-distribution.html"),
        ("excel", "docs/guides/spreadsheets.html"),
        ("define_family", "docs/api/families.html#censura.define_family"),
    ],
)
def test_the_search_puts_the_right_page_first(site, page, words, found):
    page.goto((site / "index.html").as_uri())
    page.keyboard.press("Control+k")
    page.keyboard.type(words)
    page.keyboard.press("Enter")
    page.wait_for_url("**/search.html?*")
    assert page.locator("ul.search li a").first.get_attribute("href").startswith(found)


def test_tables_fit_the_page_and_mathematics_is_rendered(site, page):
    """Every page's tables and formulas go into one page with both side bars, which loads once."""
    parts = r'<table class="[^"]*\btable\b.*?</table>|<(span|div) class="math\b.*?</\1>'
    found = [part[0] for text in pages(site).values() for part in re.finditer(parts, text, re.S)]
    page.goto((site / "docs" / "families.html").as_uri())
    page.evaluate("MathJax.startup.promise")
    assert page.locator("table mjx-container").count() >= 17
    page.evaluate(TYPESET, "".join(found))
    assert page.locator("article table").count() > 80
    assert page.locator(".math:not(:has(mjx-container)), mjx-merror").all_inner_texts() == []
    assert page.evaluate(TOO_WIDE) == []
    page.evaluate("document.querySelector('article td').style.minWidth = '2000px'")
    assert page.evaluate(TOO_WIDE)


def test_the_reference_has_signatures_and_parameters(site, page):
    page.goto((site / "docs" / "api" / "bayes-methods.html").as_uri())
    signature = page.locator('[id="censura.posterior"]').inner_text()
    assert re.match(r"censura\.posterior\(sample, family, prior=None, .*method='nuts'", signature)
    assert "(quantity, loss=" in page.locator('[id="censura.Posterior.estimate"]').inner_text()
    page.goto((site / "docs" / "api" / "built-in-families.html").as_uri())
    entry = page.locator('dl:has(> [id="censura.Weibull"])')
    assert entry.locator(".field-list strong").all_inner_texts()[:2] == ["shape", "scale"]
    assert not re.search("``|-----", page.locator("article").inner_text())


def test_every_public_name_and_notebook_is_on_the_site(site):
    reference = "".join(pages(site / "docs" / "api").values())
    assert [
        name for name in cs.__all__ if not re.search(rf'id="censura\.{name}[".]', reference)
    ] == []
    gallery = (site / "notebooks" / "index.html").read_text("utf-8")
    for path in (ROOT / "notebooks").glob("*.ipynb"):
        assert f'href="{path.stem}.html"' in gallery
        outputs = [out for cell in nbformat.read(path, 4).cells for out in cell.get("outputs", [])]
        shown = (site / "notebooks" / f"{path.stem}.html").read_text("utf-8").count("_images/")
        assert shown >= sum("image/png" in output.get("data", {}) for output in outputs)


def test_every_family_and_generator_is_in_the_gallery(site):
    index = (site / "docs" / "families" / "gallery.html").read_text("utf-8")
    for name in [*cs.families(), *cs.generators()]:
        assert f'href="gallery/{name}.html"' in index
        text = (site / "docs" / "families" / "gallery" / f"{name}.html").read_text("utf-8")
        assert f"_images/{name}.png" in text
    assert 'href="families/gallery/chen.html"' in (site / "docs/families.html").read_text("utf-8")


def test_no_link_is_broken_and_nothing_comes_from_the_network(site):
    texts = pages(site)
    for path, text in texts.items():
        assert re.findall(r'<(?:script|link|img)\b[^>]*="(?:https?:)?//[^>]*', text) == []
        for link in set(re.findall(r'<(?:a|img)\b[^>]* (?:href|src)="(?!\w+:)([^"]*)"', text)):
            name, _, anchor = unquote(link).partition("#")
            target = (path.parent / name).resolve() if name else path
            assert target.is_file(), (path.name, link)
            assert not anchor or f'id="{anchor}"' in texts[target], (path.name, link)
