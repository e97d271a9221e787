"""The exact queue with several modes or packets, and with packets that are dropped."""

import warnings
from fractions import Fraction

import numpy as np
import pytest
import strategies as links
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from strategies import close

import ecpaper as ec
from ecpaper import simulate
from ecpaper._solvers.queue import ladder

MOVES = [[0.9, 0.1], [0.3, 0.7]]
UP, DOWN = ec.Erasure(0), ec.Erasure(1)


def arq(states, moves):
    return ec.Arq(ec.MarkovChannel(states, moves), 1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the mode of this")
@settings(max_examples=40)
@given(
    links.markov((1, 2, 4, None), st.floats(5, 20)) | links.general(),
    st.sampled_from([0.3, 0.7]),
    st.booleans(),
)
def test_queue_agrees_with_the_simulated_one(link, load, discard):
    assume(link.throughput() > 0.1 * link.rate)
    p = link.channel.transitions if isinstance(link, ec.Harq) else link.transitions
    assume(p[p > 0].min() > 1e-3)  # or no simulation would see that transition
    discard = discard and getattr(link, "limit", None) is not None
    period = Fraction(link.rate / link.throughput() / load).limit_denominator(4)
    assume(period)
    with warnings.catch_warnings(record=True) as unsettled:
        warnings.simplefilter("always", RuntimeWarning)
        late = simulate.delay_violation(link, [1, 4], period, discard=discard, slots=1200, runs=200)
    assume(not unsettled)
    exact = ec.delay_violation(link, [1, 4], period, discard=discard)
    assert (abs(exact - late.value) < 4 * late.error + 2 * period / 900).all()


@pytest.mark.parametrize("discard", [False, True])
@pytest.mark.parametrize("period", [3, "47/20", "21/10", 40])
@pytest.mark.parametrize(("state", "limit"), [(ec.Rayleigh(12), 3), (ec.Erasure(0.5), 30)])
def test_equal_states_give_the_far_tail_of_one_mode(state, limit, period, discard):
    delays = [0, 1, 7, 100, 600, 10**4, 10**12]
    one, two = (ec.Harq(c, 4, limit) for c in (state, ec.MarkovChannel([state, state], MOVES)))
    expected = ec.delay_violation(one, delays, period, discard=discard)
    assert ec.delay_violation(two, delays, period, discard=discard) == close(expected, 1e-8)


@pytest.mark.parametrize("period", [3, "51/20", 30])
def test_persistent_rounds_are_cut_without_loss(period):
    state, delays = ec.Rayleigh(10), [2, 30, 100]
    two = ec.Harq(ec.MarkovChannel([state, state], MOVES), 4)
    expected = ec.delay_violation(ec.Harq(state, 4), delays, period)
    assert ec.delay_violation(two, delays, period) == close(expected, 1e-8)


def test_both_routes_to_the_ladder_agree():
    steps = np.random.default_rng(0).random((9, 3, 3)) ** 4
    steps /= steps.sum(axis=(0, 2))[:, None]
    assert ladder._grassmann_heyman(steps, 5, 1000) == close(ladder._doubling(steps, 5), 1e-11)


@pytest.mark.parametrize("rare", [1e-9, 1e-12])
def test_rare_transitions_give_the_fluid_limit(rare):
    # Half a packet a slot piles up while the link is down, and drains as fast while it is up.
    link = ec.GilbertElliottArq(UP, DOWN, rare, 10 * rare, 1)
    delays = np.array([5, 1e8, 1e9])
    fluid = 2 / 11 * np.exp(-9 * rare * delays)
    assert ec.delay_violation(link, delays, 2) == close(fluid, 1e-6)


def test_each_closed_class_has_its_own_queue():
    coin, fork = ec.Erasure(0.3), [[0.5, 0.1, 0.3, 0.1], *np.eye(4)[1:]]
    link = arq([ec.Erasure(0.9), coin, ec.Erasure(0.6), UP], fork)
    plain = ec.delay_violation(ec.Arq(coin, 1), [1, 9], 2)
    assert ec.delay_violation(link, [1, 9], 2) == close(0.2 * plain + 0.6)
    assert ec.max_source_rate(link, 50, 0.85) == pytest.approx(1, rel=0.011)
    assert ec.max_source_rate(arq([UP, DOWN], [[1 - 1e-9, 1e-9], [0, 1]]), 50, 0.5) == 0


def test_a_periodic_channel_keeps_its_phase():
    first, second = (arq(states, [[0, 1], [1, 0]]) for states in ([UP, DOWN], [DOWN, UP]))
    periods = [2, 3, 4, "3/2", 2000]
    assert ec.delay_violation(first, 1, periods) == close([0, 0.5, 0, 1, 0])
    assert ec.delay_violation(second, [[1], [2]], periods) == close(
        np.array([[1, 0.5, 1, 1, 1], [0, 0, 0, 1, 0]])
    )
    with pytest.warns(UserWarning, match="at the rate 0.3333 a fraction of 0.5 is late"):
        assert ec.max_source_rate(first, 1, 0.01) == 0.5


@pytest.mark.parametrize("leak", [0, 1e-9])
def test_cutting_long_packets_keeps_the_phase(leak):
    moves = (1 - leak) * np.roll(np.eye(3), 1, axis=1) + leak / 3
    channel = ec.MarkovChannel([ec.Rayleigh(snr_db) for snr_db in (8, 20, 17)], moves)
    uncut = ec.delay_violation(ec.Harq(channel, 2, 16), [1, 3], 3)
    assert ec.delay_violation(ec.Harq(channel, 2), [1, 3], 3) == close(uncut, 1e-7)


@pytest.mark.parametrize("period", [4.0001234, 6.421659717633233, 2.6712345, 4 + np.pi / 1e6])
def test_a_float_period_is_not_rounded_into_step_with_the_channel(period):
    for states in ([UP, DOWN], [DOWN, UP]):
        assert ec.delay_violation(arq(states, [[0, 1], [1, 0]]), 1, period) == close(0.5)


def test_the_search_finds_the_edge_on_a_periodic_channel():
    link = arq([ec.Erasure(0.6), ec.Erasure(0.1)], [[0, 1], [1, 0]])
    with pytest.warns(UserWarning, match="a slower source"):
        rate = ec.max_source_rate(link, 1, 0.4)
    faster = [Fraction(a, b) for a in range(2, 25) for b in range(1, 4) if a / b < 0.99 / rate]
    assert ec.delay_violation(link, 1, 1 / rate) <= 0.4 < ec.delay_violation(link, 1, faster).min()


def test_a_very_slow_source_meets_the_stationary_channel():
    link = arq([UP, DOWN], MOVES)
    assert ec.delay_violation(link, 5, [900, 1e9, 10**12]) == close([0.25 * 0.7**4] * 3)


def test_a_dropped_packet_is_late_for_every_deadline():
    link = ec.Harq(ec.Erasure(0.5), 1, limit=3)
    assert ec.delay_violation(link, [2, 3, 99], 3, discard=True) == close([1 / 4, 1 / 8, 1 / 8])
    assert list(ec.max_source_rate(link, 99, [0.12, 0.13], discard=True) > 0) == [False, True]


def test_a_period_with_two_decimals_is_rounded_down_very_little():
    fades = ec.MarkovChannel([ec.Erasure(0.05), ec.Erasure(0.8)], [[0.95, 0.05], [0.2, 0.8]])
    periods = ["139/100", 1.39, "693/500"]
    exact, rounded, shorter = (ec.delay_violation(ec.Arq(fades, 1), 20, p) for p in periods)
    assert exact < rounded < shorter
