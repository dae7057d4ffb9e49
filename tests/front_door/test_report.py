"""The report's words, its file, and the page in a real browser."""

import base64
import html
import json
import os
import re
import shlex
import shutil

import matplotlib as mpl
import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import censura as cs
from censura.report import figures, write_report

SAMPLE = cs.datasets.load("insulating-fluid-censored")
MARKUP = "<img src=x onerror=alert(1)> $x^$ {{ 7*7 }} " + "long" * 30
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]

TOO_WIDE = """() => [...document.querySelectorAll("html, body *")].filter(element => {
    const box = element.getBoundingClientRect();
    const spills = element.clientWidth > 0 && element.scrollWidth > element.clientWidth + 1;
    return box.left < 0 || box.right > document.documentElement.clientWidth + 0.5 || spills;
}).map(element => element.outerHTML.slice(0, 80))"""
# The share of coloured pixels, which axes and labels alone would leave at 0.
COLOURED = """() => [...document.querySelectorAll("figure")].map(figure => {
    const image = figure.querySelector("img");
    if (!image?.naturalWidth || image.getBoundingClientRect().width < 250) return 0;
    const context = new OffscreenCanvas(400, 300).getContext("2d");
    context.drawImage(image, 0, 0, 400, 300);
    const {data} = context.getImageData(0, 0, 400, 300);
    let count = 0;
    for (let i = 0; i < data.length; i += 4) count += Math.abs(data[i] - data[i + 2]) > 20;
    return count / (400 * 300);
})"""


def words(page, section):
    part = re.search(rf'<section id="{section}">(.*?)</section>', page, re.S)[1]
    return " ".join(html.unescape(re.sub("<.*?>", " ", part)).split())


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    """The Fréchet paper's example, whose prior is at odds with its data."""
    prior = {"alpha": "gamma(3, 2)", "beta": "gamma(3, 3)"}
    quantities = {"beta": "beta", MARKUP: "survival(2)"}
    result = cs.analyze(SAMPLE, "frechet", prior, None, quantities, seed=1, draws=200)
    path = tmp_path_factory.mktemp("report") / "report.html"
    assert result.to_html(path, title=MARKUP, unit="<i>minutes") == path.read_text(encoding="utf-8")
    return path


@pytest.fixture
def without_figures(monkeypatch):
    monkeypatch.setattr(figures, "_picture", lambda *a: figures.Picture(a[0].title, "", "", 0, 0))


@pytest.fixture
def simple():
    return cs.analyze(SAMPLE, "exponential", methods="mle", seed=1)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.mark.parametrize(
    ("width", "media"),
    [(390, "screen"), (1280, "screen"), pytest.param(680, "print", marks=pytest.mark.slow)],
)
def test_the_page_in_chromium(browser, full, width, media):
    page = browser.new_page(viewport={"width": width, "height": 900}, offline=True)
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.emulate_media(media=media)
    page.goto(full.as_uri())
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [full.as_uri()]
    coloured = page.evaluate(COLOURED)
    assert len(coloured) == page.locator("img").count() == 19
    assert min(coloured) > 0.002
    assert page.evaluate(TOO_WIDE) == []
    assert page.title() == page.locator("h1").inner_text() == MARKUP
    assert page.locator("#findings img").count() == 1
    assert page.locator("caption").all_inner_texts().count(MARKUP) == 2
    page.evaluate("document.querySelector('img').style.width = '2000px'")
    assert page.evaluate(TOO_WIDE)


def test_findings_and_warnings_come_first(full):
    page = full.read_text(encoding="utf-8")
    order = ["findings", "data", "fit", "estimates", "intervals", "diagnostics", "reproduce"]
    assert re.findall('<section id="(.*?)"', page) == order
    found = words(page, "findings")
    assert "beta 1.81 <i>minutes 0.910 to 3.22" in found
    assert "The stated prior moves the answers." in found
    assert not re.search("lindley|linex|nuts", found, re.I)
    assert "-5.313" in words(page, "estimates")
    assert re.match(r"Diagnostics The chains have .*\(at most 1.01\)", words(page, "diagnostics"))


def test_axes_have_their_units(full):
    images = re.findall(r'<img alt="([^"]*)".*?base64,(.*?)"', full.read_text(encoding="utf-8"))
    drawn = {title: html.unescape(base64.b64decode(data).decode()) for title, data in images}
    assert "time (<i>minutes)" in drawn["Survival"]
    assert "hazard (per <i>minute)" in drawn["Hazard"]
    assert "beta (<i>minutes)" in drawn["Posterior of beta"]
    assert "minute" not in drawn["Trace of alpha"]


def test_the_findings_have_their_closed_form(simple, without_figures):
    mean = SAMPLE.time @ (1 + SAMPLE.removed) / SAMPLE.m
    page = write_report(simple, unit="hours")
    found = words(page, "findings")
    assert f"Median life half fail by then {mean * np.log(2):.2f} hours" in found
    assert f"B10 life 10% fail by then {-mean * np.log(0.9):.3f} hours" in found
    assert f"rate {1 / mean:.3f} per hour" in found
    assert "do not contradict" in words(page, "fit")


def test_a_poor_fit_is_a_warning(without_figures):
    sample = cs.family("weibull").at(6, 1).simulate("(1*40)", seed=1)
    page = cs.analyze(sample, "exponential", methods="mle", seed=1).to_html()
    assert "The exponential family fits these data poorly." in words(page, "findings")


def test_a_report_where_nothing_exists_is_the_same_in_any_style():
    methods = ["mle", "lindley", "nuts", "quadrature"]
    result = cs.analyze(cs.Sample([3.0], [4]), "weibull", "reciprocal", "squared", None, methods)
    page = result.to_html()
    found = words(page, "findings")
    assert "There is no estimate by maximum likelihood." in found
    assert "There is no estimate by NUTS and quadrature." in found
    assert page.count("<img") == 2
    with mpl.rc_context({"text.color": "white", "font.size": 30}):
        assert result.to_html() == page
        assert mpl.rcParams["font.size"] == 30


@pytest.mark.parametrize("method", ["mps", "tierney-kadane", "quadrature"])
def test_one_method_is_enough(method, without_figures):
    page = cs.analyze(SAMPLE, "exponential", None, "squared", methods=method, seed=1).to_html()
    assert "rate 0.1" in words(page, "findings")
    assert method in words(page, "estimates")


def test_the_python_call_gives_the_same_estimates(without_figures):
    sample = {"time": [9, 14, 22, 2, 3, 5], "volts": [20, 20, 20, 30, 30, 30]}
    model, methods = "exponential(rate ~ volts)", ["mle", "quadrature"]
    result = cs.analyze(sample, model, losses="linex(2)", methods=methods)
    call = re.search(r"cs\.analyze\(.*, \)", words(result.to_html(), "reproduce"))[0]
    again = eval(call, {"cs": cs, "sample": sample})
    assert again.seed == result.seed
    assert again.estimates.equals(result.estimates)


@pytest.mark.parametrize("place", ["censura.findings.opening.outcome", "os.fsync"])
def test_a_failed_run_leaves_the_old_file(simple, without_figures, tmp_path, monkeypatch, place):
    def fail(*_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "report.html"
    path.write_text("old")
    monkeypatch.setattr(place, fail)
    with pytest.raises((OSError, cs.InputError), match="No space left"):
        simple.to_html(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_link_and_the_permissions_are_kept(simple, without_figures, tmp_path):
    path, link = tmp_path / "report.html", tmp_path / "link.html"
    path.touch(0o600)
    link.symlink_to(path)
    assert (page := simple.to_html(link)) == path.read_text(encoding="utf-8")
    assert repr(page) == f"<HTML report of {len(page) / 1000:.0f} kB, written to {link}>"
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("missing/report.html", "folder does not exist"),
        (".", "it is a folder"),
        ("x" * 300, "too long"),
        ("test.csv", "is the data file"),
    ],
)
def test_a_bad_destination_is_refused_before_the_work(cli, tmp_path, monkeypatch, name, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cs, "analyze", lambda *_: pytest.fail("the analysis started"))
    SAMPLE.to_frame().to_csv("test.csv", index=False)
    code, out, err = cli("analyze", "test.csv", "--family", "weibull", "--report", name)
    assert (code, out) == (2, "")
    assert message in err
    assert os.listdir() == ["test.csv"]


def test_the_command_in_the_report_writes_the_same_report(cli, tmp_path, without_figures):
    data, report = tmp_path / "it's $HOME & <b>.csv", tmp_path / "my report.html"
    data.write_text("time\n1\n2\n4\n7\n")
    options = ["-f", "exponential", "--scheme", "(0*3,2)", "--method", "mle", "--json"]
    options += ["--title", "Lot 7's test", "--unit", "days"]
    code, out, _ = cli("analyze", data, *options, "--report", report)
    assert code == 0
    page = report.read_text(encoding="utf-8")
    command = shlex.split(html.unescape(re.search("<pre><code>(.*?)</code>", page)[1]))
    assert words(page, "findings").startswith(
        "Lot 7's test Of 6 units, 4 failed, the last at 7 days"
    )
    assert command[:3] == ["censura", "analyze", str(data)]
    assert command[command.index("--seed") + 1] == str(json.loads(out)["seed"])
    report.unlink()
    assert cli(*command[1:])[:2] == (0, out)
    assert report.read_text(encoding="utf-8") == page
