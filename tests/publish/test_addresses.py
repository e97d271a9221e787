"""The buttons and the downloaded notebooks, with and without addresses. None is ever contacted."""

import importlib.metadata
import json
import re
import shutil
import subprocess
from urllib.parse import urlsplit

import nbformat
import pytest
import tiny_book
from bs4 import BeautifulSoup
from IPython.core.inputtransformer2 import TransformerManager
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from tiny_book import DRAW, ROOT, code, prose

from ecpaper._publish import notebooks
from ecpaper.cli import main

SITE, REPO = "https://example.org/ecpaper", "https://example.org/someone/ecpaper"
LINKS = """
[The start](index.md), [a heading](#kingmans-bound), [the same on $[0, 1]$](fig05.ipynb#kingmans-bound),
[a source](reference/bibliography.md#wu2003), [elsewhere](https://example.org/a.md) and
[a file](references.bib). ![The figure that the README shows](_static/readme.png)

No links: `f[i](x.md)` and $g[i](y)$.

## Kingman's bound
"""  # noqa: E501
CAPTION = DRAW.replace("A caption", "A [caption](index.md)")


def build(folder, *flags):
    algebra = [code("if False:\n    import sympy")]
    rocket = "Press<!-- with-rocket --> the rocket<!-- /with-rocket -->."
    source = tiny_book.write(folder, rocket, fig05=[prose(LINKS), code(CAPTION)], algebra=algebra)
    assert tiny_book.run(source, "build", *flags, cwd=source) == (0, "")
    return source / "_build/html"


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    return build(tmp_path_factory.mktemp("published"), "--site-url", f"{SITE}/", "--repo-url", REPO)


def buttons(html, page="book/fig05"):
    header = BeautifulSoup((html / f"{page}.html").read_bytes(), "html.parser")
    return {a["href"] for a in header.select(".bd-header-article a[href^=http]")}


def downloaded(html, name="book/fig05.ipynb"):
    notebook = nbformat.read(html / "_sources" / name, as_version=4)
    nbformat.validate(notebook)
    return notebook


def prose_of(notebook):
    texts = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return "\n\n".join(texts + [o.get("data", {}).get("text/markdown", "") for o in outputs])


def links(notebook):
    """As a Markdown parser finds them."""
    parser = MarkdownIt().use(dollarmath_plugin, double_inline=True)
    page = BeautifulSoup(parser.render(prose_of(notebook)), "html.parser")
    return [tag.get("href") or tag["src"] for tag in page.select("a[href], img")]


def exists(html, address):
    path, _, anchor = address.partition("#")
    target = html / (path or "index.html")
    return target.is_file() and (not anchor or f'id="{anchor}"' in target.read_text("utf-8"))


def test_a_chapter_gets_three_buttons_and_another_page_one(published):
    hosts = {urlsplit(url).netloc: url for url in buttons(published)}
    assert hosts.keys() == {"example.org", "mybinder.org", "colab.research.google.com"}
    assert hosts["colab.research.google.com"].endswith(
        "/github/someone/ecpaper/blob/gh-notebooks/book/fig05.ipynb"
    )
    assert hosts["mybinder.org"].endswith("/gh-notebooks?urlpath=lab/tree/book/fig05.ipynb")
    assert buttons(published, "book/index") == {REPO}
    assert "Press the rocket." in (published / "book/index.html").read_text("utf-8")


def test_a_downloaded_notebooks_links_lead_to_the_site(published):
    notebook = downloaded(published)
    ours = [url for url in links(notebook) if url != "https://example.org/a.md"]
    assert len(ours) == 8 and all(url.startswith(f"{SITE}/") for url in ours)
    assert [url for url in ours if not exists(published, url.removeprefix(f"{SITE}/"))] == []
    assert "No links: `f[i](x.md)` and $g[i](y)$." in prose_of(notebook)


@pytest.mark.parametrize(
    "chapter, present, installs",
    [
        ("fig05", [], "matplotlib mpmath"),
        ("fig05", ["ecpaper"], None),
        ("algebra", ["ecpaper"], "matplotlib mpmath sympy"),
        ("algebra", ["ecpaper", "sympy"], None),
    ],
)
def test_the_first_cell_installs_only_if_something_is_missing(
    published, monkeypatch, chapter, present, installs
):
    def version(name):
        if name not in present:
            raise importlib.metadata.PackageNotFoundError(name)

    class Shell:
        def run_line_magic(self, *line):
            magics.append(line)

    magics = []
    cell = downloaded(published, f"book/{chapter}.ipynb").cells[1]
    monkeypatch.setattr(importlib.metadata, "version", version)
    exec(TransformerManager().transform_cell(cell.source), {"get_ipython": Shell})
    install = ("pip", f"install --quiet {SITE}/ecpaper.zip {installs}")
    assert magics == ([install] if installs else [])


def test_the_branch_that_the_buttons_open_gets_the_notebooks(published, tmp_path):
    def git(*arguments):
        return subprocess.check_output(["git", *arguments], cwd=tmp_path / "remote", text=True)

    if not shutil.which("git") or not shutil.which("bash"):
        pytest.skip("no git, or no bash")
    subprocess.run(["git", "init", "--quiet", "--bare", tmp_path / "remote"], check=True)
    git("clone", "--quiet", ".", tmp_path / "clone")
    for _ in range(2):  # as each new build does
        subprocess.run(
            ["bash", ROOT / ".ci/push-notebooks", published], cwd=tmp_path / "clone", check=True
        )
    files = git("ls-tree", "-r", "--name-only", "gh-notebooks").split()
    assert files == ["book/algebra.ipynb", "book/fig05.ipynb", "requirements.txt", "runtime.txt"]
    assert json.loads(git("show", "gh-notebooks:book/fig05.ipynb"))["cells"][1]["id"] == "install"
    wanted = git("show", "gh-notebooks:requirements.txt").splitlines()[1:]
    assert wanted == [f"{SITE}/ecpaper.zip", "matplotlib", "mpmath", "sympy"]


def test_the_pdf_leaves_the_site_its_addresses(has_tex, published):
    before = buttons(published), downloaded(published)
    assert tiny_book.run(published.parents[1], "pdf", "--out", published.parent) == (0, "")
    assert (buttons(published), downloaded(published)) == before
    assert 'href="../ecpaper.pdf"' in (published / "book/fig05.html").read_text("utf-8")


@pytest.mark.slow
def test_without_addresses_nothing_is_dead(tmp_path):
    html = build(tmp_path)
    notebook = downloaded(html)
    assert not buttons(html) and links(notebook) == ["https://example.org/a.md"]
    assert "%pip install ./ecpaper.zip" in notebook.cells[0].source
    assert "The start, a heading, the same on $[0, 1]$,\na source" in prose_of(notebook)


@pytest.mark.slow
def test_a_repository_off_github_gets_only_its_own_button(tmp_path):
    repo = "https://gitlab.example.org/someone/ecpaper"
    html = build(tmp_path, "--repo-url", f"{repo}.git")
    assert buttons(html) == {repo}
    assert f"%pip install --quiet git+{repo}.git " in downloaded(html).cells[1].source


@pytest.mark.parametrize("name", notebooks.notebooks(ROOT))
def test_a_chapter_of_the_book_stands_alone(site, name):
    notebook = downloaded(site, name)
    home = json.loads((site / ".addresses.json").read_text())["ecpaper_site_url"]
    assert "needs the package `ecpaper`" in notebook.cells[0].source
    for url in links(notebook):
        assert re.match("https?://", url), url
        if home and url.startswith(f"{home}/"):
            assert exists(site, url.removeprefix(f"{home}/")), url


@pytest.mark.parametrize(
    "flag, address",
    [
        ("--site-url", "example.org/ecpaper"),
        ("--site-url", "ftp://example.org"),
        ("--site-url", "https://"),
        ("--site-url", "/"),
        ("--site-url", "https://example.org/my book"),
        ("--site-url", "https://example.org/ecpaper/index.html"),
        ("--site-url", "https://example.org/?page=1"),
        ("--site-url", "https://example.org/$HOME"),
        ("--repo-url", "git@example.org:someone/ecpaper.git"),
        ("--repo-url", "https://someone:secret@example.org/someone/ecpaper"),
        ("--repo-url", "https://example.org/ecpaper"),
        ("--repo-url", f"{REPO}/tree/main"),
    ],
)
def test_a_bad_address_gets_one_line_before_any_work(tmp_path, capsys, flag, address):
    assert main(["build", flag, address, "--out", str(tmp_path / "out")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith(f"ecpaper: {flag} takes https://HOST") and repr(address) in line
    assert not (tmp_path / "out").exists()
