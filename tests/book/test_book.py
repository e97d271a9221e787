"""The notebooks are complete, executed and honest about their numbers."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import ecpaper as ec
from ecpaper._publish import notebooks

ROOT = Path(__file__).parents[2]
FOUND = [p for p in (ROOT / "book").rglob("*") if ".ipynb_checkpoints" not in p.parts]
NOTEBOOKS = {p: nbformat.read(p, as_version=4) for p in sorted(FOUND) if p.suffix == ".ipynb"}
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
RESULTS = [
    f"{kind} {n + 1}"
    for kind, count in [("Theorem", 2), ("Corollary", 18), ("Figure", 10)]
    for n in range(count)
]


def cells(path, kind):
    return [cell for cell in NOTEBOOKS[path].cells if cell.cell_type == kind]


def text(path, kind):
    return "\n".join(cell.source for cell in cells(path, kind))


def printed(path):
    outputs = [output for cell in cells(path, "code") for output in cell.outputs]
    return "\n".join(o.get("text") or o.get("data", {}).get("text/plain", "") for o in outputs)


def test_the_table_of_contents_lists_every_page():
    pages = [p.relative_to(ROOT).with_suffix("") for p in FOUND if p.suffix in (".ipynb", ".md")]
    assert sorted(notebooks.pages(ROOT)) == sorted(page.as_posix() for page in pages)


@each_notebook
def test_was_run_from_top_to_bottom_without_complaint(path):
    code = cells(path, "code")
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    outputs = [output for cell in code for output in cell.outputs]
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
    assert "NBVAL" not in text(path, "code") and "nbval" not in str([c.metadata for c in code])
    assert path.stat().st_size < 120_000


@each_notebook
def test_has_a_check(path):
    assert "✓ Checked" in printed(path)


@each_notebook
def test_precise_numbers_in_the_prose_come_from_the_code(path):
    prose = [
        cell.source for cell in cells(path, "markdown") if "<!-- measured -->" not in cell.source
    ]
    known = re.findall(r"\d+\.\d+(?:e-\d+)?", printed(path) + text(path, "code"))
    for quoted in re.findall(r"(?<![\w:./])\d+\.(?:\d{3,}|\d+e-\d+)", "\n".join(prose)):
        digits = len(quoted.split("e")[0].split(".")[1])
        form = f".{digits}{'e' if 'e' in quoted else 'f'}"
        assert format(float(quoted), form) in {format(float(x), form) for x in known}, quoted


def chapter_of(result):
    """Where the home page's index sends a reader who looks for this result."""
    index = text(ROOT / "book/index.ipynb", "markdown")
    row = re.search(
        rf"^\| {result} \| \[.+?\]\(([^#)]+)(#[^)]+)?\) \| (.+?) \|", index, re.MULTILINE
    )
    assert row, f"{result} is missing from the index"
    verdict = r"as printed|\[(corrected|under a condition)\]\(about/errata.ipynb#\S+\)"
    assert all(re.fullmatch(verdict, each) for each in row[3].split(", "))
    return ROOT / "book" / row[1]


def test_the_index_leads_to_every_erratum_that_has_a_formula():
    errata = text(ROOT / "book/about/errata.ipynb", "markdown")
    corrections = errata.partition("## Statements that need a condition")[0]
    index = text(ROOT / "book/index.ipynb", "markdown")
    headings = re.findall(r"^### (.*)", corrections, re.MULTILINE)
    assert headings
    for heading in headings:
        assert f"errata.ipynb#{heading.lower().replace(' ', '-')})" in index


def test_the_start_page_cites_this_version():
    assert f"version {ec.__version__}," in text(ROOT / "book/index.ipynb", "markdown")


def folded(cell):
    return bool({"hide-input", "hide-cell"} & set(cell.metadata.get("tags", [])))


@pytest.mark.parametrize("result", RESULTS)
def test_the_index_leads_to_a_chapter_that_states_the_result_and_is_named_for_it(result):
    chapter = chapter_of(result)
    assert f"**{result}.**" in text(chapter, "markdown") + text(chapter, "code")
    title, (kind, number) = text(chapter, "markdown").split("\n")[0], result.split()
    assert re.search(rf"\(.*{kind[:6]}\w* (\d+(, | and ))*{number}\b.*\)$", title)


@pytest.mark.parametrize("result", [r for r in RESULTS if not r.startswith("Figure")])
def test_each_result_is_typed_in_the_cell_after_its_statement(result):
    every = NOTEBOOKS[chapter_of(result)].cells
    stated = next(i for i, cell in enumerate(every) if f"> **{result}.**" in cell.source)
    typed = every[stated + 1]
    assert typed.cell_type == "code" and not folded(typed)
    assert re.search(rf"{result}\b", typed.source), "a comment must point to the lines"
    assert not re.search(r"formulas\.|exact\.from|\.effective_capacity", typed.source)


@each_notebook
def test_each_fold_opens_with_its_label(path):
    for cell in filter(folded, cells(path, "code")):
        only_imports = all(
            isinstance(line, ast.Import | ast.ImportFrom) for line in ast.parse(cell.source).body
        )
        assert only_imports or cell.source.startswith("# "), cell.source


@each_notebook
def test_visible_code_calls_no_function_that_a_fold_defines(path):
    """The PDF leaves folded code out, and on the website it would be a riddle."""
    hidden = set()
    for cell in cells(path, "code"):
        defined = set(re.findall(r"^(?:def|class) (\w+)", cell.source, re.MULTILINE))
        if "hide-input" in cell.metadata.get("tags", []):
            hidden |= defined
        else:
            hidden -= defined
            assert not hidden & set(re.findall(r"(?<![\w.])(\w+)\(", cell.source))


@each_notebook
def test_each_assertion_says_what_it_expected(path):
    for node in ast.walk(ast.parse(text(path, "code"))):
        if isinstance(node, ast.Assert):
            assert isinstance(node.msg, ast.Constant | ast.JoinedStr), ast.unparse(node)
    assert "np.testing" not in text(path, "code")


def test_the_api_page_lists_every_public_name():
    listed = re.findall(
        r"auto(?:class|function):: (\w+)", (ROOT / "book/reference/api.md").read_text()
    )
    assert sorted(listed) == sorted(ec.__all__)


@pytest.mark.slow
def test_one_changed_digit_fails_nbval(tmp_path):
    stored = (ROOT / "book/truncated/two-rounds.ipynb").read_text(encoding="utf-8")
    assert "0.6752776" in stored
    (tmp_path / "chapter.ipynb").write_text(stored.replace("0.6752776", "0.6752777"), "utf-8")
    command = [sys.executable, "-m", "pytest", "-c", ROOT / "pyproject.toml", "--rootdir", ".", "."]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "1 failed" in run.stdout and "0.6752777" in run.stdout


def test_the_readme_example_prints_what_it_says(capsys):
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    exec(example)
    promised = re.findall(r"# (\d\.\d+)", example)
    assert promised and [f"{float(x):.2f}" for x in capsys.readouterr().out.split()] == promised
