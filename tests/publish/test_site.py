"""The built site, opened from disk in Chromium."""

import io
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
import reading
from bs4 import BeautifulSoup
from PIL import Image
from playwright.sync_api import expect

from ecpaper._publish import notebooks

ROOT = Path(__file__).parents[2]
PAGES = notebooks.pages(ROOT)
FURNISHED = "book/index", "book/real/explorer", "book/about/gallery"  # with controls of their own
PROSE = """() => {
    const code = 'pre, code, .sig, mjx-container, script, style';
    const article = document.querySelector('article').cloneNode(true);
    article.querySelectorAll(code).forEach(e => e.remove());
    return article.textContent;
}"""


@pytest.mark.parametrize("name", PAGES)
def test_page(site, page, name, request):
    """All in one test, since to load a page takes longer than to check it."""
    reading.unfolded(page, site / f"{name}.html")
    assert not page.locator("mjx-merror, mjx-mtext[style*='red'], .problematic").count()
    assert not re.findall(r".{0,20}(?:\$|\\[a-zA-Z(\[]|\*\*|\|).{0,20}", page.evaluate(PROSE))

    assert not page.locator("svg.svg-inline--fa .missing").count()  # an icon that the build dropped
    assert not page.locator(".caption-number").count()  # only the paper numbers figures

    for image in page.locator("img").all():
        assert image.evaluate("i => i.naturalWidth > 0")
    for image in page.locator("article img").all():  # a button's logo needs only its name
        assert len(image.get_attribute("alt")) > 20
    for figure in page.locator("article figure").all():
        assert "PDF" in figure.locator("figcaption").text_content()
    for link in set(page.eval_on_selector_all("a[href]", "links => links.map(a => a.href)")):
        url = urlsplit(link)
        if url.scheme == "file":
            target = Path(unquote(url.path))
            assert target.is_file() and target.is_relative_to(site), link
            assert not url.fragment or f'id="{unquote(url.fragment)}"' in target.read_text("utf-8")
    if (ROOT / f"{name}.ipynb").exists():
        assert page.locator(f"a[href$='_sources/{name}.ipynb']").count()

    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    # The theme clips what overflows the article, which would hide it instead.
    assert page.eval_on_selector("article", "a => a.scrollWidth - a.clientWidth") <= 1
    for width in (360, 390, 1366):
        reading.resize(page, width)
        assert reading.cut(page) == [], width
        assert reading.broken_names(page) == [], width
    axe = request.getfixturevalue("axe")  # last, as it may skip
    assert reading.barriers(page, axe, every_rule_twice=name in FURNISHED) == []


@pytest.mark.parametrize("name", ["search", "genindex", "_modules/ecpaper/delay"])
def test_axe_finds_nothing_serious_on_sphinxs_own_pages(axe, site, page, name):
    reading.unfolded(page, site / f"{name}.html")
    assert reading.barriers(page, axe, every_rule_twice=True) == []


def test_a_cut_output_and_a_barrier_would_be_found(axe, site, page):
    reading.unfolded(page, site / "book/index.html")
    page.add_style_tag(content="pre { white-space: pre !important; font-size: 2em !important }")
    assert reading.cut(page)
    page.add_style_tag(content="h1 { color: var(--pst-color-surface) !important }")
    assert [fault.split(": ")[:2] for fault in reading.barriers(page, axe)] == [
        ["light", "color-contrast"],
        ["dark", "color-contrast"],
    ]


def test_the_front_door_leads_to_the_start_page(site, page):
    page.goto((site / "index.html").as_uri())
    page.wait_for_url("**/book/index.html")
    page.get_by_role("link", name=re.compile(r"^Corollary\s6$")).click()
    assert page.url.endswith("two-rounds.html#corollary-6")


def test_the_menu_opens_on_a_phone(site, page):
    page.goto((site / "book/index.html").as_uri())
    page.locator(".primary-toggle:visible").click()
    page.locator(".book-parts summary", has_text="Reference").click()
    page.get_by_role("link", name="Notation and glossary", exact=True).click(timeout=5000)
    page.wait_for_url("**/notation.html")


def test_the_sidebar_shows_the_current_page_wherever_the_last_one_was(site, page):
    sidebar = page.locator(".bd-sidebar-primary")
    for width in (1366, 390):
        page.set_viewport_size({"width": width, "height": 768})
        for name in (PAGES[1], PAGES[-1], PAGES[len(PAGES) // 2], PAGES[0]):
            page.goto((site / f"{name}.html").as_uri())
            if width == 390:
                page.locator(".primary-toggle:visible").click()
            current = sidebar.locator("a.logo" if name == PAGES[0] else "li.current > a")
            expect(current, name).to_be_in_viewport(ratio=0.9)


@pytest.mark.parametrize("name", ["truncated/two-rounds.ipynb", "reference/notation.md"])
def test_the_button_saves_the_pages_source(site, visitor, home, name):
    visitor.goto(f"{home}book/{Path(name).with_suffix('.html').as_posix()}")
    visitor.get_by_role("button", name="Download this page").click()
    with visitor.expect_download() as saved:
        visitor.locator(f"a[href$='_sources/book/{name}']:visible").click()
    assert saved.value.suggested_filename == Path(name).name
    assert saved.value.path().read_bytes() == (site / "_sources/book" / name).read_bytes()


def test_a_phone_can_enlarge_a_figure(site, page):
    page.goto((site / "book/comparing/fig06-snr.html").as_uri())
    small, large = page.locator("#figure-6 img"), page.locator("dialog.enlarged img")
    small.click()
    assert large.get_attribute("src").endswith("fig06.png")
    assert large.bounding_box()["width"] > 2 * small.bounding_box()["width"]
    page.mouse.wheel(2000, 0)
    page.wait_for_function(
        "i => i.getBoundingClientRect().right <= 360", arg=large.element_handle()
    )
    page.get_by_role("button", name="Close").click()
    expect(large).to_have_count(0)
    page.locator("#figure-6").get_by_role("button", name="Enlarge").press("Enter")
    expect(large).to_be_visible()
    page.keyboard.press("Escape")
    expect(large).to_have_count(0)


def test_the_site_has_its_own_icon(site, page):
    page.goto((site / "book/truncated/two-rounds.html").as_uri())
    load = (
        "async link => { const i = new Image(); i.src = link.href; await i.decode(); return i.src }"
    )
    assert page.eval_on_selector("link[rel=icon]", load).endswith("_static/favicon.svg")


def test_the_sidebar_puts_the_paper_first_and_shows_about_twenty_entries(site):
    for name in PAGES:
        html = (site / f"{name}.html").read_text("utf-8")
        markup = re.search(r"<nav [^>]*book-parts.*?</nav>", html, re.DOTALL)[0]
        sidebar = BeautifulSoup(markup, "html.parser")
        assert [heading.text for heading in sidebar("p")] == ["The paper", "Beyond the paper"]
        assert len(sidebar("a")) == len(PAGES) - 1
        [open_part] = sidebar.select("details[open]")
        assert len(sidebar("summary")) + len(open_part("a")) <= 20, name
        if name == PAGES[0]:
            assert {"Gallery", "Errata"} <= {link.text for link in open_part("a")}
        else:
            assert open_part.select_one("[aria-current=page]"), name


def test_a_choice_closes_the_drawer_of_contents_on_a_phone(site, page):
    reading.unfolded(page, site / "book/truncated/two-rounds.html")
    page.locator(".secondary-toggle:visible").click()
    drawer = page.locator("#pst-secondary-sidebar-modal")
    drawer.get_by_role("link", name=re.compile("^Exercise")).click()
    expect(drawer).to_be_hidden()
    expect(page.locator(":target > h2")).to_be_in_viewport()


def test_a_shadow_shows_where_code_goes_on(site, page):
    reading.unfolded(page, site / "book/truncated/two-rounds.html")

    def has_shadow(code):
        """Whether its right edge differs from its middle, just above its first line."""
        picture = Image.open(io.BytesIO(code.screenshot())).convert("L")
        middle = picture.getpixel((picture.width // 2, 6))
        return abs(picture.getpixel((picture.width - 3, 6)) - middle) > 30

    blocks = page.locator(".cell_input pre").all()
    wide = next(code for code in blocks if code.evaluate("e => e.scrollWidth > e.clientWidth + 60"))
    assert has_shadow(wide)
    wide.evaluate("e => e.scrollLeft = e.scrollWidth")
    assert not has_shadow(wide)


def test_a_dark_page_prints_in_black_with_its_solutions_and_without_buttons(site, page):
    page.add_init_script("localStorage.setItem('mode', 'dark')")
    page.goto((site / "book/truncated/two-rounds.html").as_uri())
    page.locator("html[data-theme=dark] [data-fitted]").wait_for()
    solution = page.locator("details.folded > p").first
    page.emulate_media(media="print")
    expect(solution).to_be_visible()
    colour = solution.evaluate("e => getComputedStyle(e).color")
    assert max(map(int, re.findall(r"\d+", colour))) < 80
    assert not page.locator("article :is(button, a.download):visible").count()
    page.emulate_media(media="screen")
    expect(solution).to_be_hidden()
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")


def test_the_site_is_fit_for_github_pages(site):
    assert (site / ".nojekyll").exists()
    assert sum(path.stat().st_size for path in site.rglob("*") if path.is_file()) < 32e6


def test_maths_finds_its_fonts_from_the_front_door(visitor, home):
    asked = []
    visitor.on("request", lambda request: asked.append(request.url))
    visitor.goto(home if home.startswith("http") else f"{home}index.html")
    visitor.wait_for_url(f"{home}book/index.html")
    visitor.locator("a.right-next").click()
    visitor.locator("[data-fitted] mjx-container").first.wait_for()
    assert any(url.endswith(".woff") for url in asked)


def test_the_explorer_takes_the_place_of_its_static_figure(site, page):
    page.goto((site / "book/real/explorer.html").as_uri())
    page.locator("#link-explorer[aria-busy=false] canvas").wait_for()
    assert not page.locator("article figure").count()


def test_the_explorers_plot_and_readout_are_on_a_laptops_first_screen(site, page):
    page.set_viewport_size({"width": 1366, "height": 650})  # 768, less the browser's own bars
    page.goto((site / "book/real/explorer.html").as_uri())
    page.locator("#link-explorer[aria-busy=false]").wait_for()
    for part in ("form", ".explorer-plot", ".explorer-readout"):
        expect(page.locator(f"#link-explorer {part}")).to_be_in_viewport(ratio=1)


def test_the_rocket_is_described_only_if_the_chapters_have_it(site):
    has_it = "fa-rocket" in (site / "book/truncated/two-rounds.html").read_text("utf-8")
    assert ("rocket" in (site / "book/reference/run.html").read_text("utf-8")) == has_it


def test_a_thumbnail_leads_to_each_figure(site):
    start = BeautifulSoup((site / "book/index.html").read_bytes(), "html.parser")
    links = start.select(".thumbnails a:has(img)")
    assert [urlsplit(link["href"]).fragment for link in links] == [
        f"figure-{n + 1}" for n in range(10)
    ]
