"""Chapters that invite the reader's own values give right answers at other values."""

import numpy as np
import pytest
from running import FIXED, code_cells, edited, run

import ecpaper as ec
from ecpaper._curves import curves_of
from ecpaper._extra import FIGURE_FOLDER
from ecpaper.plotting import _figures

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def captions(monkeypatch):
    shown = []
    monkeypatch.setattr(_figures, "display", lambda data, **_: shown.append(data))
    return shown


def alamouti(snr_db, rate):
    return ec.Harq(ec.Ostbc(snr_db, tx=2), rate)


def arq(snr_db, rate):
    return ec.Arq(ec.Rayleigh(snr_db), rate)


def harq(snr_db, limit):
    return ec.Harq(ec.Rayleigh(snr_db), 4, limit)


FIGURES = {
    5: "comparing/fig05-best-rate",
    6: "comparing/fig06-snr",
    7: "comparing/fig07-theta",
    8: "comparing/fig08-psi",
    9: "memory/fig09-network-coding",
    10: "comparing/fig10-best-rate",
}
# The figure, its values, a piece of its caption, a curve of its last panel, and that curve.
SETTINGS = [
    (5, {"psi": 2}, "ψ = 2", "R = 4", lambda x: alamouti(x, 4).effective_capacity(psi=2)),
    (5, {"R": [3]}, "ψ = 1", "R = 3", lambda x: alamouti(x, 3).effective_capacity(psi=1)),
    (6, {"R": 2}, "R = 2", "ARQ", lambda x: arq(x, 2).effective_capacity(1)),
    (6, {"R": 9, "theta": [3]}, "R = 9", "ARQ", lambda x: arq(x, 9).effective_capacity(3)),
    (6, {"M": 4}, "R = 4", "HARQ, M = 4", lambda x: harq(x, 4).effective_capacity(1)),
    (7, {"M": 8}, "R = 4", "HARQ, M = 8", lambda x: harq(40, 8).effective_capacity(x)),
    (8, {"M": 3}, "20 dB", "HARQ, M = 3", lambda x: harq(20, 3).effective_capacity(psi=x)),
    (7, {"R": 2}, "R = 2", "ARQ", lambda x: arq(40, 2).effective_capacity(x)),
    (7, {"snr_db": [0, 5]}, "R = 4", "ARQ", lambda x: arq(5, 4).effective_capacity(x)),
    (8, {"snr_db": 22, "R": 3}, "22 dB", "ARQ", lambda x: arq(22, 3).effective_capacity(psi=x)),
    (8, {"snr_db": 15}, "15 dB", "ARQ", lambda x: arq(15, 4).effective_capacity(psi=x)),
    (9, {"R": 2}, "R = 2", "ARQ", lambda x: arq(x, 2).effective_capacity(1)),
    (9, {"R": 0.5, "theta": [5]}, "R = 0.5", "ARQ", lambda x: arq(x, 0.5).effective_capacity(5)),
    (10, {"R": [3]}, "θ = 0.5", "R = 3", lambda x: arq(x, 3).effective_capacity(0.5)),
    (10, {"theta": 2}, "θ = 2", "R = 4", lambda x: arq(x, 4).effective_capacity(2)),
]
EXTREMES = [
    (5, {"psi": 1e-4}),
    (5, {"psi": 10, "R": [20]}),
    (6, {"theta": [1e-12]}),
    (6, {"R": 20, "theta": [20]}),
    (7, {"snr_db": [-10, 100]}),
    (8, {"snr_db": 0}),
    (9, {"theta": [1e-9]}),
    (9, {"R": 12, "theta": [10]}),
    (10, {"theta": 1e-8}),
    (5, {"psi": 20, "R": [0.1, 12]}),
    (7, {"snr_db": [-10, 60], "R": 0.1, "M": 32}),
    (8, {"snr_db": -10}),
    (8, {"snr_db": 60, "R": 0.1, "M": 32}),
    (10, {"theta": 20, "R": [0.1, 12]}),
]


@pytest.mark.parametrize("number, values, caption, curve, expected", SETTINGS)
def test_a_figure_follows_its_parameters(number, values, caption, curve, expected):
    name = f"fig{number:02}"
    seen = edited(FIGURES[number], values, until=name)
    assert caption in seen.captions[name]
    drawn = [each for each in curves_of(seen.figures[name]) if each.name == curve][-1]
    x, y = drawn.x, drawn.y
    np.testing.assert_allclose(y, expected(x), rtol=0, atol=1e-6 * y.max())
    assert y.max() > 0


@pytest.mark.parametrize("number", FIGURES)
def test_a_figure_comes_from_the_typed_formula_and_is_held_to_the_package(
    number, tmp_path, monkeypatch
):
    """With the package wrong, the figure must stay as it is, and the check must fail."""
    code = code_cells(FIGURES[number])
    drawn = next(i for i, cell in enumerate(code) if f"**Figure {number}.**" in cell)
    assert "formulas" not in "".join(code[: drawn + 1])

    def curves():
        rows = (tmp_path / f"fig{number:02}.csv").read_text("utf-8").splitlines()
        return [row for row in rows if "imulat" not in row]

    monkeypatch.setenv(FIGURE_FOLDER, str(tmp_path))
    run(FIGURES[number], until=code[drawn + 1])
    right = curves()
    (tmp_path / f"fig{number:02}.csv").unlink()

    link = next(base for base in ec.Harq.__mro__ if "effective_capacity" in vars(base))
    solve = link.effective_capacity
    monkeypatch.setattr(link, "effective_capacity", lambda *a, **k: 1.00001 * solve(*a, **k))
    with pytest.raises(AssertionError):
        run(FIGURES[number])
    assert curves() == right


@pytest.mark.parametrize("number, values", EXTREMES)
def test_a_typed_formula_is_right_at_extreme_values(number, values):
    """The chapter's own check holds every plotted point to the package."""
    seen = edited(FIGURES[number], values, skip=FIXED)
    assert seen.failure is None and "✓ Checked against ecpaper" in seen.verdicts[0]


def test_guaranteed_success_typed_into_figure_6_draws_half_the_rate_at_a_low_snr():
    edit = {"a2 = P2 * w + Q2": "a2 = P2 * w + Q2 * w"}
    seen = edited(FIGURES[6], code=edit, skip=FIXED)
    curves = {(curve.name, curve.panel): curve for curve in curves_of(seen.figures["fig06"])}
    harq = curves["HARQ, M = 2", "θ = 0.5"]
    assert np.interp([0, 10], harq.x, harq.y) == pytest.approx([2.00, 2.16], abs=0.005)


def test_a_scheme_added_to_figure_6_is_drawn_and_not_counted_as_checked():
    edit = {'"ARQ": arq,': '"ARQ": arq, "Mine": lambda *_: 1.0,'}
    seen = edited(FIGURES[6], code=edit, skip=FIXED)
    assert "1,629 points" in seen.verdicts[0] and "**Not checked:** “Mine”" in seen.verdicts[0]


@pytest.mark.parametrize(
    "inputs, verdict",
    [
        ({"rounds": "48/48/48/47", "lost": 47}, "delivers too seldom"),
        ({"rounds": "20/20/20/20", "lost": 20}, "delivers too seldom"),
        ({"rounds": "20/20/20/20", "lost": 20, "dropped": True}, "too few on time"),
        ({"rounds": "1000/0/0/0", "lost": 0, "confidence": None}, "too few packets are late"),
        ({"deadline_ms": 1e7}, "settles too slowly"),
    ],
)
def test_own_link_says_when_it_can_make_no_check(inputs, verdict, capsys):
    run("real/own-link", until="Check the source in step", **inputs)
    last = capsys.readouterr().out.splitlines()[-1]
    assert last.startswith("No check can be made") and verdict in last


def test_own_link_agrees_with_the_queue_of_one_process(capsys):
    inputs = {"slot_ms": 0.1, "round_trip_ms": 0.7, "deadline_ms": 7.7, "violation": 1e-3}
    names = run("real/own-link", **inputs)
    link = ec.Harq.from_rounds([32917, 5113, 1504, 560], 211, 500, confidence=0.95)
    assert names["processes"] == 7 and names["turns"] == 11
    quoted = float(capsys.readouterr().out.split()[3])
    assert 0.99 < quoted / ec.max_source_rate(link, 11, 1e-3) <= 1


def test_own_link_explains_a_rate_of_zero(capsys):
    run("real/own-link", until="plotting.figure", deadline_ms=20)
    said = capsys.readouterr().out
    assert "No rate can be promised" in said and "A deadline of 36 ms would work" in said


def test_a_wrong_eigenvalue_recipe_does_not_pass_for_rounding():
    seen = edited("reference/accuracy", code={"np.exp(-theta * 4)": "np.exp(-theta * 2)"})
    assert "accuracy" in seen.figures and "the recipe is wrong" in str(seen.failure)
