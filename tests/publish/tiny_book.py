"""A book of a few cells with the real book's settings, and the command run on it."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat

ROOT = Path(__file__).parents[2]
DRAW = """
from ecpaper import plotting
fig, ax = plotting.figure("x", "y")
ax.errorbar([1], [2], [0.5], label="point")
plotting.show(fig, "fig05", "**Figure 5.** A caption with $x^2$.", "A point with its error bar.")
"""
# The command, but for its two facts about the real book: where it is, and which figures it has.
_COMMAND = """
import pathlib, sys
from ecpaper import cli
from ecpaper._publish import sources
source = pathlib.Path(sys.argv.pop(1))
sources.folder = lambda: source
cli._FIGURES = [int(path.name[3:5]) for path in source.glob("book/fig*.ipynb")]
sys.exit(cli.main())
"""


def code(source, *tags):
    return nbformat.v4.new_code_cell(source.strip(), metadata={"tags": list(tags)})


def prose(source, *tags):
    return nbformat.v4.new_markdown_cell(source.strip(), metadata={"tags": list(tags)})


def write(source, index="", **chapters):
    """Each keyword is a notebook: `fig05=[cell, ...]`. `index` is the start page's Markdown."""
    shutil.copytree(ROOT / "book/_static", source / "book/_static", dirs_exist_ok=True)
    shutil.copy(ROOT / "_config.yml", source)
    shutil.copy(ROOT / "book/references.bib", source / "book")
    (source / "book/index.md").write_text(f"# Start\n\n{index}\n", encoding="utf-8")
    (source / "book/reference").mkdir(exist_ok=True)
    (source / "book/reference/bibliography.md").write_text(
        "# Sources\n```{bibliography}\n:all:\n```"
    )
    language = {"language_info": {"name": "python", "pygments_lexer": "ipython3"}}
    for name, cells in chapters.items():
        notebook = nbformat.v4.new_notebook(cells=[prose(f"# {name}"), *cells], metadata=language)
        nbformat.write(notebook, source / f"book/{name}.ipynb")
    pages = [{"file": f"book/{name}"} for name in [*chapters, "reference/bibliography"]]
    toc = {
        "format": "jb-book",
        "root": "book/index",
        "parts": [{"caption": "All", "chapters": pages}],
    }
    (source / "_toc.yml").write_text(json.dumps(toc))
    return source


def start(source, *arguments, **options):
    command = [sys.executable, "-c", _COMMAND, source, *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, encoding="utf-8", **pipes, **options)


def run(source, *arguments, **options):
    """The exit status and the error output."""
    with start(source, *arguments, **options) as process:
        errors = process.communicate()[1]
    return process.returncode, errors


def files(folder):
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def copy_package(source):
    shutil.copytree(ROOT / "ecpaper", source / "ecpaper", ignore=shutil.ignore_patterns("*.pyc"))
