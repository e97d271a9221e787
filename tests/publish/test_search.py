"""The search puts the right place first, and shows where the words stand."""

import functools
import itertools
import re
from urllib.parse import urldefrag

import pytest
import reading
from bs4 import BeautifulSoup, SoupStrainer
from playwright.sync_api import expect

RESULTS = [
    f"{kind} {n + 1}"
    for kind, count in [("Theorem", 2), ("Corollary", 18), ("Figure", 10)]
    for n in range(count)
]
# What the page does with the query of its address, without the time that it takes to load.
SEARCH = """query => {
    Search.output.replaceChildren();
    Search.query(query);
    return [...document.querySelectorAll('ul.search > li > a')].map(link => link.href);
}"""


@pytest.fixture
def search(site, page):
    """Gives the hits for a query, each as its page and its anchor."""
    home = f"{site.as_uri()}/"
    page.goto(f"{home}search.html?q=zzz")
    expect(page.locator(".search-summary")).to_have_text("No page has all of these words.")
    return lambda query: [urldefrag(hit.removeprefix(home)) for hit in page.evaluate(SEARCH, query)]


def test_each_result_is_its_own_first_hit(site, search):
    @functools.cache
    def parsed(name):
        statements = SoupStrainer(id=re.compile(r"^(theorem|corollary|figure)-\d+$"))
        return BeautifulSoup((site / name).read_text("utf-8"), "html.parser", parse_only=statements)

    cases = [str, str.lower, str.upper]
    for result, case in zip(RESULTS, itertools.cycle(cases)):
        name, anchor = search(case(result))[0]
        place = parsed(name).find(id=anchor)
        title = place.select_one(":scope > .admonition-title, :scope > figcaption")
        assert re.match(rf"{result}\b", " ".join(title.text.split())), result


def test_other_spellings_and_further_words_find_the_same_place(search):
    spellings = {
        "figure-8": ["Fig. 8", "fig.8", " figure  8. ", "redraw figure 8"],
        "corollary-1": ["Cor. 1", "Corollary\N{NO-BREAK SPACE}1"],  # as copied from a page
        "corollary-7": ["Corollary 7 code", "Corollaries 7"],
        "theorem-2": ["Thm 2", "theorem 2 proof", "proof of Theorem 2"],
        "eq-34": ["eq. (34)", "Equation 34", "(34)"],
        "eq-4": ["eq 4"],
    }
    for anchor, queries in spellings.items():
        for query in queries:
            assert search(query)[0].fragment == anchor, query
    both = search("Corollaries 12 and 13")[:2]
    assert [hit.fragment for hit in both] == ["corollary-12", "corollary-13"]


def test_a_result_that_the_paper_lacks_finds_nothing(search, page):
    assert search("Corollary 19") == []
    expect(page.locator(".search-summary")).to_have_text("The book states no Corollary 19.")


def test_words_find_their_page(search):
    for query in ("install", "download", "How to install", "installation"):
        assert search(query)[0].url == "book/reference/run.html", query
    assert search("max_source_rate")[0].fragment == "ecpaper.max_source_rate"
    assert "book/truncated/rule.html" in [hit.url for hit in search("Kingman")[:2]]


def test_a_hit_shows_its_words_and_leads_to_them(search, page):
    hits = search("Kingman")
    excerpts = page.locator("ul.search > li > p")
    assert len(hits) == excerpts.count() > 2
    assert all("kingman" in text.lower() for text in excerpts.locator("mark").all_inner_texts())
    assert excerpts.locator("mark").count() >= len(hits) - 1  # a heading may have the word instead

    search("forklift")
    expect(page.locator("ul.search mark").first).to_have_text("forklift")
    page.locator("ul.search > li > a").first.click()
    expect(page.locator("article p", has_text="forklift").first).to_be_in_viewport()


def test_a_reader_types_a_result_and_then_sees_it(visitor, home):
    result = "Corollary 13"
    visitor.goto(f"{home}book/reference/run.html")
    visitor.locator(".article-header-buttons .search-button").click()
    visitor.keyboard.type(f"{result}\n")
    visitor.locator("ul.search .admonition mjx-container").first.wait_for()
    visitor.locator("ul.search a").first.click()
    visitor.locator("[data-fitted] :target").wait_for()
    visitor.wait_for_load_state()
    expect(visitor.locator(":target")).to_contain_text(result)
    expect(visitor.locator(":target")).to_be_in_viewport(ratio=0.9)


def test_axe_finds_nothing_serious_in_the_results(axe, search, page):
    search("Figure 6")
    page.locator("[data-fitted] ul.search mjx-container").first.wait_for()
    assert reading.barriers(page, axe) == []
