"""The chapter on traces, with a reader's own file and target."""

import numpy as np
import pytest
from running import run

import ecpaper as ec
from ecpaper.cli import main
from ecpaper.plotting import _figures

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def captions(monkeypatch):
    shown = []
    monkeypatch.setattr(_figures, "display", lambda data, **_: shown.append(data))
    return shown


def test_the_trace_chapter_and_the_command_give_the_same_answer(tmp_path, capsys):
    failed = np.random.default_rng(2).random(3000) < 0.1
    path = tmp_path / "trace.csv"
    path.write_text("ue,flag\n" + "".join(f"1,{int(not x)}\n2,1\n" for x in failed))
    inputs = {"column": "flag", "failure": 0, "where": {"ue": 1}, "round_trip": 2}
    run("real/trace", until="def supported", trace_file=path, **inputs)
    chapter = capsys.readouterr().out
    flags = "--deadline 40 --round-trip 2 --column flag --failure 0 --where ue=1"
    assert main(["trace", str(path), *flags.split()]) == 0
    _, summary, advice = capsys.readouterr().out.split("\n", 2)
    assert advice.startswith("Use 0.") and summary in chapter and advice in chapter


@pytest.mark.parametrize(
    "failures, checked",
    [([300, 800, 1100, 1700], True), ([], False), (range(2000), False), (range(900, 1500), False)],
)
def test_the_trace_chapter_checks_or_says_that_it_cannot(failures, checked, tmp_path, capsys):
    np.savetxt(tmp_path / "trace", np.isin(range(2000), failures), "%d")
    names = run("real/trace", trace_file=tmp_path / "trace")
    capsys.readouterr()
    table = names["check"](names["target"].one_process(names["model"]), 40, names["rate"])
    assert ("✓ Checked" in str(table)) == checked
    assert ("No check can be made" in capsys.readouterr().out) != checked


@pytest.mark.parametrize("second_half, warned", [(0.05, False), (0.4, True)])
def test_a_link_that_changed_is_reported(second_half, warned, tmp_path, capsys):
    failed = np.random.default_rng(0).random(4000) < np.repeat([0.05, second_half], 2000)
    np.savetxt(tmp_path / "trace.csv", failed, "%d", header="failed", comments="")
    run("real/trace", until="def supported", trace_file=tmp_path / "trace.csv")
    said = capsys.readouterr().out
    assert ("the halves differ" in said) == warned and "cannot vouch" in said


def test_a_round_trip_lowers_the_rate_from_a_trace(tmp_path):
    failed = np.random.default_rng(1).random(4000) < 0.2
    (tmp_path / "trace.csv").write_text("A title\nfailed\n" + "\n".join(map(str, failed)))
    inputs = {"trace_file": tmp_path / "trace.csv", "round_trip": 8, "deadline": 64}
    names = run("real/trace", until="def supported", **inputs)
    one_process = ec.Arq(ec.Erasure(failed.mean()), rate=1)
    assert 0 < names["rate"] <= 1.01 * ec.max_source_rate(one_process, 8, 0.001)
