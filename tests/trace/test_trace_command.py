"""`ecpaper trace`, as its user meets it."""

import io
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ecpaper.cli import main

FILES = Path(__file__).parent / "files"


@pytest.fixture
def command(capsys, tmp_path):
    def run(trace, flags="--deadline 20"):
        if not isinstance(trace, Path):
            np.savetxt(tmp_path / "trace", trace, "%d")
            trace = tmp_path / "trace"
        try:
            status = main(["trace", str(trace), *flags.split()])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def late_fraction(failed, rate, deadline):
    """A queue, packet by packet."""
    late, slot = [], -1
    for arrival in np.ceil(np.arange((len(failed) - deadline) * rate) / rate - 1e-9).astype(int):
        slot = max(slot + 1, arrival)
        while slot < len(failed) and failed[slot]:
            slot += 1
        late.append(slot >= arrival + deadline)
    return np.mean(late)


def test_it_says_what_it_read_and_gives_a_rate_that_holds(command):
    stays = np.random.default_rng(0).geometric([0.03, 0.4], (400, 2)).ravel()
    failed = np.repeat(np.arange(800) % 2, stays)
    status, out, err = command(failed)
    assert status == 0 and out.startswith("Read a list") and "Fitting" in err
    counts = f"{len(failed):,} slots, {failed.sum():,} failures"
    assert counts in out and f"longest burst {stays[1::2].max()}" in out
    use, bare = map(float, re.search(r"Use (\S+) packets a slot.\n.*rate of (\S+),", out).groups())
    assert use == pytest.approx(0.8 * bare, abs=0.001)
    assert max(late_fraction(failed, use, 20), late_fraction(failed, bare, 20)) <= 0.01
    rate, late = map(float, re.search(r"independent losses +(\S+) +(\S+)%", out).groups())
    assert late > 5 and late_fraction(failed, rate, 20) == pytest.approx(late / 100, rel=0.1)


def test_the_options_reach_the_reader(command):
    for name, flags, said in [
        ("unknown-column.csv", "--column FLAG --failure 1", "200 slots, 20 failures"),
        ("counter-end-lost.txt", "--sent 200", "200 slots, 65 failures"),
        ("ping-two-hosts.txt", "--where host=192.0.2.1", "ping; host=192.0.2.1"),
        ("counter-restarts.txt", "", "Warning: line 16: the counter restarts"),
    ]:
        status, out, _ = command(FILES / name, f"--deadline 20 {flags}")
        assert status == 0 and said in out and "cannot vouch" in out


def test_a_calm_recording_gets_headroom(command):
    status, out, _ = command(np.zeros(100))
    assert status == 0 and re.search(r"Use 0\.(8|799) packets", out) and "too few" in out


def test_a_dead_link_is_not_told_to_wait_longer(command):
    status, out, _ = command(np.ones(100))
    assert status == 0 and "every slot failed" in out and "longer" not in out


def test_one_long_fade_does_not_wreck_the_rate(command):
    failed = np.isin(range(8000), range(3000, 3050))
    _, out, _ = command(failed, "--deadline 40")
    assert late_fraction(failed, 0.8, 40) <= 0.01
    assert float(re.search(r"Use (\S+)", out)[1]) > 0.55 * 0.85


def test_regular_bursts_get_a_rate_though_the_model_allows_none(command):
    failed = np.arange(4000) % 100 >= 85
    _, out, _ = command(failed, "--deadline 30")
    assert re.search("fitted model +none", out) and "the replay alone" in out
    assert late_fraction(failed, float(re.search(r"Use (\S+)", out)[1]), 30) == 0


@pytest.mark.parametrize("fade", [range(200, 260), range(900, 1200), range(1500, 1580)])
def test_the_verdict_agrees_with_the_table(command, fade):
    _, out, _ = command(np.isin(range(2000), fade))
    late = [float(percent) for percent in re.findall(r"(\S+)%$", out, re.MULTILINE)]
    assert late and ("No rate meets" in out) == (min(late) > 1)


@pytest.mark.parametrize("second_half, warned", [(0.05, False), (0.4, True)])
def test_a_link_that_changed_is_reported(command, second_half, warned):
    failed = np.random.default_rng(0).random(4000) < np.repeat([0.05, second_half], 2000)
    _, out, _ = command(failed, "--deadline 40")
    assert ("the halves differ" in out) == warned and "cannot vouch" in out


def test_a_dash_is_standard_input(command, monkeypatch):
    packed = io.BytesIO((FILES / "losses.csv.gz").read_bytes())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(packed))
    status, out, _ = command(Path("-"))
    assert status == 0 and "200 slots, 20 failures" in out


def test_a_closed_pipe_ends_it_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    code = "import sys; from ecpaper.cli import main; sys.exit(main())"
    arguments = ["trace", FILES / "success.csv", "--deadline", "20"]
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments], stdout=writing, stderr=subprocess.PIPE
    )
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize(
    "name, flags, status, said",
    [
        ("missing.csv", "--deadline 20", 1, "missing.csv"),
        (".", "--deadline 20", 1, "files"),
        ("unknown-column.csv", "--deadline 20", 1, "--column"),
        ("srsran-two-users.log", "--deadline 20", 1, "--where rnti=0x50"),
        ("success.csv", "--deadline 150", 1, "300 slots"),
        ("success.csv", "", 2, "--deadline"),
        ("success.csv", "--deadline 0", 2, "--deadline"),
        ("success.csv", "--deadline 2.5", 2, "--deadline"),
        ("success.csv", "--deadline 20 --violation 1", 2, "--violation"),
        ("success.csv", "--deadline 20 --violation nan", 2, "--violation"),
        ("success.csv", "--deadline 20 --round-trip 21", 2, "--round-trip"),
        ("success.csv", "--deadline 20 --where rnti", 2, "--where"),
        ("success.csv", "--deadline 20 --sent 0", 2, "--sent"),
    ],
)
def test_a_bad_file_exits_with_1_and_a_wrong_argument_with_2(command, name, flags, status, said):
    got, out, err = command(FILES / name, flags)
    assert got == status and said in out + err


def test_it_needs_no_extra():
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['matplotlib', 'mpmath', 'nbformat']));"
        "from ecpaper.cli import main; sys.exit(main())"
    )
    arguments = ["trace", FILES / "ping-linux.txt", "--deadline", "20"]
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert done.returncode == 0 and "200 slots, 20 failures" in done.stdout, done.stderr
