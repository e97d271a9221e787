"""The exact queue, and the rates that meet a deadline."""

import math
import pickle
import warnings
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import ecpaper as ec
from ecpaper import simulate
from ecpaper._solvers.queue.periods import simplest

LINKS = [
    ec.Arq(ec.Erasure(0.3), 1),
    ec.Harq(ec.Rayleigh(10), 4),
    ec.Harq(ec.Rayleigh(10), 4, 3),
    ec.Harq(ec.Rayleigh(5), 4, 4, "ir"),
    ec.Harq.from_rounds([3756, 353, 182, 179], 170, 1),
    ec.Harq.from_rounds([252, 89, 3, 1], 0, 1),
    ec.Scheme([[[[0.1]], [[0.4]]], [[[0.2]], [[0.3]]]], 2),
]


def period_at(link, load):
    return Fraction(link.rate / link.throughput() / load).limit_denominator(20)


@pytest.mark.parametrize("link", LINKS)
def test_exact_queue_agrees_with_the_simulated_one(link):
    period, delays = period_at(link, 0.75), [1, 3, 6]
    late = simulate.delay_violation(link, delays, period, slots=2000, runs=400)
    assert (abs(ec.delay_violation(link, delays, period) - late.value) < 4 * late.error).all()


@pytest.mark.parametrize(
    ("failure", "period"), [(0.3, 2), (0.495, 2), (0.9, 11), (1e-4, 3), (0.9995, 4000)]
)
def test_far_tail_of_arq_is_exactly_geometric(failure, period):
    # The decay x solves x = q + p x**period; the root 1 is divided out.
    x = optimize.brentq(
        lambda x: (1 - failure) * sum(x**j for j in range(period)) - 1, 0, 1, xtol=1e-300
    )
    delays = np.round(np.array([1, 30, 600]) / -math.log(x)) + 1
    tail = ec.delay_violation(ec.Arq(ec.Erasure(failure), 1), delays, period)
    assert tail == pytest.approx(x**delays, rel=1e-9, abs=0)


def test_edges_of_the_queue():
    clock, coin = ec.Harq.from_failures([1, 0], 1), ec.Arq(ec.Erasure(0.5), 1)
    assert list(ec.delay_violation(clock, [0, 1, 2], period=2)) == [1, 1, 0]
    assert list(ec.delay_violation(coin, 100, period=[2, Fraction(3, 2)])) == [1, 1]
    assert ec.delay_violation(ec.Arq(ec.Erasure(1), 1), 100, 5) == 1
    assert ec.guaranteed_rate(coin, 9, 1e-3) == 0  # nine tails in a row are likelier than that


@given(st.sampled_from(LINKS), st.integers(1, 300), st.sampled_from([0.1, 1e-3, 1e-5, 1e-9]))
def test_guaranteed_rate_meets_its_target_in_the_exact_queue(link, delay, violation):
    rate = ec.guaranteed_rate(link, delay, violation)
    assert 0 <= rate <= link.throughput()
    if rate:
        period = Fraction(math.ceil(100 * link.rate / rate), 100)
        assert ec.delay_violation(link, delay, period) <= violation


@pytest.mark.parametrize("link", LINKS)
def test_guaranteed_rate_gives_little_away(link):
    faster = Fraction(link.rate / ec.guaranteed_rate(link, 100, 1e-5) / 1.05).limit_denominator(100)
    assert ec.delay_violation(link, 100, faster) > 1e-5


@pytest.mark.parametrize("link", [ec.Harq(ec.Ostbc(30, 4, 4), 4, 4), ec.Arq(ec.Erasure(1e-38), 1)])
def test_a_nearly_perfect_link_is_not_promised_its_full_rate(link):
    assert 0.999 * link.rate < ec.guaranteed_rate(link, 20, 1e-5) < link.rate


def test_a_fine_period_lies_between_its_neighbours():
    periods = [4, Fraction(4001, 1000), Fraction(401, 100)]
    more, late, fewer = ec.delay_violation(LINKS[1], 10, periods)
    assert late == pytest.approx(0.9 * more + 0.1 * fewer, rel=1e-3) and fewer < late < more


MOVES = [[0.9, 0.1], [0.3, 0.7]]
WITH_MODES = [
    ec.NetworkCodedArq(ec.Erasure(0.2), 1),
    ec.GilbertElliottArq(ec.Erasure(0.01), ec.Erasure(0.6), 0.02, 0.2, 3),
    ec.Harq(ec.MarkovChannel([ec.Rayleigh(15), ec.Rayleigh(5)], MOVES), 3, 4),
    ec.Harq(ec.MarkovChannel([ec.Rayleigh(15), ec.Erasure(0.8)], MOVES), 3),
    ec.Scheme([[[[0.1]], [[0.1]], [[0.2]], [[0.6]]]], 1),
]


@pytest.mark.filterwarnings("ignore:the mode of this")
@settings(max_examples=40)
@given(st.sampled_from(LINKS + WITH_MODES), st.integers(1, 99), st.sampled_from([0.1, 1e-3, 1e-7]))
def test_max_source_rate_is_within_one_percent_of_the_edge(link, delay, violation):
    rate = ec.max_source_rate(link, delay, violation)
    if rate:
        period = link.rate / rate
        # One mode is promised 0.1%. A simple fraction in between is a harder test, and quicker.
        faster = period / 1.01 if link in WITH_MODES else simplest(period / 1.01, period / 1.001)
        met, missed = ec.delay_violation(link, delay, [period, faster])
        assert met <= violation < missed
    else:
        assert ec.delay_violation(link, delay, 500) > violation
    assert link in WITH_MODES or rate >= ec.guaranteed_rate(link, delay, violation)


def test_the_exact_queue_finds_a_rate_where_the_bound_proves_nothing():
    assert ec.guaranteed_rate(LINKS[1], 10, 1e-5) == 0
    assert ec.max_source_rate(LINKS[1], 10, 1e-5) >= 0.8


def test_max_source_rate_broadcasts():
    table = ec.max_source_rate(ec.Harq(ec.Rayleigh([[10], [20]]), 4), [30, 12], 1e-3)
    points = [
        ec.max_source_rate(ec.Harq(ec.Rayleigh(x), 4), d, 1e-3) for x in (10, 20) for d in (30, 12)
    ]
    assert table.ravel() == pytest.approx(points, rel=1e-12)


@pytest.mark.parametrize(("link", "most"), [(LINKS[1], 1e-3), (WITH_MODES[2], 1e-2)])
@pytest.mark.parametrize(
    "period",
    [math.pi, pytest.param(2.5253, marks=pytest.mark.slow), 3.0000001, 3.9999999, 7.77e3**0.5],
)
def test_a_float_period_is_rounded_down_a_little(link, most, period):
    below = Fraction(math.floor(period * (1 - most) * 200), 200)
    above = Fraction(math.ceil(period * 200), 200) if period < 10 else math.ceil(period)
    more, late, fewer = ec.delay_violation(
        link, 20, [below if period < 10 else int(below), period, above]
    )
    assert fewer <= late * (1 + 1e-9) and late <= more * (1 + 1e-9)


def test_periods_from_arange_are_the_fractions_that_they_stand_for():
    fractions = [Fraction(n, 10) for n in range(30, 50)]
    for link in LINKS[1], WITH_MODES[2]:
        late = ec.delay_violation(link, 20, np.arange(3, 5, 0.1))
        assert list(late) == list(ec.delay_violation(link, 20, fractions))


FADES = ec.MarkovChannel([ec.Rayleigh(20), ec.Rayleigh(-5)], [[0.99, 0.01], [0.1, 0.9]])
SCAN = sorted({Fraction(a, b) for b in range(1, 7) for a in range(1, 24)} | {40, 99})


def rate_and_warnings(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rate = ec.max_source_rate(*arguments, **options)
    assert all(each.filename == __file__ for each in caught)
    return rate, [str(each.message) for each in caught]


def test_a_backlog_lets_packets_wait_out_a_fade():
    link = ec.Harq(FADES, 2, 4)
    with pytest.warns(UserWarning, match="a slower source can miss the target"):
        rate = ec.max_source_rate(link, 100, 0.05, discard=True)
    assert 1.75 <= rate < 1.77
    fast, slow = (
        simulate.delay_violation(link, 100, period, discard=True, runs=200) for period in ("8/7", 5)
    )
    assert fast.value + 4 * fast.error < 0.05 < slow.value - 4 * slow.error
    assert rate_and_warnings(link, 100, 0.02, discard=True) == (0, [])
    assert rate_and_warnings(link, 100, 0.07, discard=True)[1] == []


def link_that_gains_from_waiting(rng, kind):
    modes = rng.integers(2, 4)
    if kind == "several packets":
        shape = rng.integers(2, 6), 4, modes - 1, modes - 1
        p = rng.random(shape) ** 4 * (rng.random(shape) < 0.4)
        p[-1, -1] += 0.05
        return ec.Scheme(p / p.sum(axis=(0, 1, 3))[:, None], 1)
    p = rng.random((modes, modes)) + rng.choice([5, 50]) * np.eye(modes)
    states = [ec.Rayleigh(snr_db) for snr_db in (20, *rng.uniform(-10, 10, modes - 1))]
    channel = ec.MarkovChannel(states, p / p.sum(axis=1, keepdims=True))
    return ec.Harq(channel, 2, rng.choice([2, 3, 4, 8]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["dropped", "sent afresh", "several packets"])
def test_the_search_is_no_worse_than_a_scan_of_periods(kind, seed):
    rng, options = np.random.default_rng(seed), {"discard": kind == "dropped"}
    link = link_that_gains_from_waiting(rng, kind)
    delay = rng.choice([10, 30, 300] if kind == "dropped" else [2, 3, 5])
    rates, late = (
        link.rate / np.array(SCAN, float),
        ec.delay_violation(link, delay, SCAN, **options),
    )
    for target in late.min() * np.array([1.002, 1.1]), late[-1] * np.array([0.97, 1.03]):
        for violation in target[(target > 0) & (target < 1)]:
            rate, caught = rate_and_warnings(link, delay, violation, **options)
            assert rate >= rates[late <= violation].max(initial=0) / 1.01
            if rate:
                assert ec.delay_violation(link, delay, link.rate / rate, **options) <= violation
            assert caught or not (late[rates < rate] > 1.01 * violation).any()
            assert not caught or rate and (np.diff(late) > 0).any()


def test_a_packet_may_join_a_cycle_that_is_under_way():
    # A cycle of 5 slots carries up to 3 packets. Of those in slots 0, 2 and 4, only the first takes
    # over 3 slots; a lone packet always does.
    table = np.zeros((5, 4, 1, 1))
    table[4, 3] = 1
    link = ec.Scheme(table, 1)
    assert ec.delay_violation(link, 3, [2, 5]) == pytest.approx([1 / 3, 1])
    with pytest.warns(UserWarning, match="a slower source can miss the target"):
        assert ec.max_source_rate(link, 3, 0.34) >= 0.5


CODED = ec.NetworkCodedArq(ec.Rayleigh(15), 4)


def one_slot_scheme(*by_packets):
    return ec.Scheme([by_packets], 1)


@pytest.mark.parametrize(
    "link",
    [
        CODED,
        ec.NetworkCodedArq(ec.Erasure([0, 1e-9]), 1),
        # The same protocol at a failure probability of 1/2, written as a table.
        one_slot_scheme(
            np.array([[1, 1, 0], [0, 1, 1], [0, 0, 1]]) / 4,
            np.array([[1, 0, 0], [0, 1, 0], [0, 1, 0]]) / 2,
            np.array([[0, 0, 0], [0, 0, 0], [1, 0, 0]]) / 4,
        ),
    ],
)
def test_the_queue_warns_that_absent_packets_are_overheard(link):
    for function, third in (ec.delay_violation, 100), (ec.max_source_rate, 0.1):
        with pytest.warns(UserWarning, match="do not exist were overheard") as caught:
            function(link, [6, 9], third)
        assert [each.filename for each in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_the_state_of_a_channel_moves_without_a_warning():
    moves, fails = np.array(MOVES), np.array([0.1, 0.6])
    by_start = one_slot_scheme(moves * fails[:, None], moves * (1 - fails[:, None]))
    by_end = one_slot_scheme(moves * fails, moves * (1 - fails))
    channel = ec.GilbertElliottArq(ec.Erasure(0.1), ec.Erasure(0.6), 0.1, 0.3, 1)
    late = [ec.delay_violation(link, 6, 2) for link in (channel, by_start, by_end)]
    assert late == pytest.approx([late[0]] * 3)


def test_a_refusal_survives_pickling():
    with pytest.raises(ValueError, match="period=20001/10000 makes") as refusal:
        ec.delay_violation(WITH_MODES[1], 20, "20001/10000")
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)
