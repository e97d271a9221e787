import csv
import re

import numpy as np
import pytest

from ecpaper import plotting


def test_a_figure_that_was_shown_can_be_resized_and_saved(tmp_path):
    fig, ax = plotting.figure("x", "y")
    plotting.show(fig, "name", "caption", "alt")
    fig.set_size_inches(2, 1.5)
    plotting.save(fig, tmp_path / "small")
    drawn = ax.get_tightbbox()
    assert drawn.x0 >= 0 and drawn.y0 >= 0


def test_the_csv_holds_the_labelled_curves_only(tmp_path):
    """It knows the others by the names that matplotlib gives them, which are not public."""
    fig, ax = plotting.figure("x", "y")
    for draw in (ax.plot, ax.bar, lambda x, y, **named: ax.errorbar(x, y, 0.5, **named)):
        draw([1], [2])
        draw([3], [4], label="_kept")
    ax.axhline(1)
    plotting.save(fig, tmp_path / "plot")
    rows = list(csv.reader((tmp_path / "plot.csv").read_text().splitlines()))[1:]
    assert rows == [["", "kept", "x", "y", "3", "4", margin] for margin in ("", "", "0.5")]


@pytest.mark.parametrize(("log", "y"), [(False, [-1, -0.5, 0, 0.5]), (True, [1e-3, 1e-2, 0.1, 1])])
def test_a_slider_spaces_its_points_as_the_axis_says(log, y):
    axes = {"xaxis": ("x", [-2, 1]), "yaxis": ("y", y), "log": log}
    page = plotting.slider("title", [-2, -1, 0, 1], {"only": {"curve": y}}, **axes)._repr_html_()
    points = [pair.split(",") for pair in re.search(r'points="(.*?)"', page)[1].split()]
    assert np.array(points, float) == pytest.approx(np.linspace((62, 270), (468, 10), 4), abs=0.5)


def test_each_panel_and_curve_gets_a_table_with_a_name_of_its_own(tmp_path):
    fig, axes = plotting.figure("x", "y", panels=2)
    for ax, title in zip(axes, ("-10 dB", "10 dB")):
        ax.set_title(title)
        ax.plot([1, 2, 3], [4, np.nan, 6], label="HARQ, M = 2")
    axes[0].errorbar([1], [2], [0.5], label="R")
    axes[0].plot([1], [3], label="r")
    axes[1].plot([1], [3], label="$C^*$", gid="θ = 0.5")
    plotting.save(fig, tmp_path / "plot", tables=True)
    assert {path.name: path.read_text() for path in (tmp_path / "plot").iterdir()} == {
        "minus-10-db_harq-m-2.dat": "# x y\n1 4\n3 6\n",
        "10-db_harq-m-2.dat": "# x y\n1 4\n3 6\n",
        "minus-10-db_r.dat": "# x y\n1 3\n",
        "minus-10-db_r-2.dat": "# x y margin\n1 2 0.5\n",
        "theta-0.5_c.dat": "# x y\n1 3\n",
    }


def test_no_two_of_many_curves_look_alike():
    assert len({str(plotting.line(n)) for n in range(36)}) == 36


def test_a_curve_added_after_showing_joins_the_legend_in_a_style_of_its_own():
    fig, ax = plotting.figure("x", "y")
    (first,) = ax.plot([1, 2], label="ARQ", **plotting.line("ARQ"))
    plotting.show(fig, "name", "caption", "alt")
    (added,) = ax.plot([2, 1], label="Mine")
    plotting.show(fig, "name", "caption", "alt")
    assert [text.get_text() for text in fig.legends[-1].texts] == ["ARQ", "Mine"]
    assert len(fig.legends) == 1 and added.get_color() != first.get_color()


def test_panels_stack_in_a_column_and_keep_their_labels_in_the_csv(tmp_path):
    fig, axes = plotting.figure("x", "y", panels=3, style="column")
    axes[0].plot([1], [2], label="top")
    assert fig.get_figwidth() == 3.5 and axes[0].get_gridspec().get_geometry() == (3, 1)
    plotting.figure("x", "y")  # another style is in force by the time of saving
    plotting.save(fig, tmp_path / "plot")
    assert ",top,x,y,1,2," in (tmp_path / "plot.csv").read_text()
    assert b"DejaVu" not in (tmp_path / "plot.pdf").read_bytes()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_style_of_ones_own_is_obeyed(encoding, tmp_path):
    lines = [
        "figure.figsize: 4.8, 3  # inches",
        "font.family: DejaVu Serif",
        "font.size: 8",
        "axes.prop_cycle: cycler(color=['r', 'k'])",
        'grid.color: "#00ff00"',
    ]
    (tmp_path / "my.mplstyle").write_bytes("\r\n".join(lines).encode(encoding))
    fig, ax = plotting.figure("x", "y", style=tmp_path / "my.mplstyle")
    label = ax.xaxis.label
    assert (fig.get_figwidth(), label.get_fontname(), label.get_size()) == (4.8, "DejaVu Serif", 8)
    assert ax.get_xgridlines()[0].get_color() == "#00ff00"
    assert plotting.line("HARQ") == {"color": "k", "linestyle": (0, (5, 2))}
    plotting.figure("x", "y")
    assert plotting.line("HARQ")["color"] == "#D55E00"


@pytest.mark.parametrize(
    "content, reason",
    [
        (None, "must be .column., .page. or the path"),
        (b"", "holds no setting"),
        (b"\x89PNG\xff", "cannot be read as text"),
        (b"font.size = 8", "line 1: expected NAME: VALUE"),
        (b"font.size: 8\nfont.sise: 8", "line 2: matplotlib has no setting 'font.sise'"),
        (b"font.size: 8,5", "line 1: .*font.size"),
        (b"font.size: nan", "font.size must be"),
        (b"figure.figsize: 88, 60", "2 to 40 inches"),
        (b"font.family: No Such Face", "no font named No Such Face"),
        (b"text.usetex: True", "text.usetex must be False"),
    ],
)
def test_a_bad_style_is_refused_with_its_reason(content, reason, tmp_path):
    if content is not None:
        (tmp_path / "my.mplstyle").write_bytes(content)
    with pytest.raises(ValueError, match=f"^style.*{reason}"):
        plotting.figure("x", "y", style=tmp_path / "my.mplstyle")
