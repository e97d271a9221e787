"""The first hit of a search for one of the paper's results is the place that states it."""

import itertools
import re
from urllib.parse import quote, urldefrag

import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

RESULTS = [
    f"{kind} {n + 1}"
    for kind, count in [("Theorem", 2), ("Corollary", 18), ("Figure", 10)]
    for n in range(count)
]


def first_hit(page, home, query):
    """The page and the anchor."""
    page.goto(f"{home}search.html?q={quote(query)}")
    link = page.locator("ul.search a").first.evaluate("a => a.href")
    return urldefrag(link.removeprefix(home))


@pytest.mark.parametrize("home", ["disk"], indirect=True)  # shorter tests try a server
def test_each_result_is_its_own_first_hit(site, visitor, home):
    cases = [str, str.lower, str.upper]
    for result, case in zip(RESULTS, itertools.cycle(cases)):
        name, anchor = first_hit(visitor, home, case(result))
        assert anchor, result
        place = BeautifulSoup((site / name).read_text("utf-8"), "html.parser").find(id=anchor)
        title = place.select_one(":scope > .admonition-title, :scope > figcaption")
        assert re.match(rf"{result}\b", " ".join(title.text.split())), result


def test_other_spellings_find_the_same_place(site, page):
    spellings = {
        "figure-8": ["Fig. 8", "fig.8", " figure  8. "],
        "corollary-1": ["Cor. 1", "Corollary\N{NO-BREAK SPACE}1"],  # as copied from a page
        "theorem-2": ["Thm 2"],
        "eq-34": ["eq. (34)", "Equation 34", "(34)"],
        "eq-4": ["eq 4"],
    }
    for anchor, queries in spellings.items():
        for query in queries:
            assert first_hit(page, f"{site.as_uri()}/", query).fragment == anchor, query


@pytest.mark.parametrize("result", ["Corollary 13", "Figure 8"])
def test_a_reader_types_a_result_and_then_sees_it(visitor, home, result):
    visitor.goto(f"{home}book/reference/notation.html")
    visitor.locator(".article-header-buttons .search-button").click()
    visitor.keyboard.type(f"{result}\n")
    visitor.locator("ul.search a").first.click()
    visitor.locator("[data-fitted] :target").wait_for()
    visitor.wait_for_load_state()
    expect(visitor.locator(":target")).to_contain_text(result)
    expect(visitor.locator(":target")).to_be_in_viewport(ratio=0.9)


def test_a_word_finds_its_chapter(site, page):
    page.goto((site / "search.html").as_uri() + "?q=Kingman")
    page.locator("ul.search a[href*='truncated/rule']").first.wait_for()
