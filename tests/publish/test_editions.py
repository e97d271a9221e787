"""Every convention that a chapter may use, on the web and in print."""

import json
import re
import subprocess

import pytest
import reading
import tiny_book
from tiny_book import DRAW, code, prose

HOME = "https://example.org/ec"
INDEX = """
See Corollary 6, Figure 5, eq. (34), eq. (35), eq. (36) and [a section](fig05.ipynb#the-tables).
<!-- web-only -->
Click here.
<!-- /web-only -->
<!-- print-only -->Turn the page.<!-- /print-only -->

The marker `<!-- web-only -->` is left alone in code.

- Read [the chapter](fig05.ipynb), [the manual](reference/publishing.md) and
  [its options](reference/publishing.md#options).

## Corollary 6
"""
SIGNS = "θ ψ Γ Θ ζ λ μ ν π σ ρ ε η Δ Σ ≈ ≤ ≥ ≠ ± × · − – → ← ⇒ ∞ √ ∈ ½ ° µ ² ⁻⁵ ₁ ₘ ′ … ✓ ✗ ∎ é ö"
BOXES = r"""
> **Corollary 6 (two rounds).** After [Wu and Negi (2003)](reference/bibliography.md#wu2003),
> $$
> \begin{aligned} a &= b \\
>   c &\lt d \end{aligned} \tag{34}
> $$
> where $a$ is $50\%$ of $\text{the rest}$.
>
> **Proof.** It holds.

> **Answer.** Yes.

> **Warning:** It is hot.

> **Example: $R = 4$.** A table and code.
>
> | a | b |
> |--|--|
> | 1 | |
>
> ```python
> x = "$$"
> ```

> A plain quotation.

An equation that touches its text,
$$x = \begin{cases} 1 & \text{if } y \\ 0 & \text{if not} \end{cases} \tag{35}$$
goes on, and $$y = 1$$ stands in a line.

1. An item.

   $$
   z = \begin{pmatrix} 1 & 0 \cr 0 & 1 \end{pmatrix}

   \tag{36}
   $$
2. The next has a tag of its own.

   $$z = \mathbb{E}[\boldsymbol{\pi} \operatorname{diag}(\mathbf{1})] \tag{A.1}$$

$$\begin{align} p &= 1 \tag{37} \\ q &= 2 \tag{38} \end{align}$$
"""
WIDE = f"$${' + '.join(f'x_{{{n}}}' for n in range(30))} \\tag{{39}}$$"
TABLES = "## The tables\n\n| term | meaning |\n|:--|:--|\n" + "".join(
    f"| **term {n}**, $Q_{{{n}}}$ | {'A long cell, with `code`. ' * 6} |\n" for n in range(30)
)
SUM = " + ".join(f"y_{{{n}}}" for n in range(9))
COMPARED = rf"""
| as printed | corrected |
|:-:|:-:|
| $\displaystyle a = \frac{{1}}{{2}}$ | $\displaystyle a = \frac{{1}}{{3}}$ |
| narrowleft | narrowright, by Corollary 6 |

| as printed | corrected |
|:-:|:-:|
| $\displaystyle \frac{{{SUM}}}{{2}}$ wideleft | $\displaystyle {SUM} + {SUM} + {SUM}$ wideright |
"""
SOLUTION = r"""
## An exercise on $\theta$

<details><summary>Solution</summary>

Worked in prose, by [Chang (1994)](reference/bibliography.md#chang1994):

$$e^{i \pi} = -1$$

> **Correction.** A box in a solution.

</details>
"""
CHAPTER = [
    prose(BOXES),
    prose(WIDE),
    prose(f"## {SIGNS}\n\n{SIGNS} **{SIGNS}** *{SIGNS}* `{SIGNS}`"),
    code(f"print('{SIGNS}')"),
    code("import math\n\nfrom ecpaper import (\n    checks,\n)", "hide-input"),
    code(f"# Draw Figure 5 <at once>{DRAW}print('Printed by', 'folded code')", "hide-input"),
    code("import cmath\nunlabelled = 1", "hide-input"),
    code("# Work alone\nprint('Folded', 'whole')", "hide-cell"),
    prose(COMPARED),
    prose(TABLES),
    prose("Only on the web.", "web-only"),
    code("print('Only in', 'print.', math.inf)", "print-only"),
    prose(SOLUTION),
    code("".join(f"step_{n} = {n}\n" for n in range(80)) + "print('Solved', step_79)", "hide-cell"),
    prose("The end."),
]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    source = tiny_book.write(tmp_path_factory.mktemp("source"), INDEX, fig05=CHAPTER)
    (source / "book/reference/publishing.md").write_text("# Building\n\n## Options\n")
    contents = json.loads((source / "_toc.yml").read_text())
    contents["parts"].append(
        {"caption": "Building", "chapters": [{"file": "book/reference/publishing"}]}
    )
    (source / "_toc.yml").write_text(json.dumps(contents))
    assert tiny_book.run(source, "build", "--site-url", HOME, cwd=source) == (0, "")
    assert "ecpaper.pdf" not in (source / "_build/html/book/index.html").read_text("utf-8")
    return source / "_build"


@pytest.fixture(scope="module")
def pdf(has_tex, out):
    assert tiny_book.run(out.parent, "pdf", "--out", out) == (0, "")
    return out / "ecpaper.pdf"


def read(*command):
    return subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout


def test_the_site_links_results_and_sources(out, page):
    page.goto((out / "html/book/index.html").as_uri())
    text = page.locator("article").inner_text()
    assert "Click here." in text and "Turn the page" not in text and "<!-- web-only -->" in text
    links = page.eval_on_selector_all("section > p a", "all => all.map(a => a.hash.slice(1))")
    assert links == ["corollary-6", "figure-5", "eq-34", "eq-35", "eq-36", "the-tables"]
    page.get_by_role("link", name="a section").click()
    page.wait_for_url("**/fig05.html*")
    assert all(page.locator(f"#{link}").count() == 1 for link in links)
    page.get_by_role("link", name="Wu and Negi (2003)").click()
    page.wait_for_url("**/bibliography.html#wu2003")
    assert "Effective capacity: a wireless link model" in page.locator("#wu2003").inner_text()


def test_the_site_shows_boxes_maths_and_folded_solutions(out, page):
    page.goto((out / "html/book/fig05.html").as_uri())
    page.wait_for_function("window.MathJax?.startup?.promise")
    page.evaluate("MathJax.startup.promise")
    assert not page.locator("mjx-merror, mjx-mtext[style*='red']").count()
    assert page.locator("mjx-container[display=true]").count() == 8
    kinds = page.eval_on_selector_all(".admonition", "a => a.map(b => b.classList[0])")
    assert kinds == ["note", "tip", "warning", "neutral", "warning"]

    text = page.locator("article").inner_text()
    assert text.count("$") == 2  # those in the code
    assert "Printed by folded code" in text and "Only on the web." in text
    assert not re.search("errorbar|Only in|Worked in prose|Solved", text)
    page.locator("summary", has_text="Solution").click()
    text = page.locator("article").inner_text()
    assert "Worked in prose" in text and "step_0" in text and "Solved 79" in text


def test_a_heading_that_names_a_result_does_not_outrank_its_statement(out, page):
    page.goto((out / "html/search.html").as_uri() + "?q=corollary+6")
    hits = page.locator("ul.search a")
    assert hits.first.get_attribute("href").endswith("/html/book/fig05.html#corollary-6")
    page.locator("ul.search a[href*='/html/book/index.html#corollary-6']").wait_for()


def test_the_site_stacks_a_comparison_on_a_phone_or_if_it_is_too_wide(out, page):
    def side_by_side(kind):
        left, right = (page.get_by_text(kind + side).bounding_box() for side in ("left", "right"))
        return left["x"] + left["width"] <= right["x"]

    reading.unfolded(page, out / "html/book/fig05.html")
    for width, narrow in [(390, False), (1366, True), (390, False)]:
        reading.resize(page, width)
        assert (side_by_side("narrow"), side_by_side("wide")) == (narrow, False)
        assert page.locator("table :text-is('corrected'):visible").count() == 3 - narrow
        assert reading.cut(page) == []


def test_axe_finds_nothing_serious_in_any_convention(axe, out, page):
    reading.unfolded(page, out / "html/book/fig05.html")
    assert reading.barriers(page, axe) == []


def test_a_fold_says_what_it_holds(out, page):
    page.goto((out / "html/book/fig05.html").as_uri())
    labels = ["Code: Imports", "Code: Draw Figure 5 <at once>", "Code", "Code: Work alone"]
    assert page.locator("article summary").all_text_contents() == [*labels, "Solution"]
    for label, held in [(labels[1], "errorbar"), (labels[3], "Folded whole")]:
        assert held not in page.locator("article").inner_text()
        page.locator("summary", has_text=label).press("Enter")
        assert held in page.locator("article").inner_text()


def test_the_pdf_has_all_that_belongs_in_print(pdf):
    text = " ".join(read("pdftotext", "-layout", pdf, "-").split())
    wanted = ["Contents", "Turn the page.", "Wu and Negi (2003)", "Printed by folded code"]
    wanted += ["Only in print.", "term 29", "Worked in prose", "step_0", "step_79 =", "Solved 79"]
    wanted += [
        "import math",
        "a section (p.",
        "(A.1)",
        *(f"({number})" for number in range(37, 40)),
    ]
    assert [words for words in wanted if words not in text] == []
    assert not re.search(r"Click here|Only on the web|errorbar|cmath|checks|\\|Table \d|PNG", text)
    assert len(read("pdfimages", "-list", pdf).splitlines()) == 2  # a heading, and no bitmap
    targets = read("pdfinfo", "-dests", pdf)
    assert "wu2003" in targets and "figure" in targets


def test_the_pdf_numbers_chapters_after_the_start_page_and_gives_their_pages(pdf):
    pages = read("pdftotext", "-layout", pdf, "-").split("\f")
    assert re.search(r"^\s*Start +\d+$.*^\s*1 +fig05 +\d+$", pages[1], re.M | re.S)
    number = re.search(r"the chapter \(p\.\s(\d+)\)", " ".join("".join(pages).split()))[1]
    opening = next(page for page in pages if "Corollary 6 (two rounds)" in page)
    assert opening.split()[-3:] == ["1", "fig05", number]


def test_the_pdf_leaves_out_a_web_only_page_and_says_where_it_is(pdf, out):
    text = " ".join(read("pdftotext", pdf, "-").split())
    assert "the manual (on the website) and its options (on the website)" in text
    assert "Building" not in text and "On the website" not in text
    assert re.findall(r"\S*example\S*", read("pdfinfo", "-url", pdf)) == [
        f"{HOME}/book/reference/publishing.html",
        f"{HOME}/book/reference/publishing.html#options",
    ]
    assert "Building" in (out / "html/book/reference/publishing.html").read_text("utf-8")


def test_the_pdf_stacks_a_comparison_only_if_it_is_too_wide(pdf):
    text = read("pdftotext", "-layout", pdf, "-")
    assert re.search("narrowleft +narrowright", text) and re.search("as printed +corrected", text)
    assert re.search(r"wideleft.*\n.*wideright", text, re.S)


def test_the_site_offers_the_pdf_once_there_is_one(pdf, out, page):
    page.goto((out / "html/book/fig05.html").as_uri())
    assert page.locator("a[href='../ecpaper.pdf']").is_visible()
    assert (out / "html/ecpaper.pdf").read_bytes() == pdf.read_bytes()


# Faults that one step finds share a build.
FAULTS = {
    "sphinx": {
        "See Corollary 99.": "states no Corollary 99",
        "[Nobody](reference/bibliography.md#nobody1900)": "nobody1900",
    },
    "markdown": {"<!-- web-only --> and no end": "has no partner"},
    "tex": {r"A wrong command: $\nonsense$.": "Undefined control sequence"},
    "log": {
        "A sign that no font has: 漢.": "Missing character: There is no 漢",
        r"A link to nothing: $\text{\ref{nowhere}}$.": "Reference `nowhere'",
    },
}


@pytest.mark.parametrize("faults", FAULTS.values(), ids=FAULTS)
def test_a_fault_fails_the_pdf_and_is_named(has_tex, tmp_path, faults):
    source = tiny_book.write(tmp_path, "\n\n".join(faults))
    status, errors = tiny_book.run(source, "pdf", cwd=source)
    assert status == 1 and "Traceback" not in errors
    assert [said for said in faults.values() if said not in errors] == []
    assert tiny_book.files(source / "_build") == [".ecpaper-files.json"]
