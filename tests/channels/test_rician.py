"""Rician fading at the ends of its range. `test_laws.py` has what it shares with every law."""

import numpy as np
import pytest
from scipy import stats
from strategies import close

import ecpaper as ec
from ecpaper import exact
from ecpaper.channels._laws import convolution, inversion
from ecpaper.channels._laws.rice import Rice
from ecpaper.exact import _channels, _gains
from ecpaper.exact._series import mp

MOVES = [[0.8, 0.2], [0.4, 0.6]]


@pytest.mark.parametrize("k", [1e-6, 10, 1000])
@np.errstate(all="ignore")
def test_both_tails_equal_mpmath(k):
    far_above = (np.sqrt(k) + 25) ** 2  # 1 - Q_1 is about 1e-273
    for threshold in 1e-140, 0.3 * (k + 1), k + 1, far_above:
        q = _gains.Rice(mp.mpf(k)).sum_cdfs(mp.mpf(threshold), 2)
        log_q = Rice(k).log_failures(np.array([threshold]), 2)[:, 0]
        assert log_q == close([float(mp.log(each)) for each in q], 1e-11)


def test_the_witness_has_the_noncentral_chi_square_law_by_both_routes():
    gain, m = _gains.Rice(mp.mpf(3)), np.arange(1, 4)
    expected = close(stats.ncx2.cdf(2 * 5, df=2 * m, nc=2 * m * 3), 1e-12)
    assert [float(q) for q in gain.sum_cdfs(mp.mpf(5), 3)] == expected
    assert [float(q) for q in _gains.Gain.sum_cdfs(gain, mp.mpf(5), 3)] == expected


@pytest.mark.parametrize(("k", "rounds"), [(0.01, 401), (10, 70), (1000, 300)])
@np.errstate(all="ignore")
def test_narrow_sums_equal_the_general_inversion(k, rounds):
    deviations = np.array([-20, -1, 0, 1, 10])
    thresholds = rounds * (k + 1) * np.exp(deviations / np.sqrt(rounds * (1 + k / 2)))
    general = inversion.log_cdf(Rice(k), np.full(5, float(rounds)), thresholds)
    assert Rice(k).log_failures(thresholds, rounds)[-1] == close(general, 1e-10)


def test_a_packet_of_thousands_of_rounds_lasts_as_the_mean_gain_says():
    q = ec.Rician(-25, 1000).failures(4, rounds=10_000)
    threshold, variance = 15 * 10**2.5, 2001 / 1001**2
    assert 1 + q.sum() == close(threshold + (1 + variance) / 2)  # the renewal theorem


@pytest.mark.parametrize(
    ("k", "snr_db", "rate"),
    [
        (1000, 60, 4),
        pytest.param(100, 60, 8, marks=pytest.mark.slow),
        pytest.param(100, 30, 4, marks=pytest.mark.slow),
    ],
)
@np.errstate(all="ignore")
def test_incremental_redundancy_keeps_its_digits_between_the_two_peaks(k, snr_db, rate):
    q = _channels.failures(ec.Rician(snr_db, k), rate, 3, "ir")
    log_q = ec.Rician([snr_db], k)._failures(np.array([rate]), "ir").log_failures(3)[:, 0]
    assert log_q == close([float(mp.log(each)) for each in q], 1e-10)


@pytest.mark.slow
def test_a_capacity_that_the_deep_fades_decide_equals_the_definition():
    link = ec.Harq(ec.Rician(60, 100), 8, 2, "ir")
    assert link.effective_capacity(1e3) == close(exact.effective_capacity(link, 1e3), 1e-7)


@pytest.mark.parametrize("k", [0, 1e-300])
@pytest.mark.parametrize(("limit", "combining"), [(None, "rr"), (3, "ir")])
def test_no_direct_path_is_rayleigh_fading(k, limit, combining):
    def capacities(channel):
        return ec.Harq(channel, 4, limit, combining).effective_capacity([[0], [0.5], [1e3]])

    snrs = [-20, 10, 60]
    assert capacities(ec.Rician(snrs, k)) == close(capacities(ec.Rayleigh(snrs)))


def test_with_no_direct_path_harq_combines_across_states():
    def link(state):
        return ec.Harq(ec.MarkovChannel([state, ec.Rayleigh(0)], MOVES), 2, limit=2)

    rician, rayleigh = link(ec.Rician(10, 0)), link(ec.Rayleigh(10))
    assert rician.throughput() == rayleigh.throughput()
    assert exact.throughput(rician) == close(rayleigh.throughput())


@pytest.mark.parametrize("asked", [{"psi": 0.3}, {"theta": 0.5, "slots": 7}])
def test_psi_and_horizons_equal_the_definition(asked):
    for link in ec.Harq(ec.Rician(10, 10), 3, 4), ec.NetworkCodedArq(ec.Rician(10, 10), 2):
        assert link.effective_capacity(**asked) == close(exact.effective_capacity(link, **asked))


def test_what_would_take_too_long_is_refused(monkeypatch):
    with pytest.raises(ValueError, match="too many rounds for the witness"):
        exact.throughput(ec.Harq(ec.Rician(-20, 1000), 4, limit=2000))
    monkeypatch.setattr(convolution, "_MAX_PRODUCTS", 1e4)
    with pytest.raises(ValueError, match="fades too little for combining='ir'"):
        ec.Rician(60, 100).failures(8, rounds=2, combining="ir")
