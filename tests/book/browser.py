"""The built book, opened from file:// in headless Chromium. ``make browser`` runs this."""

import shutil
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
HTML = ROOT / "_build" / "html"
PAGES = [
    path.relative_to(ROOT).with_suffix(".html").as_posix()
    for path in sorted([*ROOT.glob("chapters/[0-9]*.md"), *ROOT.glob("docs/*.md")])
]

# TeX that MathJax skipped or could not read, and markup that reached the page as text.
UNRENDERED = r"""() => {
  const article = document.querySelector("article.bd-article").cloneNode(true);
  const bad = [...article.querySelectorAll(
    ".math:not(:has(mjx-container)), mjx-merror, mjx-mtext[style*='red'], .problematic")];
  article.querySelectorAll("pre, code, .math, script, style").forEach((e) => e.remove());
  const raw = article.textContent.match(
    /.{0,30}(\$|\\[a-zA-Z(\[]|:::|```|\{(numref|prf|cite)).{0,30}/g);
  return [...bad.map((e) => e.textContent), ...(raw ?? [])];
}"""


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
    assert found, "the browser test needs chromium on PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


@pytest.fixture
def tab(browser):
    """An offline tab, which fails its test on any script error, lost file or network request."""
    page, trouble = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("requestfailed", lambda request: trouble.append(f"failed: {request.url}"))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or trouble.append(r.url))
    yield page
    page.close()
    assert not trouble


def visit(tab, name):
    tab.goto((HTML / name).as_uri())
    tab.evaluate(
        "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"
    )


@cache
def anchors(path):
    return {tag["id"] for tag in BeautifulSoup(path.read_bytes(), "html.parser").select("[id]")}


def broken(link):
    url = urlsplit(link)
    if url.scheme != "file":
        return False
    path = Path(url2pathname(url.path))
    return not path.is_file() or bool(url.fragment and unquote(url.fragment) not in anchors(path))


@pytest.mark.parametrize("name", PAGES)
def test_page(tab, name):
    visit(tab, name)
    assert tab.evaluate(UNRENDERED) == []
    links = tab.evaluate("[...document.links].map((link) => link.href)")
    assert links and not set(filter(broken, links))
    images = "[...document.images].filter((i) => !i.naturalWidth || !i.alt).map((i) => i.src)"
    assert tab.evaluate(images) == []
    tab.set_viewport_size({"width": 375, "height": 700})
    fits = "document.documentElement.scrollWidth <= document.documentElement.clientWidth"
    tab.wait_for_function(fits, timeout=5000)


def test_the_front_door_and_the_search_work_offline(tab):
    tab.goto((HTML / "index.html").as_uri())
    tab.wait_for_url("**/00-introduction.html")
    tab.goto((HTML / "search.html").as_uri() + "?q=polytope")
    expect(tab.locator("#search-results a[href*='02-potential']").first).to_be_visible()


def test_statements_carry_the_papers_numbers(tab):
    visit(tab, "chapters/02-potential.html")
    expect(tab.locator(".proof .caption-number")).to_have_text(["Lemma 1", "Lemma 4"])


def test_the_step_through(tab):
    visit(tab, "chapters/08-algorithm.html")
    box = tab.locator(".steps").first
    count, slider = box.locator(".frame").count(), box.get_by_role("slider")
    assert count > 3

    def shows(step):
        expect(box.locator("output")).to_have_text(f"{step} of {count}")
        expect(box.locator(".frame:visible")).to_have_count(1)
        expect(box.locator(".frame").nth(step - 1).locator("img")).to_be_visible()

    shows(1)
    box.get_by_role("button", name="Next").click()
    shows(2)
    slider.fill("4")
    shows(4)
    box.get_by_role("button", name="Previous").click()
    shows(3)
    for key, step in [("ArrowLeft", 2), ("End", count), ("ArrowRight", count), ("Home", 1)]:
        tab.keyboard.press(key)
        shows(step)
