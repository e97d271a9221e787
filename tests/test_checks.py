"""The tables with which the chapters check themselves."""

import numpy as np
import pytest

from ecpaper import checks, plotting, simulate


@pytest.mark.parametrize(
    ("other", "unlike"),
    [(1 + 1e-8, 2), (np.nan, 2), (simulate.Estimate(1.5, 0.1, 10), 2), (1, 1)],
)
def test_a_check_can_fail(other, unlike):
    with pytest.raises(AssertionError, match="the case"):
        checks.agree(["the case"], {"a": [1], "b": [other]}, unlike={"c": [unlike]})


@pytest.mark.parametrize("place", ["a", "b", "c"])
@pytest.mark.parametrize("bad", [np.inf, -np.inf, np.nan])
def test_a_number_that_is_not_finite_fails_anywhere(place, bad):
    row = {"a": [1.0], "b": [1.0], "c": [2.0]} | {place: [bad]}
    with pytest.raises(AssertionError, match=f"the case: {place} is -?(inf|nan).*not finite"):
        checks.agree(["the case"], {"a": row["a"], "b": row["b"]}, unlike={"c": row["c"]})


@pytest.mark.parametrize("pair", [(5, np.inf), (5, np.nan), (np.nan, 0.1), (np.inf, np.inf)])
def test_so_does_a_simulation(pair):
    broken = simulate.Estimate(*pair, runs=10)
    with pytest.raises(AssertionError, match="not finite"):
        checks.agree(["the case"], {"a": [1], "b": broken})
    with pytest.raises(AssertionError, match="not finite"):
        checks.agree(["the case"], {"a": [1], "b": [1]}, unlike={"c": broken})


def test_a_masked_value_is_missing():
    with pytest.raises(AssertionError, match="second: b is nan"):
        checks.agree(["first", "second"], {"a": [1, 2], "b": np.ma.array([1, 2], mask=[0, 1])})


@pytest.mark.parametrize("rtol", [np.inf, np.nan, -1])
def test_a_tolerance_must_mean_something(rtol):
    with pytest.raises(ValueError, match="rtol"):
        checks.agree(["the case"], {"a": [1], "b": [2]}, rtol)


def test_unlike_cannot_hide_a_column():
    with pytest.raises(ValueError, match="'b' in both"):
        checks.agree(["the case"], {"a": [1], "b": [5]}, unlike={"b": [2]})


@pytest.fixture
def fig():
    fig, axes = plotting.figure("x", "y", panels=2, ylim=(0, 10))
    for ax, y in zip(axes, ([1, 2], [3, np.nan])):
        ax.plot([0, 1], y, label="ours")
        ax.axhline(5, label="guide")
    axes[0].scatter([0], [1], label="dots")
    return fig


def test_a_figure_is_credited_only_with_what_was_compared(fig):
    expected = {"ours": [[1, 2], [3, np.nan]], "guide": None, "not drawn": [1]}
    assert str(checks.agree(fig, {"hand": expected})) == (
        "✓ Checked against hand: 3 points of “ours”, to 1e-9 of the axis. **Not checked:** “dots”."
    )
    assert "✓" not in str(checks.agree(fig, {"hand": {"not drawn": [1]}}))


@pytest.mark.parametrize(
    "wrong",
    [[1, 2, 3.001, np.nan], [1, 2, 3, 4], [1, np.nan, 3, np.nan], [1, np.inf, 3, np.nan], [1, 2]],
)
def test_a_wrong_or_missing_point_fails_a_figure(fig, wrong):
    with pytest.raises(AssertionError, match="“ours”"):
        checks.agree(fig, {"hand": {"ours": wrong}}, rtol=1e-5)


def test_a_logarithmic_axis_compares_small_values_too():
    fig, ax = plotting.figure("x", "y", yscale="log", ylim=(1e-12, 1))
    ax.plot([1e-10], label="tail")
    with pytest.raises(AssertionError, match="“tail” is 1e-10"):
        checks.agree(fig, {"hand": {"tail": [2e-10]}}, rtol=1e-6)
