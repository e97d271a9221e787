"""The paper's chapters hold up when a reader changes a value or a formula, or adds a curve.

The edits are in `edits/`. For each chapter, `values` has another value for each parameter,
`senseless` one that must be refused, and `formula` a piece of a typed formula with a replacement.
"""

import functools
import re
import tomllib
from pathlib import Path

import pytest
import running
from matplotlib.lines import Line2D
from running import FIXED, edited, faults

from ecpaper import plotting
from ecpaper._curves import curves_of
from ecpaper.plotting import _legend

EDITS = {
    chapter: edits
    for path in sorted(Path(__file__).with_name("edits").glob("*.toml"))
    for chapter, edits in tomllib.loads(path.read_text("utf-8")).items()
}
PARAMETERS = [(chapter, name) for chapter in EDITS for name in EDITS[chapter]["values"]]
each_chapter = pytest.mark.parametrize("chapter", EDITS)
each_parameter = pytest.mark.parametrize("chapter, name", PARAMETERS)


def appearance(seen):
    """All that depends on the parameters: what is printed, captioned, checked and drawn."""
    figures = seen.figures.values()
    points = [curve.y.tolist() for fig in figures for curve in curves_of(fig)]
    texts = [text.get_text() for fig in figures for ax in fig.axes for text in ax.texts]
    return repr([seen.printed, seen.captions, seen.verdicts, points, texts])


@functools.cache
def as_in_the_book(chapter):
    return edited(chapter, skip=["hide-cell"])


def assert_sound(seen):
    assert seen.failure is None, f"a false alarm: {seen.failure}"
    assert not [fault for fig in seen.figures.values() for fault in faults(fig)]
    assert "Not checked" not in str(seen.verdicts)
    for fig in seen.figures.values():
        for name, key in _legend.entries(fig).items():
            if re.fullmatch(r"(Persistent |Network-coded )?H?ARQ(, M = \d+)?", name):
                usual = Line2D([], [], **plotting.line(name))
                assert _legend._pen(key) == _legend._pen(usual), f"{name} has another's style"


@each_chapter
def test_every_parameter_is_tried(chapter):
    names = running.parameters(chapter).keys()
    assert names and names == EDITS[chapter]["values"].keys() == EDITS[chapter]["senseless"].keys()


def test_a_name_that_set_gave_to_figures_5_to_10_reaches_none_of_the_first_four():
    """They would have to take lists and single numbers alike, as `figures 3 6` always has."""
    first_four = [chapter for chapter in EDITS if re.search("/fig0[1-4]", chapter)]
    assert len(first_four) == 4
    for chapter in first_four:
        assert not running.parameters(chapter).keys() & {"R", "theta", "psi", "snr_db"}


def test_every_chapter_that_is_named_for_a_result_is_edited():
    for path in running.BOOK.glob("*/*.ipynb"):
        title = re.search(r'"# (.*)', path.read_text("utf-8"))[1]
        if re.search(r"\((Theorem|Corollar|Figure|eq)", title):
            assert f"{path.parent.name}/{path.stem}" in EDITS


@each_parameter
def test_a_senseless_value_is_refused_by_name(chapter, name):
    with pytest.raises(ValueError, match=rf"\b{name}\b.* must"):
        edited(chapter, {name: EDITS[chapter]["senseless"][name]})


@pytest.mark.slow
@each_chapter
class TestEdits:
    def test_each_value_gives_another_sound_chapter(self, chapter):
        before = appearance(as_in_the_book(chapter))
        assert_sound(as_in_the_book(chapter))
        for name, value in EDITS[chapter]["values"].items():
            seen = edited(chapter, {name: value}, skip=FIXED)
            assert_sound(seen)
            assert appearance(seen) != before, f"{name} has no effect"

    def test_all_values_at_once_leave_the_reference_values_as_they_are(self, chapter):
        seen = edited(chapter, EDITS[chapter]["values"])
        assert_sound(seen)
        expected = as_in_the_book(chapter).references  # the solutions' verdicts follow these
        assert expected and seen.references[: len(expected)] == expected

    def test_a_changed_formula_is_drawn_and_then_fails_in_a_sentence(self, chapter):
        old, new = EDITS[chapter]["formula"]
        seen, book = edited(chapter, code={old: new}), as_in_the_book(chapter)
        assert seen.figures.keys() == book.figures.keys(), "no check may stop a figure"
        assert re.search(r"formula.*differs from the paper's", str(seen.failure))

    def test_an_added_curve_has_its_own_style_and_is_named_as_unchecked(self, chapter):
        if not any("points of" in verdict for verdict in as_in_the_book(chapter).verdicts):
            assert not any(curves_of(fig) for fig in as_in_the_book(chapter).figures.values())
            return  # its figure is a diagram
        show = "plotting.show(\n    fig,"
        mine = "fig.axes[0].plot(fig.axes[0].get_xlim(), fig.axes[0].get_ylim(), label='Mine')\n"
        seen = edited(chapter, code={show: mine + show}, skip=FIXED)
        assert seen.failure is None and "**Not checked:** “Mine”." in str(seen.verdicts)
        fig = seen.names["fig"]
        assert "Mine" in [text.get_text() for text in fig.legends[0].texts]
        lines = [key for key in _legend.entries(fig).values() if hasattr(key, "get_marker")]
        assert len({_legend._look(key) for key in lines}) == len(lines)
