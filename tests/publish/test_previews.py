"""A link to an equation, a result, a figure or a source shows its target in place."""

import json
import posixpath
import re

import pytest
from playwright.sync_api import expect

CHAPTER = "book/comparing/fig06-snr.html"


def link_to(page, anchor):
    return page.locator(f"article :is(p, td) a[href$='#{anchor}']:visible").first


def test_every_such_link_in_the_book_has_a_preview(site):
    script = (site / "_static/preview-targets.js").read_text("utf-8")
    previews = json.loads(script.partition(" = ")[2].rstrip(";\n"))
    wanted = set()
    headings = set()  # such as "Corollary 7" in the errata, whose anchor is like a result's
    for path in site.glob("book/**/*.html"):
        page = path.relative_to(site).as_posix()
        html = path.read_text("utf-8")
        headings.update(f"{page}#{id}" for id in re.findall(r'<section id="([^"]+)"', html))
        for file, anchor in re.findall(r'href="([^"#]*)#([^"]+)"', html):
            is_source = file.endswith("bibliography.html")
            if is_source or re.fullmatch(r"(eq|theorem|corollary|figure)-\d+", anchor):
                target = posixpath.join(posixpath.dirname(page), file) if file else page
                wanted.add(f"{posixpath.normpath(target)}#{anchor}")
    assert len(wanted) > 100
    assert wanted - headings - previews.keys() == set()


@pytest.mark.parametrize("home", ["disk"], indirect=True)  # the search's test tries a server
def test_the_mouse_shows_each_kind_of_target(visitor, home):
    visitor.goto(f"{home}book/index.html")
    preview = visitor.get_by_role("tooltip")
    for anchor, words, content in [
        ("corollary-6", "With at most two rounds", ".equation mjx-container"),
        ("theorem-2", "Theorem 2", ".equation mjx-container"),
        ("eq-9", "(9)", "mjx-container"),
        ("figure-6", "Figure 6", "img"),
        ("larsson-paper", "Skoglund", "p"),
    ]:
        link_to(visitor, anchor).hover()
        expect(preview).to_contain_text(words)
        expect(preview.locator(content).first).to_be_visible()
        expect(preview).to_be_in_viewport(ratio=0.99)
        assert "\\" not in preview.inner_text() and not preview.locator("[id], a").count()
        assert preview.evaluate("p => [...p.querySelectorAll('img')].every(i => i.naturalWidth)")
        preview.hover()  # a reader may go into it
        visitor.wait_for_timeout(300)
        expect(preview).to_be_visible()
        visitor.mouse.move(0, 0)
        expect(preview).to_be_hidden()


def test_the_keyboard_opens_it_and_escape_closes_it(site, page, axe):
    page.goto((site / CHAPTER).as_uri())
    page.locator("[data-fitted]").wait_for()
    link = page.locator("article p a[href*='.html#eq-']:visible").first
    page.keyboard.press("Tab")  # so that the focus is the keyboard's
    link.focus()
    preview = page.get_by_role("tooltip")
    expect(preview).to_contain_text(link.inner_text().split()[-1])
    expect(link).to_have_attribute("aria-describedby", "preview")
    assert preview.evaluate("p => p.scrollWidth <= p.clientWidth")  # on a phone's width
    page.evaluate(axe)
    assert page.evaluate("axe.run('#preview', {preload: false})")["violations"] == []
    page.keyboard.press("Escape")
    expect(preview).to_be_hidden()
    expect(link).to_be_focused()


def test_a_tap_follows_the_link_to_a_marked_target(site, browser):
    anchor = "larsson-paper"
    with browser.new_context(has_touch=True, reduced_motion="reduce") as context:
        page = context.new_page()
        page.goto((site / "book/index.html").as_uri())
        page.locator("[data-fitted]").wait_for()
        link_to(page, anchor).tap()
        page.wait_for_url(f"**#{anchor}")
        expect(page.locator(":target")).to_have_css("outline-style", "solid")
