"""`ecpaper figures N --set NAME=VALUE`."""

import nbformat
import pytest
import tiny_book
from tiny_book import code

from ecpaper._publish import notebooks, parameters
from ecpaper.cli import main

DRAW = """
from ecpaper import plotting
if R <= 0:
    raise ValueError(f"rate must be positive, got {R}")
if R == 7:
    raise TypeError("R must not be seven")
fig, ax = plotting.figure("x", "y")
ax.plot(points, [R * x for x in points], label="line")
plotting.show(fig, "fig%02d" % NUMBER, "caption", "alt")
"""
CHECK = """
# Check the line
assert NUMBER == 6 or R < 100, "the line is too steep\\nand more"
"""


@pytest.fixture
def figures(tmp_path, monkeypatch):
    """Run `ecpaper figures` on Figure 5, which has two parameters, and 6, which has one."""
    fig05 = code("R = 4  # the rate\n# where to draw\npoints = [1, 2]  # slots", "parameters")
    fig06 = code("R = 4", "parameters")
    tiny_book.write(
        tmp_path,
        fig05=[fig05, code("NUMBER = 5"), code(DRAW), code(CHECK)],
        fig06=[fig06, code("NUMBER, points = 6, [1]"), code(DRAW), code(CHECK)],
    )
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: main(["figures", *arguments])


def points(number):
    with open(f"_build/figures/fig{number:02}.csv") as file:
        return [tuple(map(float, row.split(",")[4:6])) for row in list(file)[1:]]


@pytest.mark.slow
def test_a_value_reaches_each_figure_that_has_its_name(figures, tmp_path):
    before = (tmp_path / "book/fig05.ipynb").read_bytes()
    assert figures("5", "6", "--set", "R=2.5", "--set", "points=[-2, 1e1]") == 0
    assert points(5) == [(-2, -5), (10, 25)] and points(6) == [(1, 2.5)]
    assert (tmp_path / "book/fig05.ipynb").read_bytes() == before


@pytest.mark.parametrize(
    "setting, said",
    [
        ("rate=3", "there is no parameter rate; Figure 5 has R, points"),
        ("NUMBER=3", "there is no parameter NUMBER"),
        ("R", "takes NAME=VALUE"),
        ("R=", "takes NAME=VALUE"),
        ("R=[1,2]", "takes one number"),
        *[
            (f"points={text}", "neither a finite number nor a list")
            for text in [
                "print(1)",
                "2*3",
                "'4'",
                "True",
                "nan",
                "1e999",
                "1j",
                "2,5",
                "[]",
                "[[1]]",
            ]
        ],
    ],
)
def test_a_wrong_setting_gets_one_line_before_any_work(figures, tmp_path, capsys, setting, said):
    assert figures("5", "--set", setting) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert said in line and not (tmp_path / "_build").exists()


def test_a_value_stands_where_the_notebooks_own_did(tmp_path):
    cell = code("M = 2  # rounds\nR = [1,\n     2]\nlabel = f'M = {M}'", "parameters")
    path = tiny_book.write(tmp_path, fig05=[cell]) / "book/fig05.ipynb"
    notebook = nbformat.read(path, as_version=4)
    parameters.inject(notebook, parameters.choose(["M=4", "R=-3"], {5: path})[5])
    exec(notebook.cells[1].source, names := {})
    assert (names["label"], names["R"]) == ("M = 4", [-3])


@pytest.mark.slow
@pytest.mark.parametrize(
    "value, said", [(-1, "rate must be positive, got -1"), (7, "R must not be seven")]
)
def test_a_refused_value_gets_one_line_and_no_figure(figures, tmp_path, capsys, value, said):
    assert figures("5", "--set", f"R={value}") == 2
    assert capsys.readouterr().err == f"ecpaper: book/fig05.ipynb refuses R = {value}: {said}\n"
    assert tiny_book.files(tmp_path / "_build") == [".ecpaper-files.json"]


@pytest.mark.slow
def test_a_failed_check_gets_one_line_and_stops_no_figure(figures, capsys, monkeypatch):
    monkeypatch.setattr(notebooks, "_cores", lambda: 1)  # so that Figure 6 comes after the failure
    assert figures("5", "6", "--set", "R=200") == 1
    assert capsys.readouterr().err == (
        'ecpaper: Figure 5 was written, but the check "Check the line" in book/fig05.ipynb '
        "failed at R = 200: the line is too steep\n"
    )
    assert points(5) == [(1, 200), (2, 400)] and points(6) == [(1, 200)]


@pytest.mark.slow
def test_a_warning_is_a_fault_only_at_the_notebooks_own_values(figures, tmp_path, capsys):
    warns = code("import warnings\nwarnings.warn(f'digits lost at {R}')")
    fig05 = [code("R, NUMBER = 4, 5"), code("points = [1]", "parameters"), warns, code(DRAW)]
    fig06 = [code("R, NUMBER, points = 3, 6, [1]"), warns, code(DRAW)]
    tiny_book.write(tmp_path, fig05=fig05, fig06=fig06)
    assert figures("5", "6", "--set", "points=2") == 1
    errors = capsys.readouterr().err
    assert "digits lost at 4" in errors and "digits lost at 3" in errors
    (fault,) = [line for line in errors.splitlines() if line.startswith("ecpaper:")]
    assert "Figure 6 was written" in fault and "must not warn" in fault
    assert points(5) == [(2, 8)] and points(6) == [(1, 3)]
