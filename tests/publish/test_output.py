"""The output folder keeps the user's files, and its own list of files stays true."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import tiny_book
from tiny_book import DRAW, code, files

from ecpaper._publish import output

SITE = ["html/book/index.html", "html/index.html"]
# For each release, the small files of a real build by it, with their entries in its list.
RELEASED = json.loads(Path(__file__).with_name("released-output.json").read_text("utf-8"))
PUBLISH_MANY = """
import pathlib, sys
from ecpaper._publish import output
out, run = pathlib.Path(sys.argv[1]), sys.argv[2]
print(flush=True)
input()
for n in range(40):
    (out.parent / run).write_text("new")
    output.publish(out, {f"figures/{run}{n}": out.parent / run})
"""


def write(folder, texts):
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())


def publish(out, names):
    write(out.parent / "work", dict.fromkeys(names, "new"))
    output.publish(out, {name: out.parent / "work" / name for name in names}, "html")


def listed(out):
    return sorted(json.loads((out / output.MANIFEST).read_text())["files"])


def mine(out):
    return [name for name in files(out) if (out / name).read_bytes() == b"mine"]


@pytest.mark.parametrize(
    "name",
    ["html", "html/book", "html/index.html", "html/index.html/notes", ".ecpaper-files.json/x"],
)
def test_whatever_is_in_the_way_is_set_aside(tmp_path, name):
    out = tmp_path / "out"
    write(out, {name: "mine"})
    publish(out, SITE)
    assert mine(out) == [f"set-aside/1/{name}"]
    assert listed(out) == SITE and all((out / page).read_text() == "new" for page in SITE)


def test_no_foreign_or_changed_file_is_removed(tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    publish(out, [*SITE, "html/gone/old.html", "html/edited.html"])
    theirs = ["html/CNAME", "html/edited.html", "html/index.html", "set-aside"]
    write(out, dict.fromkeys(theirs, "mine"))
    publish(out, SITE)
    assert mine(out) == [*theirs[:2], "set-aside", "set-aside_/1/html/index.html"]
    assert listed(out) == SITE and not (out / "html/gone").exists()


def test_a_site_is_published_whole_or_not_at_all(tmp_path, monkeypatch):
    def move_one(source, target, move=shutil.move):
        if target.name == "index.html" and target.parent.name == "html":
            raise OSError("No space left on device")
        move(source, target)

    monkeypatch.setattr(shutil, "move", move_one)
    (out := tmp_path / "out").mkdir()
    with pytest.raises(OSError, match="No space"):
        publish(out, SITE)
    assert files(out) == [output.MANIFEST] and listed(out) == []


@pytest.mark.slow
def test_runs_that_end_together_lose_no_entry(tmp_path):
    (out := tmp_path / "out").mkdir()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    runs = [subprocess.Popen([sys.executable, "-c", PUBLISH_MANY, out, n], **pipes) for n in "abc"]
    for run in runs:
        run.stdout.readline()
    for run in runs:
        run.stdin.write(b"go\n")
        run.stdin.close()
    assert [run.wait() for run in runs] == [0, 0, 0]
    assert len(listed(out)) == 120 and files(out) == [output.MANIFEST, *listed(out)]


@pytest.mark.parametrize("release", RELEASED)
def test_each_file_that_a_release_wrote_is_known_as_ours(tmp_path, release):
    write(tmp_path, RELEASED[release] | {"html/CNAME": "mine"})
    assert all(output.owns(tmp_path, name) for name in listed(tmp_path))
    output.withdraw(tmp_path, ["figures/fig05.csv"], "html", "figures/fig05")
    assert files(tmp_path) == [output.MANIFEST, "html/CNAME"]


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASED)
def test_a_folder_that_a_release_wrote_is_taken_over(tmp_path, release):
    old = RELEASED[release]
    source, out = tiny_book.write(tmp_path, fig05=[code(DRAW)]), tmp_path / "out"
    write(out, old | {"html/CNAME": "mine"})
    assert tiny_book.run(source, "figures", "--out", out) == (0, "")
    assert files(out) == sorted([output.MANIFEST, "html/CNAME", *listed(out)])
    assert {*old, "figures/fig05/point.dat"} <= set(files(out))
    assert (out / "figures/fig05.csv").read_text() == old["figures/fig05.csv"]


@pytest.mark.slow
def test_stale_tables_go_and_the_users_own_stay(tmp_path):
    source, out = tiny_book.write(tmp_path, fig05=[code(DRAW)]), tmp_path / "out"
    tables = [f"figures/{name}.dat" for name in ("fig05/stale", "fig05/edited", "fig06/other")]
    out.mkdir()
    publish(out, tables)
    theirs = ["figures/fig05/edited.dat", "figures/fig05/own.dat", "figures/fig05/point.dat"]
    write(out, dict.fromkeys(theirs, "mine"))

    assert tiny_book.run(source, "figures", "--out", out) == (0, "")
    assert mine(out) == [*theirs[:2], "set-aside/1/figures/fig05/point.dat"]
    assert (out / "figures/fig05/point.dat").read_text() == "# x y margin\n1 2 0.5\n"
    assert not (out / "figures/fig05/stale.dat").exists()
    assert output.owns(out, "figures/fig06/other.dat")
