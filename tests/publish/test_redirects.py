"""Every page's address in a release still leads to its content."""

import re
from string import Template

import pytest
import tiny_book
import yaml
from playwright.sync_api import expect

# The pages of 49fdb12, which include those of 3f8f2af. Each has an anchor that it stated, or else
# words of its title.
RELEASED = {
    "beyond/delay": "queue",
    "beyond/errata": "errata",
    "beyond/explorer": "explorer",
    "beyond/incremental": "incremental redundancy",
    "beyond/own-link": "own link",
    "beyond/rule": "delay rule",
    "compared/fig06-snr": "#figure-6",
    "compared/fig07-theta": "#figure-7",
    "compared/fig08-psi": "#figure-8",
    "compared/fig10-best-rate": "#figure-10",
    "general/corollary-1": "#corollary-1",
    "general/theorem-1": "#theorem-1",
    "index": "retransmission schemes",
    "model/channels": "#eq-9",
    "model/fig01-system": "#figure-1",
    "model/fig03-service": "#figure-3",
    "model/fig04-transitions": "#figure-4",
    "modes/fig09-network-coding": "#figure-9",
    "modes/gilbert-elliott": "#corollary-16",
    "modes/markov-harq": "memory",
    "modes/multilayer": "#eq-74",
    "persistent/fig05-best-rate": "#figure-5",
    "persistent/matrix-exponential": "#corollary-10",
    "persistent/rayleigh": "#corollary-12",
    "persistent/theorem-2": "#theorem-2",
    "real/bursty": "bursty",
    "real/codes": "codes",
    "real/feedback": "feedback",
    "real/trace": "trace",
    "reference/accuracy": "accuracy",
    "reference/api": "API",
    "reference/background": "background",
    "reference/bibliography": "#wu2003",
    "reference/contributing": "contributing",
    "reference/notation": "notation",
    "reference/publishing": "publishing",
    "start/fig02-roadmap": "#figure-2",
    "start/literature": "other work",
    "truncated/characteristic-equation": "#corollary-2",
    "truncated/limits": "#corollary-4",
    "truncated/moments": "#corollary-17",
    "truncated/psi": "#corollary-8",
    "truncated/small-theta": "#corollary-7",
    "truncated/two-rounds": "#corollary-6",
}
CONFIG = yaml.safe_load((tiny_book.ROOT / "_config.yml").read_text("utf-8"))
REDIRECTS = CONFIG["sphinx"]["config"]["redirects"]


@pytest.mark.parametrize("name, content", RELEASED.items())
def test_a_released_address_leads_to_its_content(site, name, content):
    path = site / f"book/{name}.html"
    html = path.read_text("utf-8")
    if moved := re.search(r'address = new URL\("([^"#]+)', html):
        html = (path.parent / moved[1]).read_text("utf-8")
    if content.startswith("#"):
        assert f'id="{content[1:]}"' in html
    else:
        title = re.search(r"<article.*?<h1>(.*?)</h1>", html, re.DOTALL)[1]
        assert content.lower() in title.lower()


def test_a_browser_follows_a_released_address_to_its_result(visitor, home):
    visitor.goto(f"{home}book/general/corollary-1.html#corollary-1", wait_until="commit")
    expect(visitor.locator(":target")).to_have_id("corollary-1")


@pytest.mark.parametrize("name", REDIRECTS)
def test_a_redirect_leads_straight_to_a_page_and_its_section(site, name):
    path, _, section = REDIRECTS[name].partition("#")
    target = ((site / name).parent / path).read_text("utf-8")
    assert f'id="{section or "main-content"}"' in target


@pytest.mark.parametrize("name", ["index", "book/general/corollary-1"])
def test_a_redirect_needs_no_script(site, browser, name):
    with browser.new_context(java_script_enabled=False, offline=True) as context:
        page = context.new_page()
        page.goto((site / f"{name}.html").as_uri(), wait_until="commit")
        page.wait_for_url(re.compile(re.escape(REDIRECTS[name].lstrip("./")) + "$"))


def test_a_readers_fragment_takes_the_place_of_the_redirects_own(tmp_path, page):
    template = (tiny_book.ROOT / "ecpaper/_publish/extension/redirect.html").read_text("utf-8")
    (tmp_path / "old.html").write_text(Template(template).substitute(to_uri="new.html#merged"))
    (tmp_path / "new.html").write_text("<p>Here.")
    for given, wanted in [("", "#merged"), ("#eq-1", "#eq-1"), ("?a=1", "?a=1#merged")]:
        page.goto(f"{tmp_path.as_uri()}/old.html{given}", wait_until="commit")
        page.wait_for_url(f"{tmp_path.as_uri()}/new.html{wanted}")
