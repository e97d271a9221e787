"""The chapter on traces, with a reader's own file and target."""

import re

import numpy as np
import pytest
from running import run

import ecpaper as ec
from ecpaper.cli import main
from ecpaper.plotting import _figures

pytestmark = pytest.mark.slow

BEFORE_THE_STUDY = "def best_rate"
RANDOM = np.random.default_rng(2).random(3000)
# A trace, its deadline and its round trip.
CASES = {
    "independent losses": (RANDOM < 0.1, 40, 2),
    "a rate that the replay lowers": (np.convolve(RANDOM < 0.01, np.ones(12), "same") > 0, 20, 1),
    "a model that allows no rate": (np.arange(3000) % 100 >= 85, 30, 1),
    "no failure": (np.zeros(3000, bool), 40, 1),
    "no rate": (np.ones(3000, bool), 40, 1),
}


@pytest.fixture(autouse=True)
def captions(monkeypatch):
    shown = []
    monkeypatch.setattr(_figures, "display", lambda data, **_: shown.append(data))
    return shown


@pytest.mark.parametrize("case", CASES)
def test_the_command_gives_the_chapters_rates(case, tmp_path, capsys):
    failed, deadline, round_trip = CASES[case]
    path = tmp_path / "trace.csv"
    path.write_text("ue,flag\n" + "".join(f"1,{int(not x)}\n2,1\n" for x in failed))
    inputs = {"column": "flag", "failure": 0, "where": {"ue": 1}}
    inputs |= {"trace_file": path, "deadline": deadline, "round_trip": round_trip}
    chapter = run("real/trace", until=BEFORE_THE_STUDY, **inputs)
    capsys.readouterr()

    flags = f"--deadline {deadline} --round-trip {round_trip} --column flag --failure 0"
    assert main(["trace", str(path), *flags.split(), "--where", "ue=1"]) == 0
    said = re.search(r"Use (\S+) packets a slot.\n.*bare rate of (\S+),", capsys.readouterr().out)
    assert (said is None) == (case == "no rate")
    rates = [float(rate) for rate in said.groups()] if said else [0, 0]
    assert rates == [chapter["to_use"], chapter["bare"]]


def test_a_round_trip_lowers_the_rate(tmp_path):
    failed = RANDOM < 0.2
    np.savetxt(tmp_path / "trace", failed, "%d")
    inputs = {"trace_file": tmp_path / "trace", "round_trip": 8, "deadline": 64}
    names = run("real/trace", until=BEFORE_THE_STUDY, **inputs)
    one_process = ec.Arq(ec.Erasure(failed.mean()), rate=1)
    assert 0 < names["bare"] <= ec.max_source_rate(one_process, 8, 0.01)


@pytest.mark.parametrize(
    "name, value", [("deadline", 0), ("round_trip", 41), ("violation", 1), ("rate_to_test", -1)]
)
def test_a_senseless_value_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        run("real/trace", **{name: value})


def test_the_captions_follow_a_target_that_the_link_cannot_meet(captions, capsys):
    run("real/trace", deadline=8, violation=0.002, round_trip=2)
    target = "0.2% of the packets may be later than 8 slots, with a round trip of 2"
    assert sum(target in shown.get("text/markdown", "") for shown in captions) == 2
    assert "No rate passes" in capsys.readouterr().out
