"""Each route of the queue gives what another one does, and no light load is refused."""

from fractions import Fraction

import numpy as np
import pytest
from strategies import close

import ecpaper as ec
from ecpaper import simulate
from ecpaper._numerics import convolution, series
from ecpaper._solvers.queue import Queue, ladder, lone, matrix_analytic, recurrence, wiener_hopf
from ecpaper._solvers.queue.table import TooLarge
from ecpaper.schemes._base import services

UP, DOWN = ec.Erasure(0), ec.Erasure(1)
DELAYS = np.array([0, 1, 5, 20, 300])
ROUND = np.roll(np.eye(3), 1, axis=1)
BURSTS = ec.MarkovChannel([ec.Erasure(0.02), ec.Erasure(0.97)], [[0.999, 0.001], [0.02, 0.98]])
TABLE = np.random.default_rng(0).random((4, 3, 3, 3)) ** 3
LINKS = {
    "one mode": ec.Harq(ec.Rayleigh(10), 4),
    "retries": ec.Arq(ec.Erasure(0.9), 1),
    "bursts": ec.Arq(BURSTS, 1),
    "combining": ec.Harq(ec.MarkovChannel([ec.Rayleigh(15), DOWN], [[0.9, 0.1], [0.3, 0.7]]), 2),
    "several packets": ec.Scheme(TABLE / TABLE.sum(axis=(0, 1, 3))[:, None], 1),
    "periodic": ec.Arq(ec.MarkovChannel([ec.Erasure(0.6), ec.Erasure(0.2), DOWN], ROUND), 1),
}


@pytest.fixture(autouse=True)
def _log_of_zero():
    with np.errstate(all="ignore"):
        yield


def table(link, period):
    return Queue(next(services(link)), False, DELAYS).table(float(period))


@pytest.mark.parametrize("name", LINKS)
@pytest.mark.parametrize("period", [Fraction(2400), Fraction(4803, 2)])
def test_lone_packets_give_what_the_full_queue_does(name, period):
    cycles, delays = table(LINKS[name], period), DELAYS[:-1]
    full = matrix_analytic.violation_probability(cycles, period, delays)
    assert lone.if_nobody_waits(cycles, period, delays) == close(full)


@pytest.mark.parametrize("name", ["one mode", "retries", "bursts", "several packets"])
def test_a_line_between_coarse_periods_gives_what_the_fine_one_does(name):
    period = Fraction(60) + Fraction(30, 71)
    queue = Queue(next(services(LINKS[name])), False, DELAYS)
    full = matrix_analytic.violation_probability(queue.table(), period, DELAYS)
    assert queue._interpolated(queue.table(), period) == close(
        full, 1e-9 if queue.table().independent else 1e-7
    )


@pytest.mark.parametrize("name", LINKS)
@pytest.mark.parametrize("whole", [2003, 30_446, 10**9 + 1])
def test_no_light_load_is_refused(name, whole):
    periods = [whole, Fraction(10**4 * whole + 3719, 10**4), whole + 0.125, 1000]
    *late, expected = ec.delay_violation(LINKS[name], 20, periods)
    assert late == close([expected] * 3, 1e-7)


def test_outages_as_long_as_a_long_period_are_served():
    # A packet is late if it meets an outage that lasts 19 slots more. Those that wait behind it
    # leave a slot or two after it ends, which few arrivals are near enough to notice.
    link = ec.GilbertElliottArq(UP, DOWN, 1e-5, 1e-4, 1)
    assert ec.delay_violation(link, 20, 50_000) == close((1 - 1e-4) ** 19 / 11, 1e-5)


@pytest.mark.parametrize("period", [30_444, 4 * 10**6])
def test_thousands_of_retries_have_a_geometric_tail(period):
    # A try takes 4 slots and seldom succeeds, so the tail falls by one factor x every 4 slots.
    success, log_x = 2.0 ** -np.floor(np.log2(period / 7)), -1.0
    for _ in range(200):
        log_x = np.log1p(success * np.expm1(log_x * period / 4))
    link, tries = ec.Harq.from_failures([1, 1, 1, 1 - success], 1), np.array([1, 50]) * period
    assert ec.delay_violation(link, 4 * tries, period) == close(np.exp(log_x * tries))


def test_a_long_and_fine_period_is_served_at_half_load():
    link = ec.Harq.from_rounds("48/48/48/47", 47, 1, confidence=0.95)
    more, late, fewer = ec.delay_violation(link, 100_000, [30_445, "1217809/40", 30_446])
    assert fewer < late < more


@pytest.mark.parametrize("period", ["5001/2", "20003/7"])
def test_powers_give_the_heights_that_the_fft_does(period, monkeypatch):
    link, delays = ec.Harq.from_failures([0.9995, 0.999, 0.9975], 1), [1, 2, 1000, 10**5]
    monkeypatch.setattr(wiener_hopf, "_LONG_FALL", 0)
    by_powers = ec.delay_violation(link, delays, period)
    monkeypatch.setattr(wiener_hopf, "_LONG_FALL", np.inf)
    assert ec.delay_violation(link, delays, period) == close(by_powers)


@pytest.mark.parametrize(
    ("failures", "period"), [([1, 1, 1, 0.9], "124/3"), ([0.9, 0.5, 0.4], "61/10"), ([0.99], 150)]
)
def test_the_fft_and_the_matrices_agree(failures, period):
    question = table(ec.Harq.from_failures(failures, 1), 0), Fraction(period), DELAYS
    assert wiener_hopf.violation_probability(*question) == close(
        matrix_analytic.violation_probability(*question)
    )


def test_long_packets_get_their_heights_from_an_fft(monkeypatch):
    link = ec.Harq(ec.Rayleigh(-5), 4)
    direct = ec.delay_violation(link, [50, 100, 900], "105/2")
    monkeypatch.setattr(wiener_hopf, "_DIRECT_PRODUCTS", 0)
    assert ec.delay_violation(link, [50, 100, 900], "105/2") == close(direct)


def test_a_tail_with_deep_notches_is_summed_without_an_fft():
    question = table(ec.Harq.from_failures([1e-9] * 6 + [0], 1), 0), Fraction(7, 2), np.arange(40)
    assert wiener_hopf.violation_probability(*question) == close(
        matrix_analytic.violation_probability(*question)
    )


@pytest.mark.parametrize("period", ["51/11", "231/2", 117])
def test_the_iteration_keeps_a_source_in_step_with_the_channel(period, monkeypatch):
    states = [ec.Rayleigh(15), ec.Rayleigh(0), ec.Erasure(0.7)]
    link, period = ec.Harq(ec.MarkovChannel(states, ROUND), 2, 6), Fraction(period)
    monkeypatch.setattr(ladder, "_doubling_work", lambda *_: np.inf)
    exact = matrix_analytic.violation_probability(table(link, period), period, DELAYS[1:2])
    late = simulate.delay_violation(link, 1, period, slots=2400, runs=100)
    assert abs(exact - late.value) < 4 * late.error


def test_a_float_gets_a_coarser_fraction_where_a_fraction_is_refused(monkeypatch):
    link = LINKS["one mode"]
    monkeypatch.setattr(wiener_hopf, "_MAX_TICKS", 10**5)
    with pytest.raises(TooLarge):
        ec.delay_violation(link, 10, "30001/10000")
    assert ec.delay_violation(link, 10, 3.0001) == ec.delay_violation(link, 10, 3)


@pytest.mark.parametrize(("order", "size"), [(1, 1), (3, 2), (600, 2)])
def test_every_way_through_a_recurrence_gives_its_terms(order, size):
    rng = np.random.default_rng(order)
    weights, first = rng.random((order, size, size)), rng.random((5, size))
    weights *= 0.999 / weights.sum(axis=(0, 2))[:, None]
    x = np.vstack([np.zeros((order, size)), first, np.zeros((6000, size))])
    for k in range(order, len(x)):
        x[k] += np.einsum("ki,kij->j", x[k - order : k][::-1], weights)
    starts = np.array([0, 7, 1500, 5990])
    expected = x[order + starts[:, None] + np.arange(4)]
    assert recurrence.windows(first, weights, starts, 4) == close(expected)


@pytest.mark.parametrize("spread", [1, 2000])  # the second is beyond the range of floats
def test_series_in_floats_are_the_convolution_in_logarithms(spread):
    a, b = np.random.default_rng(0).normal(0, spread, (2, 70, 3, 3, 2))
    a[::3, 0], b[:, :, 1] = -np.inf, -np.inf
    assert (series._in_floats(a, b, 100) is None) == (spread > 1)
    assert series.times(a, b, 100) == pytest.approx(convolution.convolve(a, b, 0, 100), abs=1e-11)
