"""`ecpaper.zip` holds the whole project, and nothing of whoever built the site."""

import os
import subprocess
import zipfile

import nbformat
import pytest
import tiny_book
from tiny_book import ROOT, code

from ecpaper._publish import project

STRAYS = [
    ".env",
    "notes.md",
    "book/draft.md",
    "book/my-losses.csv",
    "book/_static/.DS_Store",
    "book/_static/book.css~",
    "book/.ipynb_checkpoints/fig05-checkpoint.ipynb",
    "ecpaper/.ipynb_checkpoints/cli-checkpoint.py",
    "ecpaper/notes.txt",
    "tests/trace/files/my-ping.log",
]


def unpacked(site):
    with zipfile.ZipFile(site / "ecpaper.zip") as archive:
        assert all(name.startswith("ecpaper/") for name in archive.namelist())
        return {name.removeprefix("ecpaper/"): archive.read(name) for name in archive.namelist()}


def add(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("private")


def test_in_a_clone_the_project_is_what_git_tracks_and_what_the_build_uses(tmp_path):
    tiny_book.write(tmp_path)
    add(tmp_path, ["CHANGES.txt", "tests/new sample é.log", "deleted.md"])
    everything = set(tiny_book.files(tmp_path))
    subprocess.run(["git", "init", "--quiet"], cwd=tmp_path, check=True)
    subprocess.run(["git", "add", "--force", "."], cwd=tmp_path, check=True)

    (tmp_path / "deleted.md").unlink()
    tiny_book.write(tmp_path, chapter=[])
    used = ["ecpaper/new.py", "book/_static/new.js"]
    add(tmp_path, [*used, *STRAYS, "tests/test_mine.py"])
    wanted = {*everything, *used, "book/chapter.ipynb"} - {"deleted.md"}
    assert set(project.files(tmp_path)) == wanted


def test_an_unpacked_archive_keeps_its_files_and_gains_the_readers_new_ones(tmp_path):
    tiny_book.write(tmp_path)
    add(tmp_path, ["CHANGES.txt"])
    everything = tiny_book.files(tmp_path)
    (tmp_path / project.LIST).write_bytes(project.as_list(everything))

    tiny_book.write(tmp_path, chapter=[])
    new = ["ecpaper/new.py", "ecpaper/plotting/new.mplstyle", "tests/test_new.py"]
    add(tmp_path, [*new, *STRAYS])
    assert set(project.files(tmp_path)) == {*everything, *new, "book/chapter.ipynb"}


def test_the_sites_archive_is_the_project(site):
    files = unpacked(site)
    listed = files.pop(project.LIST).decode().splitlines()
    assert sorted(files) == listed == project.files(ROOT)
    for name, content in files.items():
        if name.endswith(".ipynb"):
            ours, theirs = nbformat.read(ROOT / name, 4), nbformat.reads(content.decode(), 4)
            assert [c.source for c in theirs.cells] == [c.source for c in ours.cells], name
        else:
            assert content == (ROOT / name).read_bytes(), name


def test_the_build_printed_what_the_notebooks_have_stored(site):
    """What nbval checks, without another run. `.ci/try-conda` relies on it."""

    def printed(cell):
        outputs = cell.get("outputs", [])
        shown = [output.get("data") or {"text": output.get("text")} for output in outputs]
        return [data[kind] for data in shown for kind in sorted(data) if kind != "image/png"]

    for name, content in unpacked(site).items():
        if name.endswith(".ipynb"):
            stored, built = nbformat.read(ROOT / name, 4), nbformat.reads(content.decode(), 4)
            assert list(map(printed, built.cells)) == list(map(printed, stored.cells)), name


def test_scripts_stay_executable_and_no_file_has_the_builders_time(site):
    with zipfile.ZipFile(site / "ecpaper.zip") as archive:
        entries = archive.infolist()
    for entry in entries:
        script = entry.filename.startswith("ecpaper/.ci/")
        assert entry.external_attr >> 16 & 0o777 == (0o755 if script else 0o644), entry.filename
    assert {(entry.date_time, entry.extra) for entry in entries} == {((1980, 1, 1, 0, 0, 0), b"")}


@pytest.mark.slow
def test_a_used_checkout_gives_the_same_archive_as_a_clean_one(tmp_path):
    clean, used = tmp_path / "clean", tmp_path / "used"
    chapter = [code(tiny_book.DRAW, "hide-input")]
    for source in (clean, used):
        tiny_book.write(source, fig05=chapter)

    add(used, STRAYS)
    notebook = nbformat.read(clean / "book/fig05.ipynb", 4)
    notebook.metadata.kernelspec = {"name": "private", "display_name": "private"}
    notebook.cells[1].metadata.execution = {"iopub.status.busy": "2001-02-03T04:05:06Z"}
    notebook.cells[1].outputs = [nbformat.v4.new_output("stream", text="/home/private")]
    nbformat.write(notebook, used / "book/fig05.ipynb")
    os.utime(used / "_toc.yml", (1e9, 1e9))
    (used / "_toc.yml").chmod(0o700)

    without_git = os.environ | {"PATH": ""}
    for source in (clean, used):
        assert tiny_book.run(source, "build", cwd=source, env=without_git) == (0, "")
    for name in ("ecpaper.zip", "_sources/book/fig05.ipynb"):
        ours, theirs = ((source / "_build/html" / name).read_bytes() for source in (clean, used))
        assert ours == theirs
    files = unpacked(used / "_build/html")
    assert {"_toc.yml", "book/fig05.ipynb", "book/index.md"} <= set(files)
    assert nbformat.reads(files["book/fig05.ipynb"].decode(), 4).cells[1].metadata == {
        "tags": ["hide-input"]
    }
