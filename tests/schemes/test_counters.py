"""From a base station's counters to a link."""

import mpmath
import numpy as np
import pytest
from scipy import stats

import ecpaper as ec


def test_confidence_gives_the_exact_binomial_bounds():
    link = ec.Harq.from_rounds([252, 252, 236, 61], 0, rate=1, confidence=0.95)
    bounds = link.channel.failures(1, rounds=4)
    assert bounds[0] == 1
    assert stats.binom.cdf([236, 61, 0], 252, bounds[1:]) == pytest.approx(0.05 / 4)


def test_confidence_covers_all_rounds_together():
    truth, rng, covered = np.array([0.3, 0.05, 0.01]), np.random.default_rng(0), 0
    for _ in range(400):
        *later, lost = (rng.random((200, 1)) < truth).sum(axis=0)
        link = ec.Harq.from_rounds([200, *later], lost, rate=1, confidence=0.8)
        covered += (link.channel.failures(1, rounds=3) >= truth).all()
    assert 0.8 <= covered / 400 < 0.97


@pytest.mark.parametrize("sent", [2001, 10**7, 10**10, 10**15])
@pytest.mark.parametrize("lost", [0, 39, 999, 1000])
def test_the_bound_leaves_just_the_risk(sent, lost):
    link = ec.Harq.from_rounds([sent], lost, rate=1, confidence=0.95)
    with mpmath.workdps(40):
        q = mpmath.mpf(link.channel.failures(1, rounds=1)[0])
        terms = (mpmath.binomial(sent, k) * q**k * (1 - q) ** (sent - k) for k in range(lost + 1))
        assert float(sum(terms)) == pytest.approx(0.05, rel=1e-9)


@pytest.mark.parametrize("lost", [1e-3, 0.5, 0.9])
def test_huge_counts_give_the_normal_bound(lost):
    link = ec.Harq.from_rounds([10**15], round(lost * 10**15), rate=1, confidence=0.95)
    margin = stats.norm.ppf(0.95) * np.sqrt(lost * (1 - lost) / 10**15)
    assert link.channel.failures(1, rounds=1)[0] - lost == pytest.approx(margin, rel=1e-5, abs=0)


PRINTED = "32917/5113/1504/560"


@pytest.mark.parametrize("lost", [12, " 12\n"])
@pytest.mark.parametrize(
    "rounds",
    [PRINTED, PRINTED.split("/"), np.array(PRINTED.split("/")), " 32917 / 5113/1504/560\n"],
)
def test_counters_as_printed(rounds, lost):
    failures = ec.Harq.from_rounds(rounds, lost, rate=1).channel.failures(1, rounds=4)
    assert failures == pytest.approx(np.array([5113, 1504, 560, 12]) / 32917)


@pytest.mark.parametrize(
    ("rounds", "lost", "message"),
    [
        ("", 0, "rounds as text"),
        ("10//2", 0, "rounds as text"),
        ("10, 2", 0, "rounds as text.*'10, 2'"),
        (["10", "-2"], 0, "rounds as text.*'-2'"),
        ("2/10", 0, "rounds must not rise"),
        ("10/2", "1.5", "lost as text"),
        ("10/2", "3", "lost must be at most"),
    ],
)
def test_bad_text_is_named(rounds, lost, message):
    with pytest.raises(ValueError, match=message):
        ec.Harq.from_rounds(rounds, lost, rate=1)
