"""The command, on the real book for one figure and on a tiny one for all that can go wrong."""

import csv
import importlib.util
import os
import signal
import sys
import time

import numpy as np
import psutil
import pytest
import tiny_book
from tiny_book import DRAW, code, files

import ecpaper as ec
from ecpaper import exact
from ecpaper._extra import FIGURE_STYLE
from ecpaper._publish import output
from ecpaper.cli import main

posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has other names and signals")


@pytest.mark.slow
def test_one_figure_with_its_numbers(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["figures", "6"]) == 0
    assert "fig06-snr.ipynb" in capsys.readouterr().out
    figures = [f"figures/fig06.{kind}" for kind in ("csv", "pdf", "png")]
    tables = [f"figures/fig06/{name}" for name in os.listdir("_build/figures/fig06")]
    assert files(tmp_path / "_build") == sorted([".ecpaper-files.json", *figures, *tables])
    assert os.listdir(tmp_path) == ["_build"] and len(tables) == 9
    with open("_build/figures/fig06.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len({(row["panel"], row["curve"]) for row in rows}) == 9
    curve = [row for row in rows if (row["panel"], row["curve"]) == ("θ = 1", "HARQ, M = 2")]
    x, y = np.array([(row["x"], row["y"]) for row in curve[::40]], float).T
    assert y == pytest.approx(exact.effective_capacity(ec.Harq(ec.Rayleigh(x), 4, 2), 1), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command, broken, said",
    [
        ("figures", f"1 / 0{DRAW}", "Figure 5 was not drawn: book/fig05.ipynb failed with Zero"),
        ("figures", "import os; os._exit(1)", "book/fig05.ipynb failed"),
        ("build", f"{DRAW}assert False, 'it differs'", "book/fig05.ipynb failed: it differs"),
        ("build", f"{DRAW}import warnings; warnings.warn('lost')", "must not warn"),
    ],
    ids=["error", "death", "check", "warning"],
)
def test_a_failure_is_named_and_leaves_no_stale_figure(tmp_path, command, broken, said):
    source, out = tiny_book.write(tmp_path, fig05=[code(broken)]), tmp_path / "out"
    out.mkdir()
    for name in ("figures/fig05.pdf", "figures/fig05/point.dat"):
        (tmp_path / "earlier").write_text("stale")
        output.publish(out, {name: tmp_path / "earlier"})
    status, errors = tiny_book.run(source, command, "--out", out)
    assert status == 1 and said in errors.splitlines()[-1]
    assert files(out) == [".ecpaper-files.json"]


def test_any_legal_path_works(has_tex, tmp_path):
    name = "my book (ü, 50% #1)"
    if sys.platform != "win32":
        name += """ [z-a] {x} $HOME ~ <a> "b" 'c' `d` *? \\ &;\n:"""
    source = tiny_book.write(tmp_path / name, fig05=[code(DRAW)])
    assert tiny_book.run(source, "build", "--with-pdf", "--out", name, cwd=source) == (0, "")
    assert {"ecpaper.pdf", "html/_images/fig05.png"} <= set(files(source / name))
    assert 'src="../_images/fig05.png"' in (source / name / "html/book/fig05.html").read_text(
        "utf-8"
    )
    assert os.listdir(tmp_path) == [name]
    assert set(os.listdir(source)) == {name, "book", "_config.yml", "_toc.yml"}


@pytest.mark.slow
def test_the_users_settings_change_no_figure(tmp_path):
    # The first cell stands for plain matplotlib, which the book's style does not protect.
    plain = "import matplotlib; assert not matplotlib.rcParams['text.usetex']"
    source = tiny_book.write(tmp_path / "source", fig05=[code(plain), code(DRAW)])
    home = tmp_path / "home"
    (home / "matplotlib").mkdir(parents=True)
    for folder in (home, home / "matplotlib"):
        (folder / "matplotlibrc").write_text("text.usetex: True\naxes.facecolor: red")
    names = "MATPLOTLIBRC", "MPLCONFIGDIR", "XDG_CONFIG_HOME"
    env = os.environ | dict.fromkeys(names, str(home)) | {"MPLBACKEND": "pgf"}
    env[FIGURE_STYLE] = "column"
    assert tiny_book.run(source, "figures", cwd=home, env=env) == (0, "")
    assert tiny_book.run(source, "figures", cwd=source) == (0, "")
    for name in ("_build/figures/fig05.png", "_build/figures/fig05.pdf"):
        assert (home / name).read_bytes() == (source / name).read_bytes()


def test_the_users_settings_change_no_figure_in_jupyter(tmp_path):
    import matplotlib

    from ecpaper import plotting

    own = {"text.usetex": True, "axes.facecolor": "red", "savefig.bbox": "tight"}
    for name, settings in [("plain", {}), ("own", own)]:
        with matplotlib.rc_context(settings):
            fig, _ = plotting.figure("x", "y")
            plotting.save(fig, tmp_path / name)
            matplotlib.pyplot.close(fig)
    assert (tmp_path / "own.png").read_bytes() == (tmp_path / "plain.png").read_bytes()


@posix
@pytest.mark.slow
@pytest.mark.parametrize("names", [["SIGTERM"], ["SIGINT"] * 200], ids=["once", "often"])
def test_a_signal_stops_the_notebooks_in_one_line_and_cleans_up(tmp_path, names):
    started, out = tmp_path / "started", tmp_path / "out"
    endless = code(f"open({str(started)!r}, 'w').close()\nwhile True: pass")
    source = tiny_book.write(tmp_path, fig05=[endless], fig06=[endless], fig07=[endless])
    # A test run in the background inherits an ignored SIGINT.
    heed = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with tiny_book.start(source, "build", "--out", out, preexec_fn=heed) as process:
        while not started.exists() and process.poll() is None:
            time.sleep(0.05)
        kernels = psutil.Process(process.pid).children(recursive=True)
        for name in names:
            process.send_signal(signal.Signals[name])
            time.sleep(0.01)
        try:
            errors = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert (process.returncode, errors) == (128 + signal.Signals[name], "ecpaper: interrupted\n")
    assert kernels and not any(kernel.is_running() for kernel in kernels)
    assert not list(out.glob(".work-*")) and files(out) == [".ecpaper-files.json"]


def test_without_tex_it_says_at_once_what_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert main(["pdf", "--out", str(tmp_path / "out")]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "pdf needs xelatex" in line and not (tmp_path / "out").exists()
    assert "apt install --no-install-recommends texlive-xetex" in line


@pytest.mark.parametrize("number", ["0", "11", "five", "5.0"])
def test_an_unknown_figure_gets_one_line(number, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["figures", number])
    assert capsys.readouterr().err == (
        f"ecpaper: there is no figure {number}; the paper has figures 1 to 10\n"
    )


def test_a_folder_that_cannot_be_written_gets_one_line(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["build", "--out", str(tmp_path / "file" / "out")]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("ecpaper: cannot write to") and "out" in line


def test_without_the_extra_it_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert main(["build"]) == 1
    assert 'pip install "ecpaper[book]"' in capsys.readouterr().err
